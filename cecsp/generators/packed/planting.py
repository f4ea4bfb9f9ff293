"""The packed families. Each rectangle of a packing becomes a task, or a part of the base load."""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

from cecsp.generators.packed import devices
from cecsp.generators.packed.devices import HUNDREDTHS, Device
from cecsp.generators.packed.rectangles import Rectangle, pack
from cecsp.generators.shapes.drawn import in_turn
from cecsp.model.efficiency import Point
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Schedule, Segment


class PackedShape(NamedTuple):
    """A shape. Its capacity and usages are in hundredths, and its durations in ticks."""

    capacity: int
    usages: range
    devices: Sequence[Callable[[random.Random, int], Device]]
    durations: range = range(1000, 6001)
    ticks_per_unit: int = 1000


_CHARGES: Final = range(140, 1101, 10)
_EVERY_KIND: Final = (devices.fixed, devices.fixed, devices.adjustable, devices.lossy)

PACKINGS: Final = {
    "flexible": PackedShape(1000, range(150, 601, 10), [devices.lossy]),
    "dense": PackedShape(2000, range(200, 801, 10), [devices.adjustable]),
    "rigid": PackedShape(1000, range(100, 801, 100), [devices.fixed], range(20, 121), 1),
    "nearly-rigid": PackedShape(1000, range(100, 801, 10), [devices.nearly_fixed]),
    "sites": PackedShape(10_000, _CHARGES, [devices.charger, devices.fixed, devices.lossy]),
    "fluid": PackedShape(15_000, _CHARGES, [devices.pausing]),
    "mixed": PackedShape(3000, _CHARGES, _EVERY_KIND),
    "fleets": PackedShape(5500, range(1100, 1101), [devices.van]),
}

_TICKS_PER_SPARE_TICK: Final = 500
_TASKS_PER_BASE_RECTANGLE: Final = 8
_WIDENINGS: Final = (1, 2, 4)  # of a window on each side, at most, in longest durations


def packed(shape: str, size: int, seed: int) -> tuple[Instance, Schedule]:
    """Return an instance, with a base load if the seed is even, and a schedule of it."""
    packing = PACKINGS[shape]
    family = f"packed-{shape}"
    name = f"{family}-{size}-{seed}"
    rng = random.Random(name)
    count = size + (size // _TASKS_PER_BASE_RECTANGLE if seed % 2 == 0 else 0)
    rectangles = pack(rng, count, packing.capacity, packing.usages, packing.durations)
    rng.shuffle(rectangles)
    horizon = max(each.end for each in rectangles)
    widening = in_turn(_WIDENINGS, seed) * packing.durations[-1]
    unit = packing.ticks_per_unit
    tasks, schedule = [], {}
    for number, (start, end, usage) in enumerate(rectangles[:size], 1):
        release = max(0, start - rng.randint(0, widening))
        deadline = min(horizon, end + rng.randint(0, widening))
        duration = _with_time_to_spare(end - start)
        energy = duration * usage / (unit * HUNDREDTHS)
        device = rng.choice(packing.devices)(rng, usage)
        task = Task(f"t{number}", release / unit, deadline / unit, energy, *device)
        tasks.append(task)
        schedule[task.name] = [Segment(start / unit, (start + duration) / unit, usage / HUNDREDTHS)]
    base_load = _base_load(rectangles[size:], unit)
    return Instance(packing.capacity / HUNDREDTHS, tasks, name, family, base_load), schedule


def shifted(shape: str, size: int, seed: int) -> Instance:
    """Return a packed instance with its windows moved. It may have no schedule."""
    packing = PACKINGS[shape]
    family = f"shifted-{shape}"
    name = f"{family}-{size}-{seed}"
    rng = random.Random(name)
    instance, _ = packed(shape, size, seed)
    unit, longest = packing.ticks_per_unit, packing.durations[-1]
    horizon = round(instance.end * unit)
    tasks = []
    for task in instance.tasks:
        release, deadline = round(task.release * unit), round(task.deadline * unit)
        shift = rng.randint(-min(longest, release), min(longest, horizon - deadline))
        release, deadline = release + shift, deadline + shift
        tasks.append(replace(task, release=release / unit, deadline=deadline / unit))
    return replace(instance, tasks=tasks, name=name, family=family)


def _with_time_to_spare(duration: int) -> int:
    """Take off at least 0.2%, so that no verdict hangs on a tolerance."""
    return duration * (_TICKS_PER_SPARE_TICK - 1) // _TICKS_PER_SPARE_TICK


def _base_load(rectangles: Sequence[Rectangle], unit: int) -> list[Point]:
    steps = []
    for date in sorted({date for start, end, _ in rectangles for date in (start, end)}):
        load = sum(usage for start, end, usage in rectangles if start <= date < end)
        steps.append((date / unit, load / HUNDREDTHS))
    return steps
