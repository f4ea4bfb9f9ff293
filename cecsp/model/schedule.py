"""Schedules, and the check that every one passes before it is returned.

The check works in the user's units and shares no logic with the search. Its comparisons are
written so that NaN fails them.
"""

import reprlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, Task
from cecsp.model.tolerances import CHECK, INSTANT
from cecsp.model.values import as_python, is_time


class Segment(NamedTuple):
    """A span of time in which one task's usage is constant."""

    start: float
    end: float
    usage: float


Schedule = Mapping[str, Sequence[Segment]]
"""Each task's name, with its segments in order of time."""


def append_segment(segments: list[Segment], segment: Segment, tolerance: float = 0.0) -> None:
    """Add a task's next segment, or prolong the last if their usages are within the tolerance."""
    if segments and abs(segments[-1].usage - segment.usage) <= tolerance:
        last = segments[-1]
        segments[-1] = Segment(last.start, segment.end, last.usage)
    else:
        segments.append(segment)


def check(instance: Instance, schedule: Schedule) -> list[str]:
    """Return every way in which the schedule breaks the instance: none, if it is valid."""
    schedule = as_schedule(schedule)
    names = {task.name for task in instance.tasks}
    found = [f"task {name!r} is not in the instance" for name in schedule if name not in names]
    horizon = instance.horizon
    for task in instance.tasks:
        faults = _task_faults(task, schedule.get(task.name, ()), horizon, instance.capacity)
        found += [f"task {task.name!r} {fault}" for fault in faults]
    return found + [
        f"the load {load:.12g} exceeds the capacity {instance.capacity:g} "
        f"from {start:.12g} to {end:.12g}"
        for start, end, load in total_load(instance, schedule)
        if not load <= instance.capacity * (1 + CHECK)
    ]


def as_schedule(given: Any) -> Schedule:
    """Return anyone's schedule in Python's own types, or raise `InstanceError`."""
    if not hasattr(given, "items"):
        raise InstanceError(
            f"the schedule is {reprlib.repr(given)}; give a dict of each task's segments"
        )
    return {as_python(name): tuple(_as_segments(name, rows)) for name, rows in given.items()}


def _as_segments(name: str, rows: Any) -> list[Segment]:
    try:
        rows = () if rows is None else as_python(rows)
        return [Segment(_as_float(a), _as_float(b), _as_float(usage)) for a, b, usage in rows]
    except (TypeError, ValueError, OverflowError):
        raise InstanceError(
            f"task {as_python(name)!r}: the segments are {reprlib.repr(rows)}; "
            "give numbers (start, end, usage) for each"
        ) from None


def _as_float(value: Any) -> float:
    if type(value) is not float and (is_time(value) or not isinstance(as_python(value), Real)):
        raise TypeError
    return float(value)  # in float32, the check's own rounding would exceed its tolerance


def _task_faults(
    task: Task, segments: Sequence[Segment], horizon: float, capacity: float
) -> Iterator[str]:
    if not segments:
        yield "is not scheduled"
        return
    first, last = segments[0].start, segments[-1].end
    if not first >= task.release - CHECK * horizon:
        yield f"starts at {first:.12g}, before its release {task.release:.12g}"
    if not last <= task.deadline + CHECK * horizon:
        yield f"ends at {last:.12g}, after its deadline {task.deadline:.12g}"
    for (_, stop, _), (resume, _, _) in pairwise(segments):
        if not abs(resume - stop) <= INSTANT * horizon:
            yield f"has a gap or an overlap between {stop:.12g} and {resume:.12g}"
    received = 0.0
    for start, end, usage in segments:
        if not end > start:
            yield f"has an empty or reversed segment at {start:.12g}"
        if not task.min_usage - CHECK * capacity <= usage <= task.max_usage + CHECK * capacity:
            yield (
                f"uses {usage:.12g} at {start:.12g}, "
                f"outside its range {task.min_usage:g} to {task.max_usage:g}"
            )
        received += (end - start) * task.rate(usage)
    if not abs(received - task.energy) <= CHECK * task.energy:
        yield f"receives the energy {received:.12g}, not {task.energy:.12g}"


def total_load(instance: Instance, schedule: Schedule) -> Iterator[Segment]:
    """Yield the base load plus all usages, between any two changes that are not one instant."""
    changes: defaultdict[float, float] = defaultdict(float)
    for segments in schedule.values():
        for start, end, usage in segments:
            changes[start] += usage
            changes[end] -= usage
    # The base load stays out of the running sum, whose other terms it could drown.
    bases = {start: base for start, _, base in instance.base.between(instance.start, instance.end)}
    bases[instance.end] = 0.0
    instant = INSTANT * instance.horizon
    load = base = 0.0
    for time, later in pairwise(sorted({*changes, *bases})):
        load += changes[time]
        base = bases.get(time, base)
        if later - time > instant:
            yield Segment(time, later, load + base)
