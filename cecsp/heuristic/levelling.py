"""Load levelling, for many small tasks that are on together.

Time is cut into slices. Each task in turn is taken out, and put back where it adds least to the
sum of ``length * (load + toll)**2 / 2``. Then the overloaded slices raise their toll, which makes
the tasks avoid them more in the next sweep.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.reinsertion import Table, sweep
from cecsp.lp import Solver
from cecsp.scaled.arrays import Floats, expand
from cecsp.scaled.blocks import change_times
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_TOLL_STEP: Final = 0.1  # of a typical usage, on top of the overload itself
_CLEARLY: Final = 0.9
_NEAR: Final = 0.9
_CELLS_PER_CALL: Final = 50_000


def cut_time(problem: Problem, slices_per_task: float) -> Floats:
    """Cut a typical task's shortest duration into this many slices, and cut at the dates too.

    Dates that lie very close together share a cut, but each change of the base load has its own.
    """
    dates = np.unique([problem.release, problem.deadline])
    if len(dates) == 1:  # rounding has merged them
        return np.array([dates[0], np.nextafter(dates[0], np.inf)])
    own = problem.movable()
    typical = max(np.median(own.full_work), np.median(own.deadline - own.release) / 16)
    step = max(typical, (own.deadline - own.release).mean() / 64) / slices_per_task
    _, distinct = np.unique(np.floor(dates * 2 / step), return_index=True)
    kept = dates[distinct], dates[-1:], change_times(problem)
    dates = np.unique(np.concatenate(kept))
    is_open = problem.count_open((dates[:-1] + dates[1:]) / 2) > 0
    parts = np.where(is_open, np.ceil(np.diff(dates) / step), 1).astype(np.int64)
    gap, part = expand(np.zeros_like(parts), parts)
    return np.unique(np.append(dates[gap] + np.diff(dates)[gap] * part / parts[gap], dates[-1]))


class Leveller:
    """Every task always has its energy. The load may exceed the capacity."""

    def __init__(self, problem: Problem, cuts: Floats, rng: np.random.Generator) -> None:
        self.problem, self.table, self._rng = problem, Table.empty(problem, cuts), rng
        self.stalls = 0
        """The sweeps since the overload last fell clearly."""
        self.tariff = np.zeros(len(cuts) - 1)
        """The least toll of each slice."""
        self._to_beat = np.inf
        self._typical_usage = np.median(problem.top_usage[problem.is_movable])

    @property
    def peak(self) -> float:
        return float(self.table.load.max())

    def sweep(self, solver: Solver) -> None:
        """Put back each task that has a heavy load in its window, and then move the tolls."""
        problem, table = self.problem, self.table
        if self._to_beat == np.inf:  # the least flexible first
            tasks = np.argsort((problem.deadline - problem.release) / problem.full_work)
        else:
            is_heavy = (table.load + table.toll > _NEAR) | self.tariff.any()
            heavy = np.append(0, np.cumsum(is_heavy))
            may_move = (heavy[table.stop] > heavy[table.first]) & problem.is_movable
            tasks = self._rng.permutation(np.flatnonzero(may_move))
        scratch, luck = table.scratch(), self._rng.random(problem.size)
        sizes = (table.stop - table.first) * np.diff(problem.envelope.first)
        cells = np.cumsum(sizes[tasks]) // _CELLS_PER_CALL
        for some in np.split(tasks, np.flatnonzero(np.diff(cells)) + 1):
            solver.spend(sweep(problem, table, some, luck, scratch))
        excess = table.load - 1
        self.stalls += 1
        if 0 < excess.max() < self._to_beat or self._to_beat == np.inf:
            self.stalls, self._to_beat = 0, _CLEARLY * excess.max()
        rise = excess + _TOLL_STEP * self._typical_usage * (excess > 0)
        table.toll[:] = (table.toll + rise).clip(self.tariff)

    def spans(self) -> Floats:
        """Return the tasks' starts, and their ends."""
        times = self.table.cuts[self.table.first + self.table.span.T]
        return times.clip(self.problem.release, self.problem.deadline)

    def plan(self) -> Plan:
        table, problem = self.table, self.problem
        task, place = expand(*table.span.T)
        where = table.first[task] + place
        start = np.maximum(table.cuts[where], problem.release[task])
        end = np.minimum(table.cuts[where + 1], problem.deadline[task])
        return Plan(task, start, end, table.usage[table.offset[task] + place])
