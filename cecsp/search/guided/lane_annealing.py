"""Method: put tasks of about one usage on lanes, and trade them between lanes until all fit."""

from itertools import count
from typing import Final

from cecsp.heuristic.lanes import LaneSearch, has_room_in_lanes
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps

_MOSTLY_RIGID: Final = 0.7
_FEW_TASKS: Final = 50  # up to here, packing rectangles soon settles a part either way
_EFFORT_TO_BEGIN: Final = 20_000
_FIRST_ROUNDS_PER_TASK: Final = 8
_ROUNDS_GROWTH: Final = 1.3


def share(part: Part) -> float:
    if part.rigidity < _MOSTLY_RIGID or not has_room_in_lanes(part.problem):
        return 0
    return 0.5 if len(part.context.instance.tasks) <= _FEW_TASKS else 16


def steps(part: Part) -> Steps:
    context, problem = part.context, part.problem
    yield EndOfTurn(_EFFORT_TO_BEGIN)
    for run in count():
        with context.timing("heuristic"):
            search = LaneSearch(problem, part.rng)
        for _ in range(int(_FIRST_ROUNDS_PER_TASK * problem.size * _ROUNDS_GROWTH**run)):
            with context.timing("heuristic"):
                search.advance(context.solver)
            if search.warp == 0:
                yield checked_schedule(context, search.plan()) or EndOfTurn()
                break
            yield EndOfTurn()
