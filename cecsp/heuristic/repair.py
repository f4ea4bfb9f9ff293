"""Repairs a draft from left to right, by annealing the stretch around each task that misses work.

This is a large neighbourhood search over windows of time. A stretch grows while it resists, until
it is the whole horizon. So a long horizon costs time in proportion to its length, and a small,
tight instance gets ever longer annealing runs.

A task that stays short pays a higher penalty for its missed work, which pushes the shortage onto
tasks that may find it easier to repair.

A *position* is a place in the draft's order of events. The *cursor* is the position of the first
end whose task misses work. A *failure* is a stretch that takes the cursor no further than before.
"""

import random
from bisect import bisect
from typing import Final

import numpy as np

from cecsp.heuristic.annealing import Annealer
from cecsp.heuristic.list_scheduling import list_schedule
from cecsp.heuristic.stretches import RollingHorizon, Stretch
from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem

# The size of a stretch. A longer one can repair more, but each of its moves is slower.
_FEWEST_EVENTS: Final = 32
_MOST_EVENTS: Final = 300  # the dense basis grows with the square of this
_WINDOWS_PER_STRETCH: Final = 1.5  # it has this many times the events in the short task's window
_GROWTH_PER_FAILURE: Final = 1.05
_MOST_FAILURES: Final = 100  # by then even the shortest stretch has grown to `_MOST_EVENTS`
_SHARE_BEFORE_CURSOR: Final = (0.5, 0.8)  # drawn from this range: a task works before its end

# The length of a run. A longer one fails less often, but delays the next stretch.
_MOVES_PER_STRETCH: Final = 15  # for one of `_FEWEST_EVENTS`
_MOVES_EXPONENT: Final = 1.5  # the moves grow with this power of the events
_MOVES_PER_HORIZON: Final = 300  # in the first run on the whole horizon
_GROWTH_PER_WHOLE_RUN: Final = 1.5
_MOST_GROWING_RUNS: Final = 50  # after so many, the runs grow no longer

_LONG_RUN_DIVISOR: Final = 75
"""A run on the whole horizon is long if its moves exceed the cube of the tasks, divided by this."""

_MOVES_PER_ADVANCE: Final = 15
"""After this many moves the caller may give another method its turn."""

_SHORTAGE_PENALTY_GAIN: Final = 3.0
"""What is added to the cost of a task's missed work each time that it stays short."""

_PENALTY_MEMORY: Final = 0.9
"""The share of a task's added penalty that outlasts a stretch, so that old shortages fade."""

_WHOLE_RUN_RELIEF: Final = 3
"""A run on the whole horizon needs less of a push, so it divides the added penalties by this."""


