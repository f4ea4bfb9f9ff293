"""Method: put tasks of about one usage on lanes, and trade them between lanes until all fit."""

from itertools import cycle
from typing import Final

import numpy as np

from cecsp.heuristic.lanes import LaneSearch, has_room_in_lanes
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided.rectangle_packing import NEARLY_RIGID

_FEW_TASKS: Final = 50  # up to here, packing rectangles soon settles a part either way
_EFFORT_TO_BEGIN: Final = 100_000
# By turns, a short cold run and a long warm one: its temperature, as a share of the mean duration,
# and its rounds for each task. Cold suits many tight lanes, and warm gets out of deep traps.
_RUNS: Final = ((0.003, 2), (0.02, 8))
_GROWTH: Final = 1.15  # of the rounds, from one run to the next
# Until the warp has been as low as this share of a task, the part may well have no schedule, and
# the method gives way as if it had spent this many times more.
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
    for run, (temperature, rounds_per_task) in enumerate(cycle(_RUNS)):
        with context.timing("heuristic"):
            search = LaneSearch(problem, rng)
        for _ in range(int(rounds_per_task * problem.size * _GROWTH**run)):
            effort_before = solver.effort
            with context.timing("heuristic"):
                search.advance(temperature, solver)
            if search.warp == 0:
                yield checked_schedule(context, search.plan()) or EndOfTurn()
                break
            spent += solver.effort - effort_before
            lowest_warp = min(lowest_warp, search.warp)
            yield EndOfTurn(0 if lowest_warp < _NEAR_MISS else _RESTRAINT * spent)
