"""A short schedule of rigid jobs, which gives the rigid families their deadlines.

It shares nothing with the solver, so a better solver cannot change the instances.
"""

import random
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Final, NamedTuple

_PLACEMENTS: Final = 60_000  # of a job, over all trials: more give tighter deadlines, more slowly


class RigidJob(NamedTuple):
    """A job that starts after `release`, and must end `tail` before the makespan."""

    release: int
    duration: int
    tail: int
    usage: int


def short_makespan(rng: random.Random, jobs: Sequence[RigidJob], capacity: int) -> int:
    """Return the makespan of a list schedule, after moving jobs in the list while no worse."""
    order = sorted(jobs, key=lambda job: job.release - job.tail)
    best = _makespan(order, capacity)
    for _ in range(min(_PLACEMENTS // len(jobs), 4 * len(jobs) ** 2)):
        trial = order.copy()
        moved = trial.pop(rng.randrange(len(jobs)))
        trial.insert(rng.randrange(len(jobs)), moved)
        if (makespan := _makespan(trial, capacity)) <= best:
            order, best = trial, makespan
    return best


def _makespan(order: Sequence[RigidJob], capacity: int) -> int:
    """Start each job in turn as early as it fits."""
    dates, loads = [0], [0]  # each load holds from its date to the next
    makespan = 0
    for job in order:
        start = job.release
        step = bisect_right(dates, start) - 1
        while step < len(dates) and dates[step] < start + job.duration:
            if loads[step] + job.usage > capacity:
                start = dates[step + 1]
            step += 1
        end = start + job.duration
        for date in (start, end):
            after = bisect_right(dates, date)
            if dates[after - 1] != date:
                dates.insert(after, date)
                loads.insert(after, loads[after - 1])
        for step in range(bisect_left(dates, start), bisect_left(dates, end)):
            loads[step] += job.usage
        makespan = max(makespan, end + job.tail)
    return makespan
