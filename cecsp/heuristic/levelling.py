"""Resource levelling, for many small tasks that are on together.

Time is cut into slices. In a *sweep*, each task in turn is taken out, and put back where it adds
least to the sum of ``length * (load + dual_price)**2 / 2``. Then the overloaded slices raise their
dual price, which makes the tasks avoid them more in the next sweep, and the others lower it. So the
dual prices act as the multipliers of the capacity in an augmented Lagrangian method.

A *cell* is one task in one slice of its window.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.reinsertion import Placements, sweep
from cecsp.lp import Solver
from cecsp.model.pacing import paced
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.blocks import change_times
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_DURATIONS_PER_MEDIAN_WINDOW: Final = 16
_DURATIONS_PER_MEAN_WINDOW: Final = 64
"""The typical duration is taken to fit at most this often into a window. That limits the number
of cells where short tasks have long windows, at the cost of coarser slices."""

_DATES_PER_STEP: Final = 2
"""How many dates keep a cut of their own within the length of a full slice."""

_DUAL_PRICE_STEP: Final = 0.1
"""An overloaded slice's dual price rises by its overload plus this share of a typical usage, so
that a slight overload moves a task too."""

_CLEAR_FALL: Final = 0.9
"""A sweep stalls unless it brings the overload below this share of the last clear record."""

_HEAVY_LEVEL: Final = 0.9
"""A task is put back only if load plus dual price exceed this somewhere in its window. A lower
value moves more tasks in each sweep, which takes longer."""

_CELLS_PER_CALL: Final = 50_000
"""A kernel cannot look at the clock, so it gets about this many cells at a time. A cell counts
once for each piece of its task's envelope."""
_TASKS_PER_BATCH: Final = 100  # of a plan: one of 100,000 tasks takes a second to make


def cut_time(problem: Problem, slices_per_task: float) -> Floats:
    """Cut a typical task's shortest duration into this many slices, and cut at the dates too.

    Dates that lie very close together share a cut, but each change of the base load has its own.
    """
    dates = np.unique([problem.release, problem.deadline])
    if len(dates) == 1:  # rounding has merged them
        return np.array([dates[0], np.nextafter(dates[0], np.inf)])
    step = _typical_duration(problem.movable()) / slices_per_task
    _, distinct = np.unique(np.floor(dates * _DATES_PER_STEP / step), return_index=True)
    kept = np.concatenate([dates[distinct], dates[-1:], change_times(problem)])
    return _subdivide(problem, np.unique(kept), step)


def _typical_duration(problem: Problem) -> float:
    window = problem.deadline - problem.release
    return max(
        float(np.median(problem.full_work)),
        float(np.median(window)) / _DURATIONS_PER_MEDIAN_WINDOW,
        float(window.mean()) / _DURATIONS_PER_MEAN_WINDOW,
    )


def _subdivide(problem: Problem, cuts: Floats, step: float) -> Floats:
    """Divide each slice in which some task may run into equal parts of at most `step`."""
    length = np.diff(cuts)
    is_open = problem.count_open((cuts[:-1] + cuts[1:]) / 2) > 0
    parts = np.where(is_open, np.ceil(length / step), 1).astype(np.int64)
    whole, part = expand(np.zeros_like(parts), parts)
    starts = cuts[whole] + length[whole] * part / parts[whole]
    return np.unique(np.append(starts, cuts[-1]))


class Leveller:
    """From the first sweep on, every task has its work. The load may exceed the capacity."""

    def __init__(self, problem: Problem, cuts: Floats, rng: np.random.Generator) -> None:
        self.problem = problem
        self.table = Placements.empty(problem, cuts)
        self.stalls = 0
        """The sweeps since the overload last fell clearly."""
        self.tariff = np.zeros(len(cuts) - 1)
        """The user's prices, on the scale of the dual prices, which never fall below them."""
        self._rng = rng
        self._has_swept = False
        self._overload_to_beat = np.inf
        self._typical_usage = np.median(problem.top_usage[problem.is_movable])

    @property
    def peak(self) -> float:
        return float(self.table.load.max())

    def sweep(self, solver: Solver) -> None:
        """Put back each task that has a heavy load in its window, and then move the dual prices."""
        self._reinsert(self._tasks_to_move(), solver)
        excess = self.table.load - 1
        self._count_stall(excess.max())
        self._move_dual_prices(excess)
        self._has_swept = True

    def spans(self) -> Floats:
        """Return the tasks' starts, and their ends."""
        times = self.table.cuts[self.table.first + self.table.span.T]
        return times.clip(self.problem.release, self.problem.deadline)

    def plan(self) -> Plan:
        """Return a segment for each cell in which its task is on."""
        size = self.problem.size
        batches = np.array_split(np.arange(size), size // _TASKS_PER_BATCH + 1)
        plans = [self._plan_of(tasks) for tasks in paced(batches)]
        return Plan._make(map(np.concatenate, zip(*plans, strict=True)))

    def _plan_of(self, tasks: Indices) -> Plan:
        table, problem = self.table, self.problem
        first_on, stop_on = table.span[tasks].T
        owner, place = expand(first_on, stop_on)
        task = tasks[owner]
        cut = table.first[task] + place
        start = np.maximum(table.cuts[cut], problem.release[task])
        end = np.minimum(table.cuts[cut + 1], problem.deadline[task])
        return Plan(task, start, end, table.usage[table.offset[task] + place])

    def _tasks_to_move(self) -> Indices:
        problem, table = self.problem, self.table
        if not self._has_swept:  # all of them, the least flexible first
            return np.argsort((problem.deadline - problem.release) / problem.full_work)
        may_move = problem.is_movable
        if not self.tariff.any():  # under prices, a task may gain by moving whatever the load
            is_heavy = table.load + table.dual_price > _HEAVY_LEVEL
            heavy_before = np.append(0, np.cumsum(is_heavy))
            may_move = may_move & (heavy_before[table.stop] > heavy_before[table.first])
        return self._rng.permutation(np.flatnonzero(may_move))

    def _reinsert(self, tasks: Indices, solver: Solver) -> None:
        problem, table = self.problem, self.table
        scratch = table.scratch()
        luck = self._rng.random(problem.size)
        sizes = (table.stop - table.first) * np.diff(problem.envelope.first)
        call = np.cumsum(sizes[tasks]) // _CELLS_PER_CALL
        for batch in np.split(tasks, np.flatnonzero(np.diff(call)) + 1):
            solver.spend(sweep(problem, table, batch, luck, scratch))

    def _count_stall(self, overload: float) -> None:
        if not self._has_swept or 0 < overload < self._overload_to_beat:
            self.stalls = 0
            self._overload_to_beat = _CLEAR_FALL * overload
        else:
            self.stalls += 1

    def _move_dual_prices(self, excess: Floats) -> None:
        push = np.where(excess > 0, _DUAL_PRICE_STEP * self._typical_usage, 0.0)
        rise = excess + push
        self.table.dual_price[:] = (self.table.dual_price + rise).clip(min=self.tariff)
