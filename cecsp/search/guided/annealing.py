"""Method: draft a schedule forward in time, and mend it by annealing the order of events."""

import random

import numpy as np

from cecsp.heuristic.finder import Finder
from cecsp.heuristic.moves import repair
from cecsp.search.guided import rectangles
from cecsp.search.guided.method import Pause, Steps
from cecsp.search.guided.part import Part
from cecsp.search.order_lp import solve_order
from cecsp.search.plan import checked_schedule, plan_of


def share(part: Part) -> float:
    """In a crowd almost any order will do, and for rigid tasks there is a faster way."""
    if part.crowd > 8 or (part.is_rigid and part.problem.size <= rectangles.MOST_TASKS):
        return 0.25
    is_long = part.problem.size > 30 * part.rivals  # no other method works so locally
    return 8 if is_long else 1.5


def steps(part: Part) -> Steps:
    context, problem = part.context, part.problem
    yield Pause(200 * problem.size * max(min(part.rivals, part.crowd) - 4, 0))
    with context.timing("heuristic"):
        finder = Finder(problem, random.Random(context.settings.seed), context.solver)
    while not finder.is_complete:
        part.stuck_at, part.pressure = finder.stuck_at, finder.pressure
        with context.timing("heuristic"):
            while part.orders:
                if order := repair(part.orders.pop().tolist(), problem.min_usage.tolist(), []):
                    finder.offer(order)
            is_gaining = finder.advance()
        yield Pause(is_gaining=is_gaining)
    with context.timing("heuristic"):
        schedule = checked_schedule(context, plan_of(finder.draft))
        if not schedule:
            # The draft has no work to spare, which rounding can spoil. The order LP leaves some.
            plan = solve_order(problem, np.array(finder.draft.order[:-1]), context.solver)
            schedule = checked_schedule(context, plan) if plan else None
    if schedule:
        yield schedule
