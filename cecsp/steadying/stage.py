"""Steady schedules: few changes of usage, and no slivers.

Each task in turn is taken out. It may then use whatever the others leave, which is a staircase
over time. Neighbouring stairs are merged at the lower height, the cheapest first, for as long as
the task could still receive its energy. What it has too much is then taken off the top.
"""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Final

import numpy as np

from cecsp.model import tolerances
from cecsp.model.efficiency import restrict
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result
from cecsp.model.schedule import Schedule, Segment, check
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.arrays import Floats
from cecsp.steadying.smoothing import smoothed

_MOST_SWEEPS: Final = 4
_MOST_STAIRS: Final = 1_000_000  # about two seconds
_FEW: Final = 3  # segments for each task
_SLACK: Final = 1e-9
_NO_WORSE: Final = 1e-11  # rounding


def steadied_result(instance: Instance, result: Result) -> Result:
    """Return the result with a steadier schedule, whose value is no worse."""
    if not result.schedule:
        return result
    if result.value is None or result.bound is None:
        return replace(result, schedule=steadied(instance, result.schedule))
    limited = (
        OBJECTIVES["capacity"].within(instance, result.value)
        if result.objective == "capacity"
        else instance
    )
    schedule = steadied(limited, result.schedule, result.objective)
    value = OBJECTIVES[result.objective].value(instance, schedule)
    if value > result.value + _NO_WORSE * abs(result.value):
        return result
    return replace(result, schedule=schedule, value=value, bound=min(result.bound, value))


def steadied(instance: Instance, schedule: Schedule, objective: str = "none") -> Schedule:
    """Return a checked schedule with no more segments."""
    calm = _calmed(instance, schedule, objective) or schedule
    if _count(calm) > _FEW * len(calm):
        smooth = _calmed(instance, smoothed(instance, calm, objective == "cost"), objective)
        calm = min(calm, smooth or calm, key=_count)
    return calm


def _count(schedule: Schedule) -> int:
    return sum(map(len, schedule.values()))


def _calmed(instance: Instance, schedule: Schedule, objective: str) -> Schedule | None:
    board = _Board(instance, schedule, objective)
    for _ in range(_MOST_SWEEPS):
        has_changed = False
        for task in sorted(instance.tasks, key=lambda task: task.deadline - task.release):
            if len(board.schedule[task.name]) > 1 and board.stairs_seen < _MOST_STAIRS:
                has_changed |= board.calm(task)
        if not has_changed:
            break
    return None if check(instance, board.schedule) else board.schedule


class _Board:
    """The capacity that is free between any two times at which something may change."""

    def __init__(self, instance: Instance, schedule: Schedule, objective: str) -> None:
        self._tariff = instance.tariff if objective == "cost" else None
        self._keeps_ends = objective == "completion"
        self.schedule, self.stairs_seen = dict(schedule), 0
        base = [Segment(*step) for step in instance.base.between(instance.start, instance.end)]
        segments = np.array([*base, *(each for own in schedule.values() for each in own)])
        dates = [(task.release, task.deadline) for task in instance.tasks]
        if self._tariff:
            dates += [step[:2] for step in self._tariff.between(instance.start, instance.end)]
        self._times = np.union1d(segments[:, :2], dates)
        first, stop = np.searchsorted(self._times, segments[:, :2].T)
        changes = np.zeros(len(self._times))
        np.add.at(changes, first, segments[:, 2])
        np.subtract.at(changes, stop, segments[:, 2])
        self._free = instance.capacity - np.cumsum(changes)[:-1]
        self._is_instant = np.diff(self._times) <= tolerances.INSTANT * instance.horizon / 100
        self._slack = _SLACK * instance.capacity

    def calm(self, task: Task) -> bool:
        """Give the task fewer segments if that is possible."""
        old = self.schedule[task.name]
        self._take(old, -1)
        deadline = min(old[-1].end, task.deadline) if self._keeps_ends else task.deadline
        stairs = self._stairs(task, task.release, old[0].start, deadline)
        new = _fewest_segments(task, *stairs, task.energy, may_shorten=True)
        if not (new and self._is_as_cheap(new, old)):
            new = self._within_each_price(task, old)
        is_better = 0 < len(new) < len(old) and self._is_as_cheap(new, old)
        self.schedule[task.name] = tuple(new) if is_better else old
        self._take(self.schedule[task.name], 1)
        return is_better

    def _is_as_cheap(self, new: Sequence[Segment], old: Sequence[Segment]) -> bool:
        if not (tariff := self._tariff):
            return True
        after, before = (
            sum(usage * tariff.integral(start, end) for start, end, usage in segments)
            for segments in (new, old)
        )
        return after <= before + _NO_WORSE / 2 * abs(before)

    def _within_each_price(self, task: Task, old: Sequence[Segment]) -> list[Segment]:
        """Calm the task, but keep its span and the energy that it receives at each price."""
        segments: list[Segment] = []
        for start, end, _ in (
            self._tariff.between(old[0].start, old[-1].end) if self._tariff else ()
        ):
            inside = [
                Segment(max(since, start), min(until, end), usage)
                for since, until, usage in old
                if since < end and start < until
            ]
            if len(inside) > 1:
                energy = sum((until - since) * task.rate(usage) for since, until, usage in inside)
                new = _fewest_segments(task, *self._stairs(task, start, start, end), energy, False)
                inside = new if 0 < len(new) < len(inside) and new[-1].end == end else inside
            for since, until, usage in inside:
                if segments and abs(segments[-1].usage - usage) <= tolerances.ROUNDING * usage:
                    since = segments.pop().start
                segments.append(Segment(since, until, usage))
        return segments

    def _take(self, segments: Sequence[Segment], sign: int) -> None:
        for start, end, usage in segments:
            first, stop = np.searchsorted(self._times, (start, end))
            self._free[first:stop] -= sign * usage

    def _stairs(
        self, task: Task, since: float, around: float, until: float
    ) -> tuple[Floats, Floats]:
        """Return the times and heights of the stretch around a time in which the task has room."""
        first, start, stop = np.searchsorted(self._times, (since, around, until))
        free = np.where(self._is_instant[first:stop], np.inf, self._free[first:stop])
        blocked = first + np.flatnonzero(free < task.min_usage - self._slack)
        begin = blocked[blocked < start].max(initial=first - 1) + 1
        end = blocked[blocked >= start].min(initial=stop)
        heights = free[begin - first : end - first].clip(task.min_usage, task.max_usage)
        changes = np.flatnonzero(np.diff(heights, prepend=-1.0))
        self.stairs_seen += len(changes)
        return self._times[np.append(begin + changes, end)], heights[changes]


