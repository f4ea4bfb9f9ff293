"""Method: put rigid tasks at their cheapest starts under dual prices, on ever finer slices.

The order LP then closes the gaps that the slices left, and lets the flexible tasks vary.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.cheapest_starts import Placer
from cecsp.scaled.blocks import with_blocks
from cecsp.scaled.plan import Plan
from cecsp.search.core.checking import checked_schedule, schedule_of_order
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided.placing import rounds
from cecsp.search.guided.rectangle_packing import NEARLY_RIGID
from cecsp.search.objectives.linear.part import LinearPart

_EFFORT_PER_CHECKED_TASK: Final = 3000
_ENTRIES_PER_CELL: Final = 3  # of the order LP


def share(part: LinearPart) -> float:
    if not part.goal.surcharge.any() or part.rigidity < NEARLY_RIGID:
        return 0
    return 8 if part.is_crowded and part.is_rigid else 1


def steps(part: LinearPart) -> Steps:
    context, problem, solver = part.context, part.problem, part.context.solver
    credit = 0  # the effort of the sweeps since the last LP, which may take as much
    for cuts, sweeps in rounds(problem):
        with context.timing("heuristic"):
            prices = part.goal.prices_at(problem, (cuts[:-1] + cuts[1:]) / 2)
            placer = Placer(problem, cuts, prices, part.rng)
        least_cost, best = np.inf, None
        for _ in range(sweeps):
            schedule, effort_before = None, solver.effort
            with context.timing("heuristic"):
                placer.sweep(solver)
                if placer.fits and (cost := placer.cost()) < least_cost:
                    least_cost, best = cost, with_blocks(problem, placer.plan())
                    schedule = checked_schedule(context, best)
                    solver.spend(_EFFORT_PER_CHECKED_TASK * problem.size)
            credit += solver.effort - effort_before
            yield schedule or EndOfTurn()
        if best and _effort_of_lp(part, best) < credit:
            credit = 0
            with context.timing("heuristic"):
                schedule = schedule_of_order(context, order_of(best.start, best.end), part.goal)
            yield schedule or EndOfTurn()


def _effort_of_lp(part: LinearPart, plan: Plan) -> float:
    """Estimate it as pivots times entries. A *cell* is one task between two consecutive events."""
    times = np.sort(np.append(plan.start, plan.end))
    cells = np.searchsorted(times, plan.end) - np.searchsorted(times, plan.start)
    pivots = len(times) + cells @ np.diff(part.problem.efficiency.first)
    return float(pivots * _ENTRIES_PER_CELL * cells.sum())
