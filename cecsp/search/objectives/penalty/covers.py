"""Covers: linear rows that the choice of every schedule satisfies.

Under any dual prices, the tasks cannot pay for more than the whole capacity. If they would at their
earliest deadlines, then enough of them must pay a step, each of which lowers its task's payment by
some amount. Energetic reasoning and the flow test both refute by dual prices, so one refutation
gives a row that holds for all choices: a Benders cut.
"""

from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.lagrangian import least_payments
from cecsp.inference.reduced_costs import usable_duals
from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Floats, Indices, evenly_spread
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.windows import link, root_windows
from cecsp.search.core.context import Context
from cecsp.search.objectives.penalty.step_table import StepTable

_BOXES: Final = 16  # into which a task's starts and ends are split, to find its least payment
_PIECES_PER_BATCH: Final = 200_000  # each variant gets a copy of its task's pieces
_LEAST_VIOLATION: Final = 1e-3  # a row that is missed by less is left to the tests
_MOST_ENTRIES: Final = 4_000_000  # in the rows of all intervals
_STIFF: Final = 0.25  # above this least rate, a latest start and an earliest end bound intervals
_MOST_STARTS: Final = 400
_FEWEST_ENDS: Final = 16  # for one start
# In a part with more tasks than starts, an interval may last this many typical windows, or hold
# this many releases.
_REACH: Final = 4
_TASKS_AHEAD: Final = 60
_EFFORT_PER_ENTRY: Final = 2
_ENTRIES_PER_EFFORT: Final = 10  # of looking for a violated row


class Cover(NamedTuple):
    """The shares of those of these steps that are paid must add up to at least 1."""

    steps: Indices
    shares: Floats

    @classmethod
    def one_of(cls, steps: Indices) -> "Cover":
        return cls(steps, np.ones(len(steps)))

    def rules_out(self, paid: Flags | Floats) -> bool:
        return bool(self.shares @ paid[self.steps] < 1 - _LEAST_VIOLATION)


class CoverMaker:
    """Its *variants* are each task with its own deadline, and then with each step's."""

    def __init__(self, context: Context, table: StepTable) -> None:
        self._context, self._table = context, table
        problem, scaling = context.problem, context.scaling
        self._task = np.append(np.arange(problem.size), table.task)
        times = (table.time - scaling.origin) / scaling.time + problem.noise
        self._deadline = np.append(problem.deadline, times)
        self._next = table.task.copy()
        """The variant that is left if a step is paid."""
        self._next[table.not_last] = problem.size + table.not_last + 1
        self._earliest = np.arange(problem.size)
        firsts = table.first_met(np.zeros(table.size, dtype=bool))
        self._earliest[table.task[firsts]] = problem.size + firsts
        self._intervals: list[tuple[Indices, Floats]] | None = None

    def of_dual_prices(self, times: Floats, dual_prices: Floats) -> list[Cover]:
        """Return the cover, if any, of dual prices that hold between these times of the user's."""
        problem, scaling = self._context.problem, self._context.scaling
        cuts, dual_prices = (times - scaling.origin) / scaling.time, usable_duals(dual_prices)
        every, payments = np.arange(len(self._task)), np.empty(len(self._task))
        pieces = np.diff(problem.efficiency.first)[self._task].sum()
        for batch in np.array_split(every, pieces // _PIECES_PER_BATCH + 1):
            variants = problem.select(self._task[batch])._replace(deadline=self._deadline[batch])
            windows = root_windows(variants)
            if not link(variants, windows):
                return []
            payments[batch] = least_payments(
                variants, windows, cuts, dual_prices, _BOXES, self._context.solver
            )
        supply = np.array([dual_prices @ np.diff(cuts)])
        steps, rows = self._rows(every, payments[None], supply)
        return [Cover(steps[row > 0], row[row > 0]) for row in rows]

    def of_intervals(self, paid: Flags | Floats) -> list[Cover]:
        """Return for each start the interval that a choice, or a mix of them, overloads most."""
        if self._intervals is None:
            self._intervals = [each for each in self._interval_rows() if len(each[1])]
        covers = []
        for steps, rows in self._intervals:
            row = rows[(rows @ paid[steps]).argmin()]
            covers.append(Cover(steps[row > 0], row[row > 0]))
            self._context.solver.spend(rows.size // _ENTRIES_PER_EFFORT)
        return [cover for cover in covers if cover.rules_out(paid)]

    def _interval_rows(self) -> Iterator[tuple[Indices, Floats]]:
        """Yield the rows of the intervals from each start: of all, unless they are many."""
        problem, task = self._context.problem, self._task
        starts, all_ends = problem.release, self._deadline
        if self._context.uses("energetic"):
            is_stiff = problem.min_rate[task] > _STIFF
            starts = np.append(starts, (self._deadline - problem.full_work[task])[is_stiff])
            all_ends = np.append(all_ends, (problem.release + problem.full_work)[task[is_stiff]])
        starts, all_ends = evenly_spread(np.unique(starts), _MOST_STARTS), np.unique(all_ends)
        releases = np.sort(problem.release)
        reach = _REACH * np.median(self._deadline[self._earliest] - problem.release)
        tasks_ahead = problem.size if problem.size <= _MOST_STARTS else _TASKS_AHEAD
        for start in starts:
            ahead = releases[releases > start][tasks_ahead:]
            last = max(start + reach, ahead.min(initial=np.inf))
            is_near = (problem.release < last) & (problem.release + problem.work > start)
            near = np.flatnonzero(is_near[task])
            most_ends = max(_MOST_ENTRIES // (len(starts) * len(near) + 1), _FEWEST_ENDS)
            ends = evenly_spread(all_ends[(start < all_ends) & (all_ends <= last)], most_ends)
            self._context.solver.spend(_EFFORT_PER_ENTRY * len(ends) * len(near))
            yield self._rows(near, self._least_within(near, start, ends[:, None]), ends - start)

    def _least_within(self, near: Indices, start: float, end: Floats) -> Floats:
        """Return the resource that these variants need within each interval."""
        problem, tasks = self._context.problem, self._task[near]
        work = problem.work[tasks]
        before = (start - problem.release[tasks]).clip(0)
        after = (self._deadline[near] - end).clip(0)
        within = work - before - after
        if self._context.uses("energetic"):  # the flow test would let a task pause
            throughout = np.maximum(within, problem.min_rate[tasks] * (end - start))
            within = np.minimum(work - np.maximum(before, after), throughout)
        return np.asarray(within.clip(0) * problem.resource_per_work[tasks])

    def _rows(self, near: Indices, payments: Floats, supply: Floats) -> tuple[Indices, Floats]:
        """Return steps and their shares, given rows of what all variants of some tasks pay.

        At their earliest deadlines the tasks pay an `excess` over the supply. A step that is paid
        lowers its task's payment by its `relief`, so the reliefs must add up to the excess. That
        stays true if a negative relief counts as 0, and one above the excess as the excess.
        """
        problem = self._context.problem
        tasks, steps = near[near < problem.size], near[near >= problem.size] - problem.size
        demand = payments[:, np.searchsorted(near, self._earliest[tasks])].sum(axis=1)
        excess = demand * (1 - tolerances.ROUNDING) - CAPACITY * supply
        payments, excess = payments[excess > 0], excess[excess > 0]
        relief = payments[:, len(tasks) :] - payments[:, np.searchsorted(near, self._next[steps])]
        return steps, (relief / excess[:, None]).clip(0, 1)
