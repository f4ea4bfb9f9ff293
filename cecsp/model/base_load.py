"""What an instance's base load and windows say about its capacity."""

from collections.abc import Iterator

from cecsp.model import tolerances
from cecsp.model.instance import MAX_MAGNITUDE, Instance
from cecsp.model.schedule import Segment


def lasting_base(instance: Instance) -> list[Segment]:
    """Return the steps of the base load, less those that are one instant to the checker."""
    steps = instance.base.between(instance.start, instance.end)
    instant = tolerances.INSTANT * instance.horizon
    return [Segment(start, end, load) for start, end, load in steps if end - start > instant]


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
    for release, deadline in windows[1:]:
        if release >= end:
            yield start, end
            start = release
        end = max(end, deadline)
    yield start, end
