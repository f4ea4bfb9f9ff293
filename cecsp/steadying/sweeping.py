"""Steadies one task at a time: a local search that removes a task and inserts it again.

A task that is taken out may use whatever the others leave, which is a `staircase` over time. It is
put back with fewer segments if there is a way, and else as it was. A *sweep* does that to every
task. No start, end or usage of another task moves meanwhile.
"""

import math
import time
from collections.abc import Sequence
from typing import Final

import numpy as np

from cecsp.model import tolerances
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Schedule, Segment, append_segment
from cecsp.model.series import Series
from cecsp.scaled.arrays import load_profile
from cecsp.steadying.promises import Promises
from cecsp.steadying.staircase import Staircase, fewest_segments

_MOST_SWEEPS: Final = 4
"""A steadied task may make room for one that came before it. More sweeps find ever less of that."""

_MOST_EFFORT: Final = 250_000_000
"""After this much, in the units of `Solver.spend`, the remaining tasks stay as they are. It trades
the segments of a very large schedule against a wait of a few seconds."""

_EFFORT_PER_STAIRCASE: Final = 5_000
_EFFORT_PER_STAIR: Final = 200
"""Estimates of what it takes to find a staircase, and to merge each of its stairs."""

_CAPACITY_SLACK: Final = 1e-9
"""A task still fits where this share of the capacity is missing, since loads are rounded sums."""

_SLIVER: Final = tolerances.INSTANT / 100
"""A slice of this share of the horizon is in no task's way. It lies between two roundings of one
time, and is far shorter than what the checker takes for one instant."""


def swept(
    instance: Instance, schedule: Schedule, promises: Promises, deadline: float = math.inf
) -> Schedule:
    """Return an unchecked schedule in which each task has fewer segments, or its old ones."""
    board = _Board(instance, schedule, promises)
    narrowest_first = sorted(instance.tasks, key=lambda task: task.deadline - task.release)
    for _ in range(_MOST_SWEEPS):
        has_changed = False
        for task in narrowest_first:
            if board.effort >= _MOST_EFFORT or time.perf_counter() >= deadline:
                return board.schedule
            if board.steady(task):
                has_changed = True
        if not has_changed:
            break
    return board.schedule


class _Board:
    """A schedule, and the capacity that it leaves free in each slice.

    The cuts are fixed at the outset. A task that comes to end between two holds the whole slice.
    """

    def __init__(self, instance: Instance, schedule: Schedule, promises: Promises) -> None:
        self.schedule = dict(schedule)
        self.effort = 0
        self._promises = promises
        loads = list(instance.base.between(instance.start, instance.end))
        loads += [segment for own in schedule.values() for segment in own]
        starts, ends, usages = np.array(loads).T
        dates = [date for task in instance.tasks for date in (task.release, task.deadline)]
        price_changes = promises.price_changes(instance.start, instance.end)
        self._cuts = np.unique(np.concatenate([starts, ends, dates, price_changes]))
        self._free = instance.capacity - load_profile(self._cuts, starts, ends, usages)
        self._is_sliver = np.diff(self._cuts) <= _SLIVER * instance.horizon
        self._slack = _CAPACITY_SLACK * instance.capacity

    def steady(self, task: Task) -> bool:
        """Give the task fewer segments if there is a way, and tell whether there was."""
        old = self.schedule[task.name]
        if len(old) == 1:
            return False
        self._take_out(old)
        new = self._anywhere(task, old)
        tariff = self._promises.tariff
        if tariff is not None and not self._is_allowed(new, old):
            new = self._price_by_price(task, old, tariff)
        is_better = len(new) < len(old) and self._is_allowed(new, old)
        if is_better:
            self.schedule[task.name] = tuple(new)
        self._put_in(self.schedule[task.name])
        return is_better

    def _is_allowed(self, new: Sequence[Segment], old: Sequence[Segment]) -> bool:
        return len(new) > 0 and self._promises.is_as_cheap(new, old)

    def _anywhere(self, task: Task, old: Sequence[Segment]) -> list[Segment]:
        """Return segments that may start and end at other times, whatever they cost."""
        until = task.deadline
        if self._promises.keeps_ends:
            until = min(until, old[-1].end)
        staircase = self._staircase(task, task.release, until, around=old[0].start)
        return fewest_segments(task, staircase, task.energy, may_shorten=True)

    def _price_by_price(self, task: Task, old: Sequence[Segment], tariff: Series) -> list[Segment]:
        """Return segments with the old start and end, and the old energy at each price."""
        segments: list[Segment] = []
        for since, until, _ in tariff.between(old[0].start, old[-1].end):
            inside = [
                Segment(max(start, since), min(end, until), usage)
                for start, end, usage in old
                if start < until and since < end
            ]
            for segment in self._in_place(task, inside, since, until):
                append_segment(segments, segment, tolerances.ROUNDING * segment.usage)
        return segments

    def _in_place(
        self, task: Task, old: list[Segment], since: float, until: float
    ) -> list[Segment]:
        """Return fewer segments that fill the same time with the same energy, or the old ones."""
        if len(old) <= 1:
            return old
        energy = sum((end - start) * task.rate(usage) for start, end, usage in old)
        staircase = self._staircase(task, since, until, around=since)
        new = fewest_segments(task, staircase, energy, may_shorten=False)
        if 0 < len(new) < len(old) and new[-1].end == until:
            return new
        return old

    def _take_out(self, segments: Sequence[Segment]) -> None:
        for start, end, usage in segments:
            first, stop = np.searchsorted(self._cuts, (start, end))
            self._free[first:stop] += usage

    def _put_in(self, segments: Sequence[Segment]) -> None:
        for start, end, usage in segments:
            first, stop = np.searchsorted(self._cuts, (start, end))
            self._free[first:stop] -= usage

    def _staircase(self, task: Task, since: float, until: float, around: float) -> Staircase:
        """Return what the task may use around a time, as far as its minimum usage fits."""
        first, middle, stop = np.searchsorted(self._cuts, (since, around, until))
        free = np.where(self._is_sliver[first:stop], np.inf, self._free[first:stop])
        too_full = first + np.flatnonzero(free < task.min_usage - self._slack)
        open_first = too_full[too_full < middle].max(initial=first - 1) + 1
        open_stop = too_full[too_full >= middle].min(initial=stop)
        heights = free[open_first - first : open_stop - first].clip(task.min_usage, task.max_usage)
        begins_stair = np.flatnonzero(np.diff(heights, prepend=-np.inf))
        self.effort += _EFFORT_PER_STAIRCASE + _EFFORT_PER_STAIR * len(begins_stair)
        times = self._cuts[np.append(open_first + begins_stair, open_stop)]
        return Staircase(times, heights[begins_stair])
