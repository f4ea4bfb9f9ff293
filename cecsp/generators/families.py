"""Seeded instances by family. The 129 of the benchmark are not the paper's originals."""

import math
import random
from dataclasses import replace
from itertools import pairwise
from typing import Final

import numpy as np

from cecsp.generators.shapes import SHAPES
from cecsp.generators.shapes.drawn import in_turn
from cecsp.inference.critical_load import critical_load
from cecsp.model.efficiency import Point, interpolate
from cecsp.model.errors import SettingError
from cecsp.model.instance import MAX_TASKS, Instance, Task
from cecsp.model.result import Status
from cecsp.model.values import as_python

BENCHMARK_FAMILIES: Final = ("random", "planted", "critical")
FAMILIES: Final = (*BENCHMARK_FAMILIES, *SHAPES)

_CAPACITY: Final = 10
_COUNT_BY_SIZE: Final = {10: 10, 20: 10, 25: 9, 30: 9, 60: 5}
_CRITICAL_SHARES: Final = (
    0.90,
    0.95,
    0.98,
    0.995,
    1.01,
)  # of the load at which the flow test fails
_MAX_CRITICAL_TASKS: Final = 200  # beyond this the flow LP is too large to find the load
_DECIMALS: Final = 3
# The family, size and seed of each instance of the set `general`. A capacity makes it a close call.
_GENERAL: Final = (
    ("pausing", 24, 1, None),
    ("pausing", 24, 2, None),
    ("pausing-on-off", 17, 2, None),
    ("pausing-on-off", 20, 2, None),
    ("pausing-on-off", 24, 1, None),
    ("curved", 6, 2, 12.96),
    ("curved", 6, 2, 13.02),
    ("curved", 10, 1, 13.97),
    ("curved", 10, 2, 13.6),
    ("curved", 30, 3, 13.84),
)


def generate(family: str, size: int, seed: int = 0) -> Instance:
    """Return the instance of this family, number of tasks and seed."""
    return generate_with_status(family, size, seed)[0]


def generate_with_status(family: str, size: int, seed: int = 0) -> tuple[Instance, Status | None]:
    """Return the instance, and its status if the construction settles it."""
    family, size, seed = map(as_python, (family, size, seed))
    if not isinstance(family, str) or family not in FAMILIES:
        raise SettingError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    limit = _max_size(family)
    if not isinstance(size, int) or not 1 <= size <= limit:
        raise SettingError(f"size must be from 1 to {limit} in the {family} family, not {size}")
    name = f"{family}-{size}-{seed}"
    rng = random.Random(name)
    if family in SHAPES:
        capacity, tasks, status = SHAPES[family].draw(rng, size, seed)
        return Instance(capacity, tasks, name, family), status
    if family == "planted":
        tasks = [task for task, _, _ in plant(rng, size)]
        return Instance(_CAPACITY, tasks, name, family), Status.FEASIBLE
    tasks = [_random_task(rng, size, f"t{number + 1}") for number in range(size)]
    instance = Instance(_CAPACITY, tasks, name, family)
    if family == "random":
        return instance, None
    share = in_turn(_CRITICAL_SHARES, seed)
    with np.errstate(all="ignore"):  # whatever the caller has set
        factor = share * critical_load(instance, "flow")
    scaled = [replace(task, energy=round(task.energy * factor, _DECIMALS)) for task in tasks]
    return replace(instance, tasks=scaled), None


def benchmark() -> list[Instance]:
    """Generate the 129 instances of the benchmark."""
    return [
        generate(family, size, seed)
        for family in BENCHMARK_FAMILIES
        for size, count in _COUNT_BY_SIZE.items()
        for seed in range(1, count + 1)
    ]


def shapes() -> list[tuple[Instance, Status | None]]:
    """Generate the 48 instances of the set `shapes`, each with its status if that is known."""
    return [
        generate_with_status(name, size, seed)
        for name, family in SHAPES.items()
        for seed, size in enumerate(family.frozen_sizes, 1)
    ]