class OrderRepair:
    """Looks for a schedule in small steps. `is_complete` tells when the draft is one."""

    def __init__(self, problem: Problem, rng: random.Random, solver: Solver) -> None:
        self._problem = problem
        self._rng = rng
        self._solver = solver
        self.draft = list_schedule(problem, solver)
        self._rolling = RollingHorizon(problem, self.draft, solver)
        self._enough_work = problem.work * (1 - tolerances.ENERGY_MARGIN)
        self._penalties = np.ones(problem.size)
        self._cursor = self._first_shortage(0)
        self.furthest = self._cursor
        """The furthest that the cursor has been. Repairing a stretch can set it back."""
        self._failures = 0
        self._whole_runs = 0
        self._offered: Indices | None = None

        # The latest stretch. The annealer is None once it is closed.
        self._stretch: Stretch
        self._annealer: Annealer | None = None
        self._positions = range(0)
        self._moves_left = 0
        self._tasks: Indices = np.empty(0, dtype=np.int64)
        self._multipliers: Floats = np.empty(0)

    @property
    def is_complete(self) -> bool:
        return self._cursor == 2 * self._problem.size

    @property
    def is_local(self) -> bool:
        """Whether the stretch is only a part of the horizon."""
        return len(self._positions) < len(self.draft.order)

    @property
    def stuck_at(self) -> float:
        """When the first task that misses work ends."""
        return self.draft.times[self._cursor]

    @property
    def multipliers(self) -> Floats:
        """The multiplier of each task's work in the best order of the latest stretch, or else 0."""
        multipliers = np.zeros(self._problem.size)
        multipliers[self._tasks] = self._multipliers
        return multipliers.clip(min=0)

    def advance(self) -> bool:
        """Try a few moves. Tell whether that repaired a stretch beyond all earlier ones."""
        furthest = self.furthest
        for _ in range(_MOVES_PER_ADVANCE):
            self._step()
            if self._annealer is None:
                break
        return self.is_local and self.furthest > furthest

    def offer(self, order: list[int]) -> None:
        """Suggest an order of all events. The stretch is the whole horizon from then on."""
        if len(order) > _MOST_EVENTS:
            return
        if self._annealer is None or self.is_local:
            self._failures = _MOST_FAILURES
            self._choose_stretch()
            self._annealer = self._open_stretch()
        closing_event = len(order)
        self._offered = np.array([*order, closing_event])
        self._annealer.offer(self._offered)

    def _step(self) -> None:
        """Try one move on the stretch at hand, or take up another stretch."""
        if self._annealer is None:
            self._choose_stretch()
            self._annealer = self._open_stretch()
        elif not self._annealer.is_solved:
            self._annealer.step()
            self._moves_left -= 1
        self._multipliers = self._annealer.best.basis.dual[: len(self._tasks)]
        if self._annealer.is_solved or self._moves_left <= 0:
            self._close_stretch(self._annealer)
        self._solver.spend(0)  # a call has an effort of its own, even if the move needed no LP

    def _first_shortage(self, begin: int) -> int:
        """Return the position of the next end whose task misses work, or of the closing event."""
        size, order, done = self._problem.size, self.draft.order, self._rolling.done
        for position in range(begin, 2 * size):
            task = order[position] - size
            is_end = task >= 0
            if is_end and not done[task] >= self._enough_work[task]:  # NaN is a shortage too
                return position
        return 2 * size

    def _choose_stretch(self) -> None:
        """Set the positions of the next stretch, around the cursor, and the moves that it gets."""
        wanted = self._events_wanted()
        events = self._rolling.stretch_length(wanted)
        if events == 2 * self._problem.size:
            self._moves_left = int(_MOVES_PER_HORIZON * _GROWTH_PER_WHOLE_RUN**self._whole_runs)
            self._whole_runs = min(self._whole_runs + 1, _MOST_GROWING_RUNS)
            self._penalties = 1 + (self._penalties - 1) / _WHOLE_RUN_RELIEF
        else:
            relative_size = wanted / _FEWEST_EVENTS
            self._moves_left = int(_MOVES_PER_STRETCH * relative_size**_MOVES_EXPONENT)
        before_cursor = int(events * self._rng.uniform(*_SHARE_BEFORE_CURSOR))
        self._positions = self._rolling.positions(self._cursor - before_cursor, events)

    def _events_wanted(self) -> int:
        problem, times = self._problem, self.draft.times
        task = self.draft.order[self._cursor] - problem.size
        in_window = bisect(times, problem.deadline[task]) - bisect(times, problem.release[task])
        at_first = max(_FEWEST_EVENTS, _WINDOWS_PER_STRETCH * in_window)
        growth = _GROWTH_PER_FAILURE ** min(self._failures, _MOST_FAILURES)
        return min(int(at_first * growth), _MOST_EVENTS)

    def _open_stretch(self) -> Annealer:
        self._stretch = self._rolling.pose(self._positions, self._penalties)
        self._tasks = self._stretch.tasks
        order = self._stretch.order
        # Runs this long have had their chance, so the last one is likely to have been trapped.
        is_long = self._moves_left > len(self._tasks) ** 3 / _LONG_RUN_DIVISOR
        if is_long and not self.is_local and self._offered is not None:
            order = self._offered
            self._offered = None
        return Annealer(self._stretch.orders, order, self._rng)

    def _close_stretch(self, annealer: Annealer) -> None:
        if annealer.orders.keeps_dates(annealer.best):
            self._rolling.write_back(self._stretch, annealer.best)
        self._annealer = None
        self._update_penalties(self._tasks)
        self._cursor = self._first_shortage(self._positions.start)
        if self._cursor > self.furthest:
            self.furthest = self._cursor
            self._failures = 0
        else:
            self._failures += 1

    def _update_penalties(self, tasks: Indices) -> None:
        is_short = self._rolling.done[tasks] < self._enough_work[tasks]
        remembered = _PENALTY_MEMORY * (self._penalties[tasks] - 1)
        gain = np.where(is_short, _SHORTAGE_PENALTY_GAIN, 0.0)
        self._penalties[tasks] = 1 + remembered + gain
