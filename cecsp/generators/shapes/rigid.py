"""Tasks whose usages are fixed, or nearly so, under deadlines at or just below a known schedule."""

import random
from typing import Final, NamedTuple

from cecsp.generators.shapes.drawn import Drawn, in_turn
from cecsp.generators.shapes.makespan import RigidJob, short_makespan
from cecsp.model.instance import Task
from cecsp.model.result import Status


class _Variant(NamedTuple):
    one_machine: bool
    fits: bool


_VARIANTS: Final = (
    _Variant(one_machine=False, fits=True),
    _Variant(one_machine=True, fits=True),
    _Variant(one_machine=False, fits=False),
    _Variant(one_machine=True, fits=False),
)
_CAPACITY: Final = 10
_FINE: Final = 100  # the steps in a unit of time or usage, in the nearly rigid family


def rigid(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw fixed usages and integer data, at a known makespan or just short of it."""
    variant = in_turn(_VARIANTS, seed)
    jobs = _jobs(rng, size, variant.one_machine, unit=1)
    horizon = short_makespan(rng, jobs, _CAPACITY)
    if not variant.fits:  # on one machine the list schedule is nearer to the shortest
        horizon = horizon - 1 if variant.one_machine else horizon * 97 // 100
    tasks = [
        Task(f"t{n}", *_window(job, horizon), job.duration * job.usage, job.usage, job.usage)
        for n, job in enumerate(jobs, 1)
    ]
    return Drawn(_CAPACITY, tasks, Status.FEASIBLE if variant.fits else None)


def nearly_rigid(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw usages that may stray by a few percent, at a known makespan or just short of it."""
    variant = in_turn(_VARIANTS, seed)
    jobs = _jobs(rng, size, variant.one_machine, unit=_FINE)
    horizon = short_makespan(rng, jobs, _CAPACITY * _FINE)
    if not variant.fits:
        horizon = horizon * (98 if variant.one_machine else 97) // 100
    tasks = []
    for number, job in enumerate(jobs, 1):
        release, deadline = (date / _FINE for date in _window(job, horizon))
        low = round(job.usage / _FINE * rng.uniform(0.95, 0.995), 3)
        high = round(job.usage / _FINE * rng.uniform(1.005, 1.03), 3)
        energy = job.duration * job.usage / _FINE**2
        tasks.append(Task(f"t{number}", release, deadline, energy, low, high))
    return Drawn(_CAPACITY, tasks, Status.FEASIBLE if variant.fits else None)


def _jobs(rng: random.Random, size: int, one_machine: bool, unit: int) -> list[RigidJob]:
    low, high, longest = (6, 9, 30) if one_machine else (1, 8, 12)
    durations = [rng.randint(unit, longest * unit) for _ in range(size)]
    usages = [rng.randint(low * unit, high * unit) for _ in range(size)]
    area = sum(duration * usage for duration, usage in zip(durations, usages, strict=True))
    # With a wider spread one task's window would decide, and with a narrower one the total area.
    spread = sum(durations) * 4 // 10 if one_machine else area * 6 // (10 * _CAPACITY * unit)
    return [
        RigidJob(rng.randint(0, spread), duration, rng.randint(0, spread), usage)
        for duration, usage in zip(durations, usages, strict=True)
    ]


def _window(job: RigidJob, horizon: int) -> tuple[int, int]:
    """Leave each task room for itself: a conflict should take several."""
    return job.release, max(horizon - job.tail, job.release + job.duration)
