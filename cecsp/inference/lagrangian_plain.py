"""A task's least payment, as one small LP for each span. `tolls` is tested against this."""

import math
from itertools import combinations_with_replacement

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.scaled.arrays import Floats
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows


def least_payment(
    problem: Problem, windows: Windows, task: int, cuts: Floats, tolls: Floats
) -> float:
    """Try every slice for the start, and every one for the end. The cuts cover the windows."""
    est, lst, eet, let = windows[:, task]
    pieces = slice(*problem.efficiency.first[task : task + 2])
    widths, slopes = problem.efficiency.width[pieces], problem.efficiency.slope[pieces]
    least = math.inf
    for first, last in combinations_with_replacement(range(len(tolls)), 2):
        starts = max(est, cuts[first]), min(lst, cuts[first + 1])
        ends = max(eet, cuts[last]), min(let, cuts[last + 1])
        if starts[0] > starts[1] or ends[0] > ends[1]:
            continue
        most = np.diff(cuts.clip(starts[0], ends[1]))
        surely = np.diff(cuts.clip(min(starts[1], ends[0]), ends[0]))
        builder = Builder()
        time_on = builder.columns(len(tolls), surely, most, tolls * problem.min_usage[task])
        work = builder.rows(1, problem.work[task])
        builder.put(work, time_on, problem.min_rate[task])
        for width, slope in zip(widths, slopes, strict=True):
            extra = builder.columns(len(tolls), cost=tolls * width)
            within = builder.rows(len(tolls), upper=0)
            builder.put(within, extra, 1)
            builder.put(within, time_on, -1)
            builder.put(work, extra, width * slope)
        solution = Solver().solve(model := builder.build())
        if solution.termination is Termination.SOLVED:
            least = min(least, float(model.cost @ solution.values))
    return least
