"""Method: draft a schedule by list scheduling, and repair it by annealing the order of events."""

import random
from typing import Final

from cecsp.heuristic.moves import repair
from cecsp.heuristic.repair import OrderRepair
from cecsp.scaled.curves import FEW_OPEN_WINDOWS
from cecsp.search.core.checking import schedule_of_draft
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided import rectangle_packing

_LONG: Final = 30  # times as many tasks as overlap at a time
_EFFORT_PER_DRAFTED_CELL: Final = 200
_EFFORT_OF_COLD_LP: Final = 0.4  # times the fourth power of the tasks
_CHEAP_CROWD: Final = 4  # with no more tasks on at once, the draft is too quick to wait for


def share(part: Part) -> float:
    if part.problem.has_general and part.is_crowded and part.overlap > FEW_OPEN_WINDOWS:
        return 0  # its pricing is slow there, and inexact
    if part.is_very_crowded:  # almost any order will do
        return 0.25
    if part.is_rigid and part.problem.size <= rectangle_packing.MOST_TASKS:  # packing is faster
        return 0.25
    if part.problem.size > _LONG * part.overlap:  # no other method works so locally
        return 8
    return 1.5


def steps(part: Part) -> Steps:
    context, problem = part.context, part.problem
    on_at_once = min(part.overlap, part.crowd)
    yield EndOfTurn(_EFFORT_PER_DRAFTED_CELL * problem.size * max(on_at_once - _CHEAP_CROWD, 0))
    with context.timing("heuristic"):
        repairer = OrderRepair(problem, random.Random(context.settings.seed), context.solver)
    while not repairer.is_complete:
        part.stuck_at, part.multipliers = repairer.stuck_at, repairer.multipliers
        with context.timing("heuristic"):
            # An offered order takes a cold LP on all tasks, which cannot end its turn. So it waits
            # until that costs no more than all that was spent before it.
            if part.orders and _EFFORT_OF_COLD_LP * problem.size**4 < context.solver.effort:
                offered = part.orders.pop().tolist()
                if order := repair(offered, problem.min_usage.tolist(), []):
                    repairer.offer(order)
            is_gaining = repairer.advance()
        yield EndOfTurn(is_gaining=is_gaining)
    with context.timing("heuristic"):
        schedule = schedule_of_draft(context, repairer.draft)
    if schedule:
        yield schedule
