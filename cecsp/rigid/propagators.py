"""What follows from the bounds at a node, compiled. `rules_plain` states the same rules legibly.

A `side` is 0 with time running forwards, and 1 backwards. Each rule raises earliest starts,
cites the facts that it used, and returns False on a conflict.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.rigid.grid import Rectangles
from cecsp.rigid.trail import (
    CONFLICT,
    EFFORT,
    FACTS,
    NEVER,
    NONE,
    PAIR,
    TWINS,
    Trail,
    because,
    cite,
    push,
)
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY

REACH: Final = 120  # an interval holds no more bounds, or long horizons would cost their square


class Rules(NamedTuple):
    usages: Floats
    """A row for each resource: the true usages, then rounded ones."""
    rivals: Indices
    """For each task, those that it cannot overlap, closed by `NONE`."""
    follower: Indices
    """For each view, that of an interchangeable task which is no smaller, or `NONE`."""
    order: Indices
    """The views by their inner bounds, and by their outer ones. Both change little at a time."""
    profile: Floats

    @classmethod
    def of(cls, rectangles: Rectangles) -> "Rules":
        release, deadline, _, usage = rectangles
        size, (early, late) = len(usage), 2 * rectangles.twins().T
        may_meet = (release < deadline[:, None]) & (release[:, None] < deadline)
        clashes = may_meet & (usage + usage[:, None] > CAPACITY) & ~np.eye(size, dtype=bool)
        rivals = -np.sort(-np.where(clashes, np.arange(size), NONE))
        follower = np.full(2 * size, NONE)
        follower[early], follower[late + 1] = late, early + 1
        order = np.tile(np.arange(2 * size), (2, 1))
        return cls(rectangles.resources(), rivals, follower, order, np.empty((2, 2 * size)))


@inner_kernel
def _overlap(trail: Trail, view: int, start: int, end: int) -> int:
    """Return the least time that the task spends within the interval."""
    duration = trail.duration[view]
    early, late = trail.bound[view] + duration - start, end + trail.bound[view ^ 1] + duration
    return max(0, min(min(duration, end - start), min(early, late)))


@inner_kernel
def _fill(
    trail: Trail, rules: Rules, resource: int, side: int, start: int, end: int, pushed: int
) -> bool:
    """Apply what the least overlaps with an interval imply for the view `pushed`, or for all."""
    usages, first, free = rules.usages[resource], trail.tally[FACTS], CAPACITY * (end - start)
    because(trail, resource, -end if side else start, -start if side else end)
    trail.tally[EFFORT] += 3 * len(usages)
    for view in range(side, len(trail.bound), 2):
        if view != pushed:
            free -= usages[view // 2] * _overlap(trail, view, start, end)
    room, spare = 0, -free
    if pushed != NONE:
        room = max(0, int(free / usages[pushed // 2]))
        spare += usages[pushed // 2] * (room + 1)
        duration = trail.duration[pushed]
        if room >= min(duration, end - start) or trail.bound[pushed] + duration - start <= room:
            return True
        if end - room <= trail.bound[pushed]:
            return True
        cite(trail, pushed, start + room + 1 - duration)
    # What is not needed for the overload is left out, so that the reason holds at more nodes.
    spare -= (CAPACITY - 1) / 2 * (end - start)
    for view in range(side, len(trail.bound), 2):
        usage, overlap = usages[view // 2], _overlap(trail, view, start, end)
        if view == pushed or usage == 0 or overlap == 0:
            continue
        duration = trail.duration[view]
        always = min(trail.root[view] - start, end + trail.root[view ^ 1]) + duration
        waived = int(max(0.0, min(spare / usage, float(overlap - max(always, 0)))))
        spare -= usage * waived
        if waived < overlap:
            cite(trail, view, start + overlap - waived - duration)
            cite(trail, view ^ 1, overlap - waived - duration - end)
    if pushed == NONE:
        trail.tally[CONFLICT] = first
        return False
    return push(trail, pushed, end - room, first)


@inner_kernel
def _sort(trail: Trail, order: Indices, side: int, shift: int) -> None:
    """Sort the views by earliest start and latest end, or with `shift` 1 by the inner bounds."""
    for place in range(1, len(order)):
        view = order[place]
        time = _time(trail, view, side, shift)
        while place > 0 and _time(trail, order[place - 1], side, shift) > time:
            order[place] = order[place - 1]
            place -= 1
        order[place] = view


@inner_kernel
def _time(trail: Trail, view: int, side: int, shift: int) -> int:
    time = trail.bound[view] + shift * trail.duration[view]
    return time if view & 1 == side else -time


@inner_kernel
def time_table(trail: Trail, rules: Rules, side: int) -> bool:
    """Move each task off the times at which the compulsory parts leave it no room."""
    usages, order, bound = rules.usages[0], rules.order[0], trail.bound
    times, loads = rules.profile[0], rules.profile[1]
    _sort(trail, order, 0, 1)
    count, load, peak = 0, 0.0, 0.0
    for place in range(len(order)):
        view = order[len(order) - 1 - place if side else place]
        if bound[view] + bound[view ^ 1] + 2 * trail.duration[view] > 0:
            load += -usages[view // 2] if view & 1 == side else usages[view // 2]
            time = _time(trail, view, side, 1)
            if count == 0 or times[count - 1] < time:
                count += 1
            times[count - 1], loads[count - 1] = time, load
    for place in range(count - 1):
        peak = max(peak, loads[place])
        if loads[place] > CAPACITY:
            middle = int(times[place] + times[place + 1]) // 2
            return _fill(trail, rules, 0, side, middle, middle + 1, NONE)
    trail.tally[EFFORT] += len(order) * 3
    for view in range(side, len(bound), 2):
        duration, most = trail.duration[view], CAPACITY - usages[view // 2]
        latest, place = -bound[view ^ 1] - duration, 0
        if peak <= most or bound[view] == latest:
            continue
        while place + 8 < count and times[place + 8] <= bound[view]:
            place += 8
        while place < count - 1:
            if times[place] >= min(bound[view] + duration, latest):
                break
            if loads[place] <= most or times[place + 1] <= bound[view]:
                place += 1
                continue
            before, end = bound[view], min(int(times[place + 1]), bound[view] + duration)
            if not _fill(trail, rules, 0, side, end - 1, end, view):
                return False
            place += bound[view] == before
    return True


@inner_kernel
def order_pairs(trail: Trail, rules: Rules, view: int) -> bool:
    """After a change of this view, order its task and each rival if only one order is left."""
    bound, duration, side = trail.bound, trail.duration, view & 1
    for task in rules.rivals[view // 2]:
        if task == NONE:
            break
        trail.tally[EFFORT] += 1
        other = 2 * task + side
        for early, late in ((view, other), (other, view), (view ^ 1, other ^ 1)):
            latest_start, end = -bound[early ^ 1] - duration[early], bound[early] + duration[early]
            if latest_start - duration[late] < bound[late] < end:
                first = trail.tally[FACTS]
                cite(trail, late, latest_start - duration[late] + 1)
                cite(trail, early ^ 1, bound[early ^ 1])
                cite(trail, early, bound[early])
                because(trail, PAIR, early // 2, late // 2)
                if not push(trail, late, end, first):
                    return False
    follower, first = rules.follower[view], trail.tally[FACTS]
    if follower == NONE or bound[follower] >= bound[view]:
        return True
    cite(trail, view, bound[view])
    because(trail, TWINS, view // 2, follower // 2)
    return push(trail, follower, bound[view], first)


@inner_kernel
def check_intervals(trail: Trail, rules: Rules, side: int) -> bool:
    """From each earliest start to each latest end, add up the tasks that must have ended."""
    order, bound = rules.order[1], trail.bound
    _sort(trail, order, 0, 0)
    if side:
        order = order[::-1]
    for resource in range(len(rules.usages)):
        usages, previous = rules.usages[resource], NEVER
        for place in range(len(order)):
            opener = order[place]
            start = bound[opener]
            if opener & 1 != side or start == previous or usages[opener // 2] == 0:
                continue
            previous, demand = start, 0.0
            trail.tally[EFFORT] += min(len(order) - place, REACH) // 2
            for closer in order[place : place + REACH]:
                if closer & 1 != side:
                    inside = trail.duration[closer] + min(0, bound[closer ^ 1] - start)
                    demand += usages[closer // 2] * max(0, inside)
                    if demand > CAPACITY * (-bound[closer] - start):
                        return _fill(trail, rules, resource, side, start, -bound[closer], NONE)
    return True
