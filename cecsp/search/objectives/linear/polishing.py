"""Method: polish the order of events. Whenever missing work has paid, its penalty rises."""

import random
from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.moves import repair
from cecsp.heuristic.stretches import draft_of
from cecsp.scaled.arrays import Floats
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.linear.part import LinearPart
from cecsp.search.objectives.polishing import EFFORT_PER_PORTION, Pass

_FIRST_EVENTS: Final = 20  # in a stretch
_MOST_EVENTS: Final = 120
_FIRST_MOVES: Final = 40  # on a stretch
_GROWTH: Final = 1.25  # of a stretch from pass to pass; its moves grow with the power 1.5 of that
_MOST_GROWTHS: Final = 60  # beyond which the moves would never end

_HEAT_OF_ENDS: Final = 0.1  # in the problem's units, in which the mean weight and work are 1
_HEAT_OF_GAP: Final = 0.3  # as a share of the gap for each task
_HEATS: Final = (1, 0.15, 3, 20)  # factors by turns: a cold pass refines, and hot ones leave traps
_STRICTER: Final = 1.3
_MOST_STRICTNESS: Final = 1000
_LEAST_USAGE: Final = 0.01  # to divide by


def share(part: LinearPart) -> float:
    if part.goal.weighs_ends:
        return 4
    return 0.25 if part.is_crowded else 1


def steps(part: LinearPart) -> Steps:
    problem, penalties = part.problem, _penalties(part)
    rng, strictness = random.Random(part.context.settings.seed), 1.0
    for run in count():
        yield EndOfTurn(EFFORT_PER_PORTION * problem.size * part.overlap)
        plan = part.plan().with_long_pauses(problem, part.goal.weighs_ends)
        order = order_of(*plan.spans(problem.size))
        valid_order = repair(order.tolist(), problem.min_usage.tolist(), [])
        if not valid_order:
            return
        draft = draft_of(problem, plan, np.array(valid_order))
        heat = _heat(part) * _HEATS[run % len(_HEATS)]
        one_pass = Pass(part.context, part.goal, draft, rng, heat)
        growth = _GROWTH ** min(run, _MOST_GROWTHS)
        moves = int(_FIRST_MOVES * growth**1.5)
        for positions in one_pass.stretches(int(min(_FIRST_EVENTS * growth, _MOST_EVENTS))):
            missing_has_paid = yield from one_pass.anneal(positions, moves, strictness * penalties)
            if missing_has_paid:
                strictness = min(strictness * _STRICTER, _MOST_STRICTNESS)
        yield one_pass.schedule() or EndOfTurn()


def _heat(part: LinearPart) -> float:
    if part.goal.weighs_ends:
        return _HEAT_OF_ENDS
    return _HEAT_OF_GAP * max(part.gap, 0) / part.goal.factor / part.problem.size


def _penalties(part: LinearPart) -> Floats:
    """Return about the most that the goal gains for each unit of resource that a task forgoes."""
    problem, goal = part.problem, part.goal
    others_end_sooner = goal.weight.mean() * min(problem.size, 3 * part.overlap)
    it_ends_sooner = 3 * goal.weight / problem.resource_per_work.clip(_LEAST_USAGE)
    it_pays_less = 4 * max(abs(goal.price), goal.price + goal.surcharge.max())
    gain = others_end_sooner + it_ends_sooner + it_pays_less
    # A block that gives way also takes its price with it, however little it uses.
    return gain / np.where(problem.is_movable, 1, problem.min_usage.clip(_LEAST_USAGE))
