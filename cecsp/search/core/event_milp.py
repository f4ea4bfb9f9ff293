"""The start/end event MILP, which settles the leaves of the paper's tree.

It rests on the paper's Theorem 1: if there is a schedule, there is one whose usages change only at
*events*, the starts and ends of tasks. Proof: replace each usage by its mean between two
consecutive events. That keeps the capacity and the limits on usage, and since `f` is concave, no
task loses energy (Jensen's inequality). A task that now gets too much can end sooner. So a model
needs only one amount of resource for each task and gap, and may allow surplus energy.

Binaries give each start and end one of `2n` ordered *positions*, each of which has a time.
Position `k` lies between the `k`-th smallest lower bound and the `k`-th smallest upper bound, so
narrow windows leave each event few positions, and the big-M values small.

Gap `k` follows position `k`. A *cell* is a task in a gap in which it may be on.
"""

import numpy as np

from cecsp.lp.model import MAX_COLUMNS, Builder
from cecsp.model.tolerances import MILP_MARGIN
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, Windows, event_bounds
from cecsp.search.core.order_lp import add_times, add_usage


def _positions(problem: Problem, windows: Windows) -> tuple[Indices, Indices]:
    """Return the range of positions that each event may take."""
    lower, upper = event_bounds(windows)
    first = np.searchsorted(np.sort(upper), lower - problem.noise)
    stop = np.searchsorted(np.sort(lower), upper + problem.noise, side="right")
    return first, stop


def count_binaries(problem: Problem, windows: Windows) -> int:
    """Return the size of the node's MILP."""
    first, stop = _positions(problem, windows)
    return int((stop - first).sum())


def is_too_large(problem: Problem, windows: Windows) -> bool:
    """Tell whether the node's MILP should not even be built."""
    first, stop = _positions(problem, windows)
    cells = stop[problem.size :] - first[: problem.size]
    columns_per_cell = 4 + np.diff(problem.efficiency.first)
    return bool(cells @ columns_per_cell > MAX_COLUMNS)


