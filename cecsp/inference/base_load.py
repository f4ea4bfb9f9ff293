"""The base load as *fixed* tasks: rigid ones that fill their windows.

On a capacity of 10, a base load of 2 until 6 h and then of 5 leaves the tasks a room of 8, and is
a fixed task of usage 3 from 6 h on. So no test and no search needs to know of base loads.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cecsp.model import tolerances
from cecsp.model.instance import Instance
from cecsp.model.schedule import Segment


class Fixed(NamedTuple):
    room: float
    """The capacity less the lowest base load."""
    segments: list[Segment]
    """The rest of the base load, wherever some task may run."""


def highest_base(instance: Instance) -> float:
    """Return the peak of the base load, or 0 if that is more."""
    steps = instance.base.between(instance.start, instance.end)
    return max([0.0, *(load for _, _, load in steps)])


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
