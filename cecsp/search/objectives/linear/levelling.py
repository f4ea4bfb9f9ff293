"""Method: resource levelling in which dear hours count as loaded, so that tasks avoid them.

Only the starts and ends that it finds are kept. An LP then chooses the cheapest usages for them.
"""

from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.scaled.arrays import Floats
from cecsp.search.core.checking import schedules_of_spans
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.linear.part import LinearPart

_EMPHASES: Final = (30, 100, 10)  # by turns, the load that the mean price counts as
# Once each emphasis has had its turn, the slices double and the sweeps grow.
_FIRST_SLICES: Final = 4
_MOST_SLICES: Final = 32
_FIRST_SWEEPS: Final = 8
_WAIT_PER_TASK: Final = 1000  # effort, so that the root's flow is solved first
_REST_PER_TASK: Final = 200_000  # after the first round, since a dive then does better
_MOST_OVER_PAID: Final = 3  # a mean price further above what tasks pay is that of blocking prices


def share(part: LinearPart) -> float:
    if not part.goal.charges_usage:
        return 0
    return 2 if part.is_crowded else 0.25


def steps(part: LinearPart) -> Steps:
    context, problem = part.context, part.problem
    yield EndOfTurn(_WAIT_PER_TASK * problem.size)
    # In a crowd, one round is the quickest way to a fair plan. So it waits for nothing.
    is_first = part.is_crowded
    for level in count():
        cuts = cut_time(problem, min(_FIRST_SLICES << level, _MOST_SLICES))
        for emphasis in _EMPHASES:
            leveller = _priced_leveller(part, cuts, emphasis)
            for _ in range(_FIRST_SWEEPS * (1 + level)):
                with context.timing("heuristic"):
                    leveller.sweep(context.solver)
                yield EndOfTurn(is_gaining=is_first)
            schedules = schedules_of_spans(context, leveller.spans(), part.goal)
            yield next(schedules, EndOfTurn())
            yield from schedules
            if is_first:
                is_first = False
                yield EndOfTurn(_REST_PER_TASK * problem.size)


def _priced_leveller(part: LinearPart, cuts: Floats, emphasis: float) -> Leveller:
    """Each dual price begins where the root's flow left it, on top of the user's price."""
    leveller, middles = Leveller(part.problem, cuts, part.rng), (cuts[:-1] + cuts[1:]) / 2
    emphasis /= _typical_price(part)
    leveller.tariff = emphasis * part.goal.prices_at(part.problem, middles)
    leveller.table.dual_price[:] = leveller.tariff
    if part.root:
        slices_of_root = np.searchsorted(part.root.cuts[1:-1], middles)
        leveller.table.dual_price[:] += emphasis * part.root.dual_prices[slices_of_root]
    return leveller


def _typical_price(part: LinearPart) -> float:
    """Return the mean price, which is 1, unless the root's flow pays far less."""
    if not part.root:
        return 1.0
    _, start, end, usage = part.root.plan
    prices = part.goal.prices_at(part.problem, (start + end) / 2)
    amounts = usage * (end - start)
    paid = float(np.abs(prices) @ amounts / amounts.sum())
    return min(_MOST_OVER_PAID * paid, 1.0) if paid > 0 else 1.0
