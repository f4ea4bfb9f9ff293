"""Method: draft a schedule forward in time, and mend it by annealing the order of events."""

import random

import numpy as np

from cecsp.heuristic.mending import Mender
from cecsp.heuristic.moves import repair
from cecsp.search.core.checking import checked_schedule, plan_of
from cecsp.search.core.order_lp import solve_order
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided import rectangle_packing


def share(part: Part) -> float:
    """In a crowd almost any order will do, and for rigid tasks there is a faster way."""
    if part.crowd > 8 or (part.is_rigid and part.problem.size <= rectangle_packing.MOST_TASKS):
        return 0.25
    is_long = part.problem.size > 30 * part.overlap  # no other method works so locally
    return 8 if is_long else 1.5


def steps(part: Part) -> Steps:
    context, problem = part.context, part.problem
    yield EndOfTurn(200 * problem.size * max(min(part.overlap, part.crowd) - 4, 0))
    with context.timing("heuristic"):
        mender = Mender(problem, random.Random(context.settings.seed), context.solver)
    while not mender.is_complete:
        part.stuck_at, part.pressure = mender.stuck_at, mender.pressure
        with context.timing("heuristic"):
            while part.orders:
                if order := repair(part.orders.pop().tolist(), problem.min_usage.tolist(), []):
                    mender.offer(order)
            is_gaining = mender.advance()
        yield EndOfTurn(is_gaining=is_gaining)
    with context.timing("heuristic"):
        schedule = checked_schedule(context, plan_of(mender.draft))
        if not schedule:
            # The draft has no work to spare, which rounding can spoil. The order LP leaves some.
            plan = solve_order(problem, np.array(mender.draft.order[:-1]), context.solver)
            schedule = checked_schedule(context, plan) if plan else None
    if schedule:
        yield schedule
