"""Schedules, and the check that every one passes before it is returned.

The check works in the user's units and shares no logic with the search. Its comparisons are
written so that NaN fails them.
"""

import math
import reprlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any, Final, NamedTuple

from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.model.tolerances import CHECK, ENERGY_MARGIN, INSTANT, REACH
from cecsp.model.values import as_python, is_time

_ROUNDINGS: Final = 4  # that a time may have been through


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
    return faults_of(instance, schedule, may_fall_short=False)


def faults_of(instance: Instance, schedule: Schedule, may_fall_short: bool) -> list[str]:
    """Like `check`. If tasks may fall short, each may get less than its energy, or no segment."""
    schedule = as_schedule(schedule)
    names = {task.name for task in instance.tasks}
    found = [f"task {name!r} is not in the instance" for name in schedule if name not in names]
    time_scales = instance.time_scales()
    for task, time_scale in paced(zip(instance.tasks, time_scales, strict=True)):
        segments = schedule.get(task.name, ())
        faults = _task_faults(task, segments, time_scale, instance.capacity, may_fall_short)
        found += [f"task {task.name!r} {fault}" for fault in faults]
    return found + [
        f"the load {load:.12g} exceeds the capacity {instance.capacity:g} "
        f"from {start:.12g} to {end:.12g}"
        for start, end, load in _total_load(instance, schedule, time_scales)
        if not load <= instance.capacity * (1 + CHECK)
    ]


def received_energy(task: Task, segments: Sequence[Segment]) -> float:
    return sum((end - start) * task.rate(usage) for start, end, usage in segments)


def misses_an_energy(instance: Instance, schedule: Schedule) -> bool:
    """Tell whether a valid schedule misses one by more than bounds waive, so that none binds it.

    Only what the checker forgives counts. A task that openly falls short is no excuse.
    """
    for task in instance.tasks:
        received = received_energy(task, schedule.get(task.name, ()))
        if ENERGY_MARGIN * task.energy < abs(received - task.energy) <= CHECK * task.energy:
            return True
    return False


def as_schedule(given: Any) -> Schedule:
    """Return anyone's schedule in Python's own types, or raise `InstanceError`."""
    if not hasattr(given, "items"):
        raise InstanceError(
            f"the schedule is {reprlib.repr(given)}; give a dict of each task's segments"
        )
    return {as_python(name): tuple(_as_segments(name, rows)) for name, rows in paced(given.items())}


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


def is_within(earlier: float, later: float, tolerance: float) -> bool:
    """Tell whether the later time is so by no more than the tolerance, or than rounding."""
    excess = later - earlier
    return excess <= tolerance or excess <= _ROUNDINGS * math.ulp(min(abs(earlier), abs(later)))


def _task_faults(
    task: Task,
    segments: Sequence[Segment],
    time_scale: float,
    capacity: float,
    may_fall_short: bool,
) -> Iterator[str]:
    if not segments:
        if not may_fall_short:
            yield "is not scheduled"
        return
    first, last = segments[0].start, segments[-1].end
    if not is_within(first, task.release, CHECK * time_scale):
        yield f"starts at {first:.12g}, before its release {task.release:.12g}"
    if not is_within(task.deadline, last, CHECK * time_scale):
        yield f"ends at {last:.12g}, after its deadline {task.deadline:.12g}"
    instant = INSTANT * time_scale
    for (_, stop, _), (resume, _, _) in pairwise(segments):
        if resume != stop and not (
            is_within(stop, resume, instant) and is_within(resume, stop, instant)
        ):
            hint = "; a pause is a segment of usage 0" if task.may_pause and resume > stop else ""
            yield f"has a gap or an overlap between {stop:.12g} and {resume:.12g}{hint}"
    received, slack = 0.0, CHECK * min(capacity, REACH * task.max_usage)
    for start, end, usage in segments:
        if not end > start:
            yield f"has an empty or reversed segment at {start:.12g}"
        is_pause = task.may_pause and usage == 0
        if not is_pause and not task.min_usage - slack <= usage <= task.max_usage + slack:
            hint = "; a pause needs may_pause" if usage == 0 else ""
            yield (
                f"uses {usage:.12g} at {start:.12g}, "
                f"outside its range {task.min_usage:g} to {task.max_usage:g}{hint}"
            )
        received += (end - start) * task.rate(usage)
    is_short = may_fall_short and received < task.energy
    if not is_short and not abs(received - task.energy) <= CHECK * task.energy:
        yield f"receives the energy {received:.12g}, not {task.energy:.12g}"


def total_load(instance: Instance, schedule: Schedule) -> Iterator[Segment]:
    """Yield the base load plus all usages, between any two changes that are not one instant.

    The shortest task that changes at either end says what an instant is. For the base load, which
    concerns all tasks, the shortest of all does.
    """
    return _total_load(instance, schedule, instance.time_scales())


def _total_load(
    instance: Instance, schedule: Schedule, time_scales: list[float]
) -> Iterator[Segment]:
    scale_of = {
        task.name: each for task, each in paced(zip(instance.tasks, time_scales, strict=True))
    }
    finest = min(time_scales)
    changes: defaultdict[float, float] = defaultdict(float)
    scale_at: dict[float, float] = {}
    # The shortest tasks come last, and so have the last word.
    for name in paced(sorted(schedule, key=lambda name: -scale_of.get(name, finest))):
        time_scale = scale_of.get(name, finest)
        for start, end, usage in schedule[name]:
            changes[start] += usage
            changes[end] -= usage
            scale_at[start] = scale_at[end] = time_scale
    # The base load stays out of the running sum, whose other terms it could drown.
    bases = {start: base for start, _, base in instance.base.between(instance.start, instance.end)}
    bases[instance.end] = 0.0
    scale_at |= dict.fromkeys(bases, finest)
    load = base = 0.0
    for time, later in paced(pairwise(sorted(scale_at))):
        load += changes[time]
        base = bases.get(time, base)
        if not is_within(time, later, INSTANT * min(scale_at[time], scale_at[later])):
            yield Segment(time, later, load + base)
