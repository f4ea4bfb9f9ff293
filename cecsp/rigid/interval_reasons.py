"""Energetic reasoning on one interval, with its reason. Time-tabling is the case of length 1.

A task's *overlap* is the least time that it spends within the interval, wherever it starts. If
usage times overlap, summed over the tasks, exceeds the interval's area, that is an overload. If the
others leave a task less room than it needs at its earliest start, it must start later.

A reason cites the weakest bounds that still give the overlaps, so that a nogood holds at more
nodes. For example, a task of duration 5 that is fixed at 3 covers the interval ``[6, 7]``. The
reason is not that it starts at 3, but [s >= 2] and [s <= 6].
"""

from typing import Final

from cecsp.kernels import inner_kernel
from cecsp.rigid.trail import CONFLICT, EFFORT, FACTS, FORWARDS, NONE, Trail, because, cite, push
from cecsp.scaled.arrays import Floats
from cecsp.scaled.problem import CAPACITY

_EFFORT_PER_TASK: Final = 3
_KEPT_EXCESS: Final = (CAPACITY - 1) / 2
"""What a weakened overload keeps for each unit of time, so that rounding cannot undo it."""


@inner_kernel
def apply_interval(
    trail: Trail, resources: Floats, resource: int, side: int, start: int, end: int, pushed: int
) -> bool:
    """Raise the view `pushed` as far as the interval demands. Return False on a conflict.

    If `pushed` is `NONE`, the caller has found the interval overloaded, and that is the conflict.
    """
    usages = resources[resource]
    reason_begin = trail.tally[FACTS]
    if side == FORWARDS:
        because(trail, resource, start, end)
    else:
        because(trail, resource, -end, -start)
    trail.tally[EFFORT] += _EFFORT_PER_TASK * len(usages)

    free_area = CAPACITY * (end - start)
    for view in range(side, len(trail.bound), 2):
        if view != pushed:
            free_area -= usages[view // 2] * _overlap(trail, view, start, end)
    excess = -free_area

    room = 0  # the longest time that the pushed task can spend within the interval
    if pushed != NONE:
        usage = usages[pushed // 2]
        duration = trail.duration[pushed]
        room = max(0, int(free_area / usage))
        earliest_end = trail.bound[pushed] + duration
        if room >= min(duration, end - start) or earliest_end - start <= room:
            return True
        if end - room <= trail.bound[pushed]:
            return True
        # From this start until ``end - room``, it would spend a unit more there and overload it.
        cite(trail, pushed, start + room + 1 - duration)
        excess += usage * (room + 1)

    _cite_overlaps(trail, usages, side, start, end, pushed, excess)
    if pushed == NONE:
        trail.tally[CONFLICT] = reason_begin
        return False
    return push(trail, pushed, end - room, reason_begin)


@inner_kernel
def _cite_overlaps(
    trail: Trail, usages: Floats, side: int, start: int, end: int, pushed: int, excess: float
) -> None:
    """Cite the overlaps of all tasks but the pushed one, less what the overload can do without."""
    spare = excess - _KEPT_EXCESS * (end - start)
    for view in range(side, len(trail.bound), 2):
        usage = usages[view // 2]
        overlap = _overlap(trail, view, start, end)
        if view == pushed or usage == 0 or overlap == 0:
            continue
        duration = trail.duration[view]
        # The overlap that the root gives costs no fact, so none of it is worth waiving.
        at_root = min(trail.root[view] - start, end + trail.root[view ^ 1]) + duration
        waivable = overlap - max(at_root, 0)
        waived = int(max(0.0, min(spare / usage, float(waivable))))
        spare -= usage * waived
        needed = overlap - waived
        if needed > 0:
            cite(trail, view, start + needed - duration)  # it ends at start + needed or later
            cite(trail, view ^ 1, needed - duration - end)  # it starts by end - needed


@inner_kernel
def _overlap(trail: Trail, view: int, start: int, end: int) -> int:
    """Return the least time that the task spends within the interval."""
    duration = trail.duration[view]
    earliest_end = trail.bound[view] + duration
    latest_start = -trail.bound[view ^ 1] - duration
    return max(0, min(min(duration, end - start), min(earliest_end - start, end - latest_start)))
