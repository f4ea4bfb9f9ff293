"""Method: put tasks of about one usage on lanes, and trade them between lanes until all fit."""

from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.lanes import LaneSearch, has_room_in_lanes
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided.rectangle_packing import NEARLY_RIGID

_FEW_TASKS: Final = 50  # up to here, packing rectangles soon settles a part either way
_EFFORT_TO_BEGIN: Final = 100_000
_FIRST_ROUNDS_PER_TASK: Final = 8
_ROUNDS_GROWTH: Final = 1.3  # from one restart to the next
# Until the warp has been as low as this share of a task, the part may well have no schedule. So
# long, the method gives way as if it had spent this many times more.
_NEAR_MISS: Final = 0.5
_RESTRAINT: Final = 15


def share(part: Part) -> float:
    if part.rigidity < NEARLY_RIGID or not has_room_in_lanes(part.problem):
        return 0
    return 1 if len(part.context.instance.tasks) <= _FEW_TASKS else 24


def steps(part: Part) -> Steps:
    context, problem, solver = part.context, part.problem, part.context.solver
    rng, lowest_warp, spent = part.rng.spawn(1)[0], np.inf, 0
    yield EndOfTurn(_EFFORT_TO_BEGIN)
    for run in count():
        with context.timing("heuristic"):
            search = LaneSearch(problem, rng)
        for _ in range(int(_FIRST_ROUNDS_PER_TASK * problem.size * _ROUNDS_GROWTH**run)):
            effort_before = solver.effort
            with context.timing("heuristic"):
                search.advance(solver)
            if search.warp == 0:
                yield checked_schedule(context, search.plan()) or EndOfTurn()
                break
            spent += solver.effort - effort_before
            lowest_warp = min(lowest_warp, search.warp)
            yield EndOfTurn(0 if lowest_warp < _NEAR_MISS else _RESTRAINT * spent)
