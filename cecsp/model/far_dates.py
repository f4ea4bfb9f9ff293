"""Brings in the dates that stand for "any time", such as a deadline of 999999999.

After the last date and the last change of a series, all times are alike. Any schedule can be
squeezed there, with no higher peak, no other cost and no later end: idle time is cut out, and
time in which all tasks crawl is sped up. So there is a date by which some best schedule has ended.
The same holds backwards for releases, unless an early end counts.

>>> tasks = [Task("kiln", 0, 4, 8, 2, 4), Task("van", 1, 999999999, 6, 2, 3)]
>>> without_far_dates(Instance(5, tasks)).end
10.0
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Final

from cecsp.model.base_load import covered_time
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.model.series import Series

_AMPLE: Final = 2  # times what is needed, so that no exact fit arises
_FAR: Final = 10  # windows that would shrink by a smaller factor do no harm


def without_far_dates(
    instance: Instance, tariff: Series | None = None, keeps_releases: bool = False
) -> Instance:
    """Return an instance with the same verdict and optimum, whose schedules are the given one's."""
    tasks, start, end = instance.tasks, instance.start, instance.end
    base = list(instance.base.between(start, end))
    if not base:
        return instance
    prices = list(tariff.between(start, end)) if tariff else []
    changes = [time for time, _, _ in paced(base[1:] + prices[1:])]
    releases, deadlines = [task.release for task in tasks], [task.deadline for task in tasks]
    (*_, first_load), (*_, last_load) = base[0], base[-1]

    durations = [_slowest_run(task, instance.capacity - last_load) for task in paced(tasks)]
    last = _last_needed(deadlines, durations, max(releases + changes))
    first = start
    if not keeps_releases:
        durations = [_slowest_run(task, instance.capacity - first_load) for task in paced(tasks)]
        mirrored = [-release for release in releases]
        first = -_last_needed(mirrored, durations, -min(last, *deadlines, *changes))
    if (first, last) == (start, end):
        return instance
    nearer = [
        replace(task, release=max(task.release, first), deadline=min(task.deadline, last))
        for task in paced(tasks)
    ]
    near = replace(instance, tasks=nearer)
    return near if _FAR * covered_time(near) < covered_time(instance) else instance


def _last_needed(deadlines: Sequence[float], durations: Sequence[float], quiet: float) -> float:
    """Return a time by which all can have ended, if only deadlines follow the time `quiet`."""
    later = [pair for pair in paced(zip(deadlines, durations, strict=True)) if pair[0] > quiet]
    latest_first = sorted(later, reverse=True)
    needs = list(accumulate(duration for _, duration in latest_first))
    for (deadline, _), needed in zip(reversed(latest_first), reversed(needs), strict=True):
        if quiet < quiet + _AMPLE * needed < deadline:
            return quiet + _AMPLE * needed
        quiet = max(quiet, deadline)
    return max(deadlines)


def _slowest_run(task: Task, room: float) -> float:
    """Return the longest time that the task needs to run for, where nothing changes."""
    (usage, rate), *higher = task.curve(room)
    if usage == 0 and rate == 0:
        # On the first piece, twice the usage for half the time costs and gives the same.
        # Without any room it gets nothing there, so any duration is enough.
        _, rate = higher[0] if room > 0 and higher else task.curve()[-1]
    return task.energy / rate if rate > 0 else math.inf