class EventMilp:
    """The model of one node, still open in `builder`. It is easier than the node by a margin."""

    def __init__(self, problem: Problem, windows: Windows, goal: Goal | None = None) -> None:
        self.builder = Builder()
        self._problem, self._windows = problem, windows
        lower, upper = event_bounds(windows)
        lower, upper = lower - MILP_MARGIN, upper + MILP_MARGIN
        self._earliest, self._latest = np.sort(lower), np.sort(upper)
        self._times, self._gaps = add_times(self.builder, self._earliest, self._latest)
        first, stop = _positions(problem, windows)
        self._event, self._position = expand(first, stop)
        self._placed = self._add_placements(lower, upper)
        self._task, self._gap, is_on = self._add_cells(first, stop)
        self._time_on = self._add_time_on(is_on)
        resource_rows = self._add_capacity(is_on)
        work_rows = self._add_work(goal)
        self._cell, self._extra, self._width = add_usage(
            self.builder, problem, self._task, self._time_on, resource_rows[self._gap], work_rows
        )

    def order(self, values: Floats) -> Indices:
        """Return a solution's order. Its times are of no use, since big-M rows leak."""
        chosen = values[self._placed] > 0.5
        return self._event[chosen][np.argsort(self._position[chosen])]

    def minimise(self, goal: Goal, cutoff: float) -> int:
        """Add the goal, which must not exceed the cutoff. Return the column of its value."""
        value = self.builder.columns(1, -np.inf, cutoff, cost=1)
        total = self.builder.rows(1, 0, 0)
        self.builder.put(total, value, -1)
        if goal.weighs_ends:
            self.builder.put(total, self._add_ends(), goal.weight)
        if goal.charges_usage:
            self.builder.put(total, *self._add_payments(goal))
        return int(value[0])

    def _add_placements(self, lower: Floats, upper: Floats) -> Indices:
        """Match events to positions, and keep each position's time within its event's bounds."""
        builder, event, position = self.builder, self._event, self._position
        placed = builder.columns(len(event), upper=1, is_integer=True)
        builder.put(builder.rows(len(lower), 1, 1)[event], placed, 1)
        builder.put(builder.rows(len(lower), 1, 1)[position], placed, 1)
        for sign, bound, loosest in ((1, lower, self._earliest), (-1, upper, self._latest)):
            within_window = builder.rows(len(lower), lower=sign * loosest)
            builder.put(within_window, self._times, sign)
            tighter_by = np.maximum(sign * (bound[event] - loosest[position]), 0)
            builder.put(within_window[position], placed, -tighter_by)
        return placed

    def _add_cells(self, first: Indices, stop: Indices) -> tuple[Indices, Indices, Indices]:
        """Return each cell's task and gap, and the column that is 1 if the task is on in it.

        A task is on in a gap if it was on before, or starts there, and does not end there.
        """
        builder, size = self.builder, self._problem.size
        begin = np.minimum(first[:size], first[size:])
        end = np.maximum(stop[:size], stop[size:])
        task, gap = expand(begin, end)
        is_last = gap == end[task] - 1  # after its last position, the task is off
        is_on = builder.columns(len(task), upper=np.where(is_last, 0, 1))
        balance = builder.rows(len(task), 0, 0)
        builder.put(balance, is_on, 1)
        builder.put(balance[1:], is_on[:-1], np.where(is_last[:-1], 0, -1))
        row_of_position_0 = np.cumsum(end - begin) - end
        rows = balance[row_of_position_0[self._event % size] + self._position]
        builder.put(rows, self._placed, np.where(self._event < size, -1, 1))
        return task[~is_last], gap[~is_last], is_on[~is_last]

    def _add_time_on(self, is_on: Indices) -> Indices:
        """Add each cell's time on: the gap's length if the task is on, and else 0."""
        builder, count = self.builder, len(self._task)
        longest = (self._latest[1:] - self._earliest[:-1])[self._gap]
        time_on = builder.columns(count)
        within_gap = builder.rows(count, upper=0)
        none_if_off = builder.rows(count, upper=0)
        all_if_on = builder.rows(count, lower=-longest)
        for rows in (within_gap, none_if_off, all_if_on):
            builder.put(rows, time_on, 1)
        for rows in (within_gap, all_if_on):
            builder.put(rows, self._gaps[self._gap], -1)
        for rows in (none_if_off, all_if_on):
            builder.put(rows, is_on, -longest)
        return time_on

    def _add_capacity(self, is_on: Indices) -> Indices:
        """Add and return each gap's row of resource, with the minimum usages in it."""
        builder, min_usage = self.builder, self._problem.min_usage[self._task]
        # Valid in gaps of length 0 too, since ends may be listed before simultaneous starts.
        minimums_fit = builder.rows(len(self._gaps), upper=CAPACITY)
        builder.put(minimums_fit[self._gap], is_on, min_usage)
        resource_rows = builder.rows(len(self._gaps), upper=0)
        builder.put(resource_rows, self._gaps, -CAPACITY)
        builder.put(resource_rows[self._gap], self._time_on, min_usage)
        return resource_rows

    def _add_work(self, goal: Goal | None) -> Indices:
        """Add and return the rows that count shares of each task's work."""
        builder, problem, task = self.builder, self._problem, self._task
        due = problem.work / problem.full_work - MILP_MARGIN
        if goal and goal.pays_for_usage:
            rows = builder.rows(problem.size, due, due)
            most = 1 + goal.excess / problem.full_work
            builder.put(rows, builder.columns(problem.size, upper=most + MILP_MARGIN - due), -1)
        else:
            rows = builder.rows(problem.size, lower=due)
        builder.put(rows[task], self._time_on, problem.min_rate[task] / problem.full_work[task])
        return rows

    def _add_ends(self) -> Indices:
        """Add each task's end: no sooner than any position that it is placed at or after."""
        builder, windows, size = self.builder, self._windows, self._problem.size
        earliest = windows[EET] - MILP_MARGIN
        ends = builder.columns(size, earliest)
        is_end = self._event >= size
        task, position = self._event[is_end] - size, self._position[is_end]
        rows = builder.rows(len(task), lower=0)
        builder.put(rows, ends[task], 1)
        builder.put(rows, self._times[position], -1)
        # A row is switched off if its task ends at a sooner position.
        row, sooner = expand(np.searchsorted(task, task), np.arange(len(task)))
        big_m = (self._latest[position] - earliest[task]).clip(0)
        builder.put(rows[row], self._placed[is_end][sooner], big_m[row])
        after_running = builder.rows(size, lower=windows[EST] - MILP_MARGIN)
        builder.put(after_running, ends, 1)
        builder.put(after_running[self._task], self._time_on, -1)
        return ends

    def _add_payments(self, goal: Goal) -> tuple[Indices, Floats]:
        """Return columns and their costs. Each gap buys its resource from a block that is on."""
        builder, min_usage = self.builder, self._problem.min_usage[self._task]
        buys = self._problem.is_movable[self._task]
        columns = np.append(self._time_on[buys], self._extra)
        amounts = np.append(min_usage[buys], self._width)
        if not goal.surcharge.any():  # one price throughout
            return columns, goal.price * amounts
        sells = ~buys
        sold = builder.columns(int(sells.sum()))
        while_on = builder.rows(len(sold), upper=0)
        builder.put(while_on, sold, 1)
        builder.put(while_on, self._time_on[sells], min_usage[sells] - CAPACITY)
        balance = builder.rows(len(self._times), 0, 0)
        builder.put(balance[self._gap[sells]], sold, -1)
        builder.put(balance[np.append(self._gap[buys], self._gap[self._cell])], columns, amounts)
        return sold, goal.price + goal.surcharge[self._task[sells]]
