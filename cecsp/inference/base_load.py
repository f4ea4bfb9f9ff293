"""The base load as *fixed* tasks: rigid ones that fill their windows.

On a capacity of 10, a base load of 2 until 6 h and then of 5 leaves the tasks a room of 8, and is
a fixed task of usage 3 from 6 h on. So no test and no search needs to know of base loads.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cecsp.model import tolerances
from cecsp.model.instance import MAX_MAGNITUDE, Instance
from cecsp.model.schedule import Segment


class Fixed(NamedTuple):
    room: float
    """The capacity less the lowest base load."""
    segments: list[Segment]
    """The rest of the base load, wherever some task may run."""


def lasting_base(instance: Instance) -> list[Segment]:
    """Return the steps of the base load, less those that are one instant to the checker."""
    steps = instance.base.between(instance.start, instance.end)
    instant = tolerances.INSTANT * instance.horizon
    return [Segment(*step) for step in steps if step[1] - step[0] > instant]


def ample_capacity(instance: Instance) -> float:
    """Return a capacity beyond which more is of no use."""
    total = highest_base(instance) + sum(task.max_usage for task in instance.tasks)
    return min(total, MAX_MAGNITUDE) or 1.0


def highest_base(instance: Instance) -> float:
    """Return the peak of the base load, or 0 if that is more."""
    return max([0.0, *(step.usage for step in lasting_base(instance))])


def fix_base_load(instance: Instance) -> Fixed:
    """Leave out what is too small to tell from rounding, which only makes the instance easier."""
    if not instance.base_load:
        return Fixed(instance.capacity, [])
    steps = [step for span in open_spans(instance) for step in instance.base.between(*span)]
    lowest = min((load for _, _, load in steps), default=0.0)
    # The room may be a small difference of large numbers.
    noise = tolerances.ROUNDING * max(instance.capacity, abs(lowest))
    instant = tolerances.INSTANT * instance.horizon
    return Fixed(
        max(instance.capacity - lowest, 0.0) + noise,
        [
            Segment(start, end, load - lowest)
            for start, end, load in steps
            if end - start > instant and load - lowest > noise
        ],
    )


def open_spans(instance: Instance) -> Iterator[tuple[float, float]]:
    """Yield the stretches of time that overlapping windows cover."""
    windows = sorted((task.release, task.deadline) for task in instance.tasks)
    start, end = windows[0]
    for release, deadline in windows[1:]:
        if release >= end:
            yield start, end
            start = release
        end = max(end, deadline)
    yield start, end
