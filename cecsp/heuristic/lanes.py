"""Tasks of about one usage as sequences on *lanes*, which are identical parallel machines.

With 35 kW and cars of 11 kW there are three lanes, and each task in a lane starts as soon as the
one before it ends. A base load that closes a lane for a while is a *closure*: a task that fills
its window. It may change lanes like any other, so for equal usages no schedule is lost.

A task that would end late is taken to end at its deadline, and the time so skipped is its lane's
*time warp*, as in vehicle routing. Simulated annealing trades tasks between lanes until no warp is
left. Trading a task of 60 minutes for one of 59 moves all that follow by a minute, which is how
it finds exact fits. A lane that stays late gets a higher weight, and so passes its warp on.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.cross_exchange import DRAWS_PER_MOVE, Sequences, anneal
from cecsp.lp import Solver
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.blocks import base_load, change_times
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem

_FORGIVEN_LATENESS: Final = 1e-10  # covers the rounding in an exact fit, and is an instant
_MOST_PLACES: Final = 20_000_000  # 160 MB
_MOVES_PER_ROUND: Final = 1024
_WEIGHT_GAIN: Final = 0.1  # for a late lane, in each round
_WEIGHT_MEMORY: Final = 0.99  # the share of its gains that a punctual lane keeps in each round


def has_room_in_lanes(problem: Problem) -> bool:
    """Tell whether lanes as wide as the widest task are open long enough for all the work."""
    cuts, lanes = _open_lanes(problem)
    work = problem.work[problem.is_movable]
    closures = np.abs(np.diff(lanes)).sum() + lanes.max()  # at most
    fits_memory = lanes.max() * (len(work) + closures) <= _MOST_PLACES
    return bool(fits_memory and lanes.max() > 0 and lanes @ np.diff(cuts) >= work.sum())


def _open_lanes(problem: Problem) -> tuple[Floats, Indices]:
    """Return cuts, and the number of lanes between each two."""
    horizon = [problem.release.min(), problem.deadline.max()]
    cuts = np.unique(np.append(change_times(problem), horizon))
    usages = problem.top_usage[problem.is_movable]
    lanes = (CAPACITY - base_load(problem, cuts)) // usages.max()
    return cuts, lanes.clip(0, len(usages)).astype(np.int64)


def _closures(cuts: Floats, lanes: Indices) -> Floats:
    """Return the starts and the ends of the spans in which one lane is closed."""
    closed_since: list[float] = []
    spans = []
    for time, closed in zip(cuts, np.append(lanes.max() - lanes, 0), strict=True):
        while len(closed_since) < closed:
            closed_since.append(time)
        while len(closed_since) > closed:
            spans.append((closed_since.pop(), time))
    return np.reshape(spans, (-1, 2)).T


class LaneSearch:
    """Every task runs at its top usage. The problem must have passed `has_room_in_lanes`."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        cuts, lanes = _open_lanes(problem)
        closes, opens = _closures(cuts, lanes)
        self._tasks = problem.movable()
        self._rng = rng
        self._weight = np.ones(lanes.max())
        self._sequences = Sequences.by_urgency(
            release=np.append(self._tasks.release, closes),
            deadline=np.append(self._tasks.deadline, opens) + problem.noise + _FORGIVEN_LATENESS,
            duration=np.append(self._tasks.full_work, opens - closes),
            lanes=int(lanes.max()),
        )

    @property
    def warp(self) -> float:
        return float(self._sequences.warp.sum())

    def advance(self, temperature: float, solver: Solver) -> None:
        """Try one round of moves, and then weigh the lanes anew."""
        sequences = self._sequences
        sequences.weight[:] = self._weight / temperature
        solver.spend(anneal(sequences, self._rng.random((_MOVES_PER_ROUND, DRAWS_PER_MOVE))))
        raised = self._weight + _WEIGHT_GAIN
        faded = 1 + _WEIGHT_MEMORY * (self._weight - 1)
        self._weight = np.where(sequences.warp > 0, raised, faded)

    def plan(self) -> Plan:
        """Return a segment for each task. They form a schedule if there is no warp."""
        tasks = self._tasks
        start = self._sequences.starts()[: tasks.size]
        return Plan(np.arange(tasks.size), start, start + tasks.full_work, tasks.top_usage)
