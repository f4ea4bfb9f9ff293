"""Mends a draft from left to right, by annealing the stretch around each task that misses work.

A stretch grows while it resists, until it is the whole horizon. So a long horizon costs time in
proportion to its length, and a small, tight instance gets ever longer annealing runs. A task that
stays short gains weight, which pushes the shortage onto tasks that may find it easier to mend.
"""

import random
from bisect import bisect
from typing import Final

import numpy as np

from cecsp import tuning
from cecsp.heuristic.annealing import Annealer
from cecsp.heuristic.list_scheduling import construct
from cecsp.heuristic.stretches import Patchwork
from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem

_FEWEST_EVENTS: Final = 32
_MOST_EVENTS: Final = 300  # the dense basis grows with the square of this
_GROWTH_PER_FAILURE: Final = 1.05
_MOVES_PER_STRETCH: Final = 15
_MOVES_PER_HORIZON: Final = 300
_WEIGHT_MEMORY: Final = 0.9


class Mender:
    """Looks for a schedule in small steps. `is_complete` tells when the draft is one."""

    def __init__(self, problem: Problem, rng: random.Random, solver: Solver) -> None:
        self._problem, self._rng, self._solver = problem, rng, solver
        self.draft = construct(problem, solver)
        self._patchwork = Patchwork(problem, self.draft, solver)
        self._done = self._patchwork.done
        self._enough = problem.work * (1 - tolerances.ENERGY_MARGIN)
        self._weights = np.ones(problem.size)
        self._cursor = self.furthest = self._first_shortage(0)
        self._failures = self._whole_runs = self._moves_left = 0
        self._annealer: Annealer | None = None
        self._offered: Indices | None = None
        self._stretch = range(0)  # positions in the draft; the last event only closes the stretch
        self._tasks, self._duals = np.empty(0, dtype=np.int64), np.empty(0)

    @property
    def is_complete(self) -> bool:
        return self._cursor == 2 * self._problem.size

    @property
    def is_local(self) -> bool:
        """Whether the stretch is only a part of the horizon."""
        return len(self._stretch) < len(self.draft.order)

    @property
    def stuck_at(self) -> float:
        """When the first task that misses work ends."""
        return self.draft.times[self._cursor]

    @property
    def pressure(self) -> Floats:
        """The duals of the tasks' work in the best order of the latest stretch."""
        duals = np.zeros(self._problem.size)
        duals[self._tasks] = self._duals
        return duals.clip(0)

    def advance(self) -> bool:
        """Try a few moves. Tell whether that mended a stretch beyond all earlier ones."""
        furthest = self.furthest
        for _ in range(_MOVES_PER_STRETCH):
            self._step()
            if self._annealer is None:
                break
        return self.is_local and self.furthest > furthest

    def _step(self) -> None:
        """Try one move on the stretch at hand, or take up another stretch."""
        if self._annealer is None:
            self._choose_stretch()
            self._annealer = self._open_stretch()
        elif not self._annealer.is_solved:
            self._annealer.step()
            self._moves_left -= 1
        self._duals = self._annealer.best.basis.dual[: len(self._tasks)]
        if self._annealer.is_solved or self._moves_left <= 0:
            self._close_stretch(self._annealer)
        self._solver.spend(0)

    def offer(self, order: list[int]) -> None:
        """Suggest an order of all events. The stretch is the whole horizon from then on."""
        if len(order) > _MOST_EVENTS:
            return
        if self._annealer is None or self.is_local:
            self._failures = 100
            self._choose_stretch()
            self._annealer = self._open_stretch()
        self._offered = np.array([*order, len(order)])
        self._annealer.offer(self._offered)

    def _first_shortage(self, position: int) -> int:
        """Return the position of the next end whose task misses work."""
        size, order = self._problem.size, self.draft.order
        while position < 2 * size:
            task = order[position] - size
            if task >= 0 and not self._done[task] >= self._enough[task]:
                break
            position += 1
        return position

    def _choose_stretch(self) -> None:
        problem, times, total = self._problem, self.draft.times, 2 * self._problem.size
        short = self.draft.order[self._cursor] - problem.size
        in_window = bisect(times, problem.deadline[short]) - bisect(times, problem.release[short])
        growth = _GROWTH_PER_FAILURE ** min(self._failures, 100)
        events = min(int(max(_FEWEST_EVENTS, 1.5 * in_window) * growth), _MOST_EVENTS)
        self._moves_left = int(_MOVES_PER_STRETCH * (events / _FEWEST_EVENTS) ** 1.5)
        events = self._patchwork.stretch_length(events)
        if events == total:
            self._moves_left = int(_MOVES_PER_HORIZON * 1.5**self._whole_runs)
            self._whole_runs = min(self._whole_runs + 1, 50)
            self._weights = 1 + (self._weights - 1) / 3  # long runs need less of a push
        first = self._cursor - int(events * self._rng.uniform(0.5, 0.8))
        self._stretch = self._patchwork.positions(first, events)

    def _open_stretch(self) -> Annealer:
        self._posed = self._patchwork.pose(self._stretch, self._weights)
        _, tasks, orders, local = self._posed
        self._tasks = tasks
        # Runs this long have had their chance, so the last one is likely to have been trapped.
        is_long = not self.is_local and self._moves_left > len(tasks) ** 3 / 75
        if is_long and self._offered is not None:
            local, self._offered = self._offered, None
        return Annealer(orders, local, self._rng)

    def _close_stretch(self, annealer: Annealer) -> None:
        if annealer.orders.keeps_dates(annealer.best):
            self._patchwork.write_back(self._posed, annealer.best)
        tasks, self._annealer = self._tasks, None
        is_short = self._done[tasks] < self._enough[tasks]
        remembered = _WEIGHT_MEMORY * (self._weights[tasks] - 1)
        self._weights[tasks] = 1 + remembered + tuning.SHORTAGE_WEIGHT_GAIN * is_short
        self._cursor = self._first_shortage(self._stretch.start)
        self._failures = 0 if self._cursor > self.furthest else self._failures + 1
        self.furthest = max(self.furthest, self._cursor)
