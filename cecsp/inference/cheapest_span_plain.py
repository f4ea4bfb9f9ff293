"""A task's cheapest span as the mathematics states it. `cheapest_span` is tested against this.

Once the slices of the start and the end are chosen, the rest is a small LP: in each slice, the task
shares its time among the corners of its efficiency.
"""

import math
from itertools import combinations_with_replacement

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.scaled.arrays import Floats
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows


def cheapest_payment(
    problem: Problem, windows: Windows, goal: Goal, task: int, cuts: Floats, prices: Floats
) -> float:
    """Try every slice for the start, and every one for the end. The cuts cover the windows."""
    est, lst, eet, let = windows[:, task]
    least = math.inf
    for first, last in combinations_with_replacement(range(len(prices)), 2):
        # The task's own cuts are its start, the cuts that it runs across, and its end.
        crossed = cuts[first + 1 : last + 1]
        lower = np.array([max(est, cuts[first]), *crossed, max(eet, cuts[last])])
        upper = np.array([min(lst, cuts[first + 1]), *crossed, min(let, cuts[last + 1])])
        if (lower <= upper).all():
            payment = _payment(problem, goal, task, lower, upper, prices[first : last + 1])
            least = min(least, payment)
    return least


def _payment(
    problem: Problem, goal: Goal, task: int, lower: Floats, upper: Floats, prices: Floats
) -> float:
    """Return the least payment, given the bounds on the task's own cuts and the prices between."""
    builder = Builder()
    times = builder.columns(len(lower), lower, upper)
    builder.charge(times[-1:], goal.weight[task])
    time_on = builder.rows(len(prices), 0, 0)
    builder.put(time_on, times[:-1], 1)
    builder.put(time_on, times[1:], -1)

    # The work may miss `full_work` by the margin, on either side.
    least_work = problem.work[task]
    surplus = 2 * (problem.full_work[task] - least_work) + goal.excess[task]
    work = builder.rows(1, least_work, least_work)
    builder.put(work, builder.columns(1, upper=surplus), -1)

    pieces = problem.efficiency.select(np.array([task]))
    usages = np.cumsum([problem.min_usage[task], *pieces.width])
    rates = np.cumsum([problem.min_rate[task], *(pieces.width * pieces.slope)])
    for usage, rate in zip(usages, rates, strict=True):
        time_at_corner = builder.columns(len(prices), cost=prices * usage)
        builder.put(time_on, time_at_corner, 1)
        builder.put(work, time_at_corner, rate)
    model = builder.build()
    solution = Solver().solve(model)
    if solution.termination is not Termination.SOLVED:
        return math.inf
    return float(model.cost @ solution.values)
