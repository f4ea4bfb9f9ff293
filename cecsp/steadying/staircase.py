"""Few segments for one task, by bottom-up merging of the stairs that it may use.

The most that a task may use is a *staircase* over time. Under all of it the task would receive its
energy and some *spare*. Two neighbouring stairs merge at the lower height, which loses energy.
The merge that loses least comes first, until the spare pays for no more. What is left of the spare
is then taken off the top, as in water-filling.

Here a kiln needs 12 and could receive 15. Lowering the 5 to 4 loses 1, and the next merge would
lose more than the 2 that remain. So those come off the top:

>>> kiln = Task("kiln", 0, 6, 12, 1, 5)
>>> stairs = Staircase(times=np.array([0.0, 4, 5, 6]), heights=np.array([1.5, 5, 4]))
>>> [tuple(each) for each in fewest_segments(kiln, stairs, 12, may_shorten=False)]
[(0.0, 4.0, 1.5), (4.0, 6.0, 3.0)]
"""

import heapq
from dataclasses import dataclass
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from cecsp.model.instance import Task
from cecsp.model.schedule import Segment, append_segment
from cecsp.scaled.arrays import Floats

_ENERGY_SLACK: Final = 1e-9
"""The share of its energy by which a task may be off, so that rounding spoils no exact fit."""

_OFF: Final = -1.0
"""The height of a stair in which the task does not run: below any usage, even one of 0."""


class Staircase(NamedTuple):
    """A task may use up to ``heights[k]`` from ``times[k]`` to ``times[k + 1]``."""

    times: Floats
    heights: Floats
    """All are within the task's range of usages."""


@dataclass(slots=True)
class _Stair:
    start: float
    end: float
    height: float
    rate: float
    """The energy that the task receives in a unit of time at this height."""


def fewest_segments(
    task: Task, staircase: Staircase, energy: float, may_shorten: bool
) -> list[Segment]:
    """Return segments under the stairs that give this energy, or none if the stairs are too low.

    With `may_shorten`, stairs at either end may be left out. The greedy merging does not always
    find the very fewest segments.
    """
    times, heights = staircase
    curve_usages, curve_rates = np.array(task.curve()).T
    rates = np.interp(heights, curve_usages, curve_rates)
    spare = float(rates @ np.diff(times)) - energy
    if len(heights) == 0 or spare < -_ENERGY_SLACK * energy:
        return []
    spans = pairwise(times.tolist())
    stairs = [
        _Stair(start, end, height, rate)
        for (start, end), height, rate in zip(spans, heights.tolist(), rates.tolist(), strict=True)
    ]
    if may_shorten:  # to merge with a stair that is off is to be left out
        start, end = stairs[0].start, stairs[-1].end
        stairs = [_Stair(start, start, _OFF, 0.0), *stairs, _Stair(end, end, _OFF, 0.0)]
    merged = [
        Segment(stair.start, stair.end, stair.height)
        for stair in _merge(stairs, spare)
        if stair.height != _OFF
    ]
    if not merged:  # the energy is lost in the rounding of the spare
        return []
    return _without_spare(task, merged, energy)


def _loss(left: _Stair, right: _Stair) -> float:
    """Return the energy that is lost if these neighbours merge."""
    higher = left if left.rate > right.rate else right
    return abs(left.rate - right.rate) * (higher.end - higher.start)


def _merge(stairs: list[_Stair], spare: float) -> list[_Stair]:
    """Merge neighbours in place, the least loss first, and return the stairs that remain."""
    # A doubly linked list of the places in `stairs`. A merged pair lives on in its left place.
    following = {place: place + 1 for place in range(len(stairs) - 1)}
    preceding = {right: left for left, right in following.items()}
    swallowed = set()
    queue = [(_loss(stairs[left], stairs[right]), left) for left, right in following.items()]
    heapq.heapify(queue)
    while queue:
        loss, left = heapq.heappop(queue)
        if loss > spare:
            break
        if left not in following or loss != _loss(stairs[left], stairs[following[left]]):
            continue  # one of the two has merged with another since this entry was made
        spare -= loss
        right = following.pop(left)
        lower = stairs[right] if stairs[right].height < stairs[left].height else stairs[left]
        stairs[left] = _Stair(stairs[left].start, stairs[right].end, lower.height, lower.rate)
        swallowed.add(right)
        if right in following:
            after = following.pop(right)
            following[left] = after
            preceding[after] = left
            heapq.heappush(queue, (_loss(stairs[left], stairs[after]), left))
        if left in preceding:
            before = preceding[left]
            heapq.heappush(queue, (_loss(stairs[before], stairs[left]), before))
    return [stair for place, stair in enumerate(stairs) if place not in swallowed]


def _without_spare(task: Task, stairs: list[Segment], energy: float) -> list[Segment]:
    """Cut the stairs off at the level at which the task receives just this energy."""
    start, end = stairs[0].start, stairs[-1].end
    least_rate = task.rate(task.min_usage)
    if (end - start) * least_rate > energy * (1 + _ENERGY_SLACK):  # no level is low enough
        return [Segment(start, start + energy / least_rate, task.min_usage)]
    level = _lowest_level(task, stairs, energy)
    segments: list[Segment] = []
    for stair in stairs:
        append_segment(segments, Segment(stair.start, stair.end, min(stair.usage, level)))
    return segments


def _lowest_level(task: Task, stairs: list[Segment], energy: float) -> float:
    """Return the lowest cap on the usage under which the stairs still give this energy."""
    curve_usages, curve_rates = np.array(task.curve()).T
    starts, ends, heights = np.array(stairs).T
    levels = np.union1d(curve_usages, heights)  # between two of them, the energy is linear
    capped = np.minimum(levels[:, np.newaxis], heights)
    received = np.interp(capped, curve_usages, curve_rates) @ (ends - starts)
    wanted = min(energy, received.max())  # an exact fit may be short by rounding
    enough = np.flatnonzero(received >= wanted)[0]
    if enough == 0:
        return float(levels[0])
    around = [enough - 1, enough]
    return float(np.interp(wanted, received[around], levels[around]))