def _fewest_segments(
    task: Task, times: Floats, heights: Floats, energy: float, may_shorten: bool
) -> list[Segment]:
    """Return segments under the stairs that give this energy, or none."""
    usages, rates = np.array(
        restrict(task.efficiency or [(0, 0), (task.max_usage,) * 2], task.min_usage, task.max_usage)
    ).T
    spare = float(np.interp(heights, usages, rates) @ np.diff(times)) - energy
    if not len(heights) or spare < -_SLACK * energy:
        return []
    stairs = _merge(times, heights, np.interp(heights, usages, rates), spare, may_shorten)
    start, end, height = np.array(stairs).T
    levels = np.union1d(usages, height)
    received = np.interp(np.minimum(levels[:, None], height), usages, rates) @ (end - start)
    rising = np.flatnonzero(np.diff(np.maximum.accumulate(received), prepend=-1.0) > 0)
    level = float(np.interp(energy, received[rising], levels[rising]))
    segments: list[Segment] = []
    for since, until, usage in stairs:
        usage, rate = min(usage, level), task.rate(min(usage, level))
        if segments and segments[-1].usage == usage:
            since = segments.pop().start
        missing = energy - sum((b - a) * task.rate(u) for a, b, u in segments)
        if (until - since) * rate > missing + _SLACK * energy:  # too much even at its least
            return [*segments, Segment(since, since + missing / rate, usage)]
        segments.append(Segment(since, until, usage))
    return segments


def _merge(
    times: Floats, heights: Floats, rates: Floats, spare: float, may_shorten: bool
) -> list[Segment]:
    """Merge neighbours, or drop the first or last stair, until the spare energy is used up."""
    # A stair is [start, end, height, rate]. Those at both ends are "off", and swallow others.
    stairs = [
        [*span, *rest]
        for span, *rest in zip(
            pairwise(times.tolist()), heights.tolist(), rates.tolist(), strict=True
        )
    ]
    if may_shorten:
        stairs = [[times[0], times[0], -1.0, 0.0], *stairs, [times[-1], times[-1], -1.0, 0.0]]
    count = len(stairs)
    before, after = list(range(-1, count - 1)), list(range(1, count + 1))

    def loss(left: int) -> float:
        one, other = stairs[left], stairs[after[left]]
        higher = one if one[3] > other[3] else other
        return abs(one[3] - other[3]) * (higher[1] - higher[0])

    queue = sorted((loss(left), left) for left in range(count - 1))
    while queue and queue[0][0] <= spare:
        lost, left = heapq.heappop(queue)
        right = after[left]
        if right >= count or lost != loss(left):
            continue
        spare -= lost
        stairs[left][1:] = stairs[right][1], *min(stairs[left][2:], stairs[right][2:])
        after[left], after[right], stairs[right][2] = after[right], count, -1.0
        if after[left] < count:
            before[after[left]] = left
            heapq.heappush(queue, (loss(left), left))
        if before[left] >= 0:
            heapq.heappush(queue, (loss(before[left]), before[left]))
    return [Segment(float(a), float(b), height) for a, b, height, _ in stairs if height >= 0]