def general() -> list[Instance]:
    """Generate the 10 instances of the set `general`."""
    instances = []
    for family, size, seed, capacity in _GENERAL:
        instance = generate(family, size, seed)
        if capacity:
            instance = replace(instance, capacity=capacity, name=f"{instance.name}-at{capacity}")
        instances.append(instance)
    return instances


def _max_size(family: str) -> int:
    if family in SHAPES:
        return SHAPES[family].max_size
    return _MAX_CRITICAL_TASKS if family == "critical" else MAX_TASKS


def _efficiency(rng: random.Random, low: int, high: int) -> list[Point]:
    count = min(rng.randint(1, 4), max(high - low, 1))
    slopes = sorted(rng.sample(range(1, 11), count), reverse=True)
    points: list[Point] = [(low, slopes[0] * low + rng.randint(0, 10))]
    if high > low:
        breaks = [low, *sorted(rng.sample(range(low + 1, high), count - 1)), high]
        for slope, (left, right) in zip(slopes, pairwise(breaks), strict=True):
            points.append((right, points[-1][1] + slope * (right - left)))
    return points


def _random_task(rng: random.Random, size: int, name: str) -> Task:
    area = rng.uniform(1, 25)
    low, high = rng.randint(1, max(2, int(area / 4))), rng.randint(6, 10)
    points = _efficiency(rng, low, high)
    release = rng.randint(0, size // 2)
    deadline = math.ceil(release + area / low) + rng.randint(0, size)
    energy = round(area * points[0][1] / low, _DECIMALS)
    return Task(name, release, deadline, energy, low, high, points)


def plant(rng: random.Random, size: int) -> list[tuple[Task, float, float]]:
    """Return tasks that a simulated schedule satisfies, each with its start and end."""
    curves = []
    for _ in range(size):
        low = rng.randint(1, 5)
        curves.append(_efficiency(rng, low, rng.randint(max(low, 4), 10)))
    starts, ends, energies = _simulate(rng, curves)
    makespan = max(ends, default=0.0)
    planted = []
    for number, task in enumerate(rng.sample(range(size), size), start=1):
        curve = curves[task]
        release = _round_down(max(0, starts[task] - rng.uniform(0, 4)))
        deadline = _round_up(min(makespan, ends[task] + rng.uniform(0, 4)))
        energy = _round_down(energies[task])
        made = Task(f"t{number}", release, deadline, energy, *_usage_range(curve), curve)
        planted.append((made, starts[task], ends[task]))
    return planted


def _simulate(
    rng: random.Random, curves: list[list[Point]]
) -> tuple[list[float], list[float], list[float]]:
    """Start the tasks in order as they fit, and end one at random after each step.

    Return their starts, their ends, and the energies that they receive.
    """
    size = len(curves)
    ranges = [_usage_range(curve) for curve in curves]
    min_usages = [low for low, _ in ranges]
    leeways = [high - low for low, high in ranges]
    starts: list[float] = []
    ends, energies = [0.0] * size, [0.0] * size
    running: list[int] = []
    now = 0.0
    while running or len(starts) < size:
        free = _CAPACITY - sum(min_usages[task] for task in running)
        for task in range(len(starts), size):
            if min_usages[task] > free:
                break
            running.append(task)
            starts.append(now)
            free -= min_usages[task]
        step = rng.uniform(0.3, 1.5)
        # Equal shares of the rest. Tasks that can take least go first, and leave more to others.
        running.sort(key=lambda task: leeways[task])
        for served, task in enumerate(running):
            extra = min(free / (len(running) - served), leeways[task])
            free -= extra
            energies[task] += step * interpolate(curves[task], min_usages[task] + extra)
        now += step
        ending = running.pop(rng.randrange(len(running)))
        ends[ending] = now
    return starts, ends, energies


def _usage_range(curve: list[Point]) -> tuple[float, float]:
    (low, _), (high, _) = curve[0], curve[-1]
    return low, high


def _round_up(value: float) -> float:
    return -_round_down(-value)


def _round_down(value: float) -> float:
    return math.floor(value * 10**_DECIMALS) / 10**_DECIMALS
