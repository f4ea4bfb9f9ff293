"""Machines that are poor at a low load, around a planted schedule. The draws are in ticks."""

import random
from itertools import pairwise
from typing import Final

from cecsp.generators.shapes.drawn import Drawn, in_turn
from cecsp.model.efficiency import Point, interpolate
from cecsp.model.instance import Task
from cecsp.model.result import Status

_HOUR: Final = 10  # ticks
_CAPACITY_PER_TASK: Final = 5  # above every minimum usage, and below every maximum
_PAUSING_SHARES: Final = (0.5, 0.0, 1.0)
_FEW: Final = 3


def curved(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw tasks of which a few run at once."""
    return plant_curved(rng, size, min(size, _FEW), in_turn(_PAUSING_SHARES, seed))


def curved_wide(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw tasks of which a third run at once."""
    return plant_curved(rng, size, max(size // 3, 1), in_turn(_PAUSING_SHARES, seed))


def plant_curved(rng: random.Random, size: int, at_once: int, pausing_share: float) -> Drawn:
    """Simulate a schedule in which one task, drawn at random, ends after each step."""
    capacity = _CAPACITY_PER_TASK * at_once
    curves = [_efficiency(rng) for _ in range(size)]
    may_pause = [rng.random() < pausing_share for _ in range(size)]
    starts: list[int] = []
    ends, energies = [0] * size, [0] * size
    running: list[int] = []
    now = 0
    while running or len(starts) < size:
        while len(running) < at_once and len(starts) < size:
            running.append(len(starts))
            starts.append(now)
        rng.shuffle(running)
        must_run = [not may_pause[task] or starts[task] == now for task in running]
        usages = _share(capacity, [curves[task] for task in running], must_run)
        step = rng.randint(3, 15)
        for task, usage in zip(running, usages, strict=True):
            energies[task] += step * round(interpolate(curves[task], usage)) if usage else 0
        now += step
        ends[running.pop(rng.randrange(len(running)))] = now
    tasks = []
    for number, curve in enumerate(curves):
        slack = (ends[number] - starts[number]) // 2
        release = max(starts[number] - rng.randint(0, slack), 0) / _HOUR
        deadline = min(ends[number] + rng.randint(0, slack), now) / _HOUR
        amounts = energies[number] / _HOUR, curve[0][0], curve[-1][0]
        name = f"t{number + 1}"
        tasks.append(Task(name, release, deadline, *amounts, curve, may_pause=may_pause[number]))
    return Drawn(capacity, tasks, Status.FEASIBLE)


def _efficiency(rng: random.Random) -> list[Point]:
    """Draw a curve that is convex, or has the shape of an S. Its slopes are integers."""
    low, high = rng.randint(1, 3), rng.randint(6, 10)
    corners = [low, *sorted(rng.sample(range(low + 1, high), 2)), high]
    slopes = rng.randint(1, 3), rng.randint(5, 8), rng.randint(2, 10)
    points: list[Point] = [(low, rng.randint(1, 3) * low)]
    for slope, (left, right) in zip(slopes, pairwise(corners), strict=True):
        points.append((right, points[-1][1] + slope * (right - left)))
    return points


def _share(capacity: float, curves: list[list[Point]], must_run: list[bool]) -> list[float]:
    """Give the minimum to those that must run, and then to each in turn all that it can take."""
    usages = [curve[0][0] if must else 0 for curve, must in zip(curves, must_run, strict=True)]
    free = capacity - sum(usages)
    for at, curve in enumerate(curves):
        raised = min(usages[at] + free, curve[-1][0])
        if raised >= curve[0][0]:
            free -= raised - usages[at]
            usages[at] = raised
    return usages
