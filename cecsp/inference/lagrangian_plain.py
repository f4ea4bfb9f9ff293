"""A task's least payment as the mathematics states it. `lagrangian` is tested against this.

Once the slices of the start and the end are chosen, the least payment is a small LP.
"""

import math
from itertools import combinations_with_replacement

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.scaled.arrays import Floats
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows


def least_payment(
    problem: Problem, windows: Windows, task: int, cuts: Floats, dual_prices: Floats
) -> float:
    """Try every slice for the start, and every one for the end. The cuts cover the windows."""
    est, lst, eet, let = windows[:, task]
    least = math.inf
    for first, last in combinations_with_replacement(range(len(dual_prices)), 2):
        earliest_start, latest_start = max(est, cuts[first]), min(lst, cuts[first + 1])
        earliest_end, latest_end = max(eet, cuts[last]), min(let, cuts[last + 1])
        if earliest_start > latest_start or earliest_end > latest_end:
            continue
        least_on = np.diff(cuts.clip(min(latest_start, earliest_end), earliest_end))
        most_on = np.diff(cuts.clip(earliest_start, latest_end))
        least = min(least, _payment(problem, task, dual_prices, least_on, most_on))
    return least


def _payment(
    problem: Problem, task: int, dual_prices: Floats, least_on: Floats, most_on: Floats
) -> float:
    """Return the least payment, given how long the task must and may be on in each slice."""
    slices, efficiency = len(dual_prices), problem.efficiency
    builder = Builder()
    time_on = builder.columns(slices, least_on, most_on, dual_prices * problem.min_usage[task])
    work = builder.rows(1, lower=problem.work[task])
    builder.put(work, time_on, problem.min_rate[task])
    for piece in range(efficiency.first[task], efficiency.first[task + 1]):
        width, slope = efficiency.width[piece], efficiency.slope[piece]
        time_with_piece = builder.columns(slices, cost=dual_prices * width)
        only_while_on = builder.rows(slices, upper=0)
        builder.put(only_while_on, time_with_piece, 1)
        builder.put(only_while_on, time_on, -1)
        builder.put(work, time_with_piece, width * slope)
    model = builder.build()
    solution = Solver().solve(model)
    if solution.termination is not Termination.SOLVED:
        return math.inf
    return float(model.cost @ solution.values)
