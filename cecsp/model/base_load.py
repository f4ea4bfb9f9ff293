"""What an instance's base load and windows say about its capacity."""

from collections.abc import Iterator

from cecsp.model import tolerances
from cecsp.model.instance import MAX_MAGNITUDE, Instance
from cecsp.model.pacing import paced
from cecsp.model.schedule import Segment, is_within


def shortest_instant(instance: Instance) -> float:
    """Return a length of time that is one instant to every task."""
    return tolerances.INSTANT * min(instance.time_scales())


def lasting_base(instance: Instance) -> list[Segment]:
    """Return the steps of the base load, less those that are one instant to the checker."""
    steps = instance.base.between(instance.start, instance.end)
    instant = shortest_instant(instance) if instance.base_load else 0.0
    return [Segment(*step) for step in steps if not is_within(*step[:2], instant)]


def highest_base(instance: Instance) -> float:
    """Return the peak of the base load, or 0 if that is more."""
    return max([0.0, *(step.usage for step in lasting_base(instance))])


def ample_capacity(instance: Instance) -> float:
    """Return a capacity beyond which more is of no use."""
    total = highest_base(instance) + sum(task.max_usage for task in instance.tasks)
    return min(total, MAX_MAGNITUDE) or 1.0


def open_spans(instance: Instance) -> Iterator[tuple[float, float]]:
    """Yield the spans of time that overlapping windows cover."""
    windows = sorted((task.release, task.deadline) for task in instance.tasks)
    start, end = windows[0]
    for release, deadline in paced(windows[1:]):
        if release >= end:
            yield start, end
            start = release
        end = max(end, deadline)
    yield start, end


def covered_time(instance: Instance) -> float:
    """Return for how long some window is open."""
    return sum(end - start for start, end in open_spans(instance))
