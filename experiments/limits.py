"""Take each documented size to its limit, alone and in pairs, and measure overruns of CPU time.

(ulimit -v 4000000; python -m experiments.limits [SECONDS [SHAPE ...]])

A shape is one or two of the `TRAITS`, such as `tasks+pauses`.
"""

import random
import sys
import time
from itertools import combinations
from typing import Any, Final

import cecsp
from cecsp import Instance, Task
from cecsp.lp.highs_thread import wait_for_abandoned
from cecsp.objectives import OBJECTIVES
from cecsp.search import warm_up

TRAITS: Final = ("tasks", "pieces", "penalties", "base_load", "prices", "pauses", "convex")

_HOURS: Final = 8760
_MOST_TASKS: Final = 100_000
_MOST_STEPS: Final = 2_000_000
_MOST_POINTS: Final = 1000
_POINTS_ON_MOST_TASKS: Final = 20  # about what a file of 100 MB holds


def build(traits: list[str]) -> Instance:
    """Return a year with many stays of a day, or with fewer tasks that may take all of it."""
    rng, count, capacity = random.Random(0), 10, 100
    if "tasks" in traits:
        count, capacity = _MOST_TASKS, 1400
    elif "pieces" in traits or "penalties" in traits:
        count, capacity = 300, 1400
    tasks = [_task(f"t{number}", traits, rng) for number in range(count)]
    series: dict[str, Any] = {
        name: [(step * _HOURS / _MOST_STEPS, rng.uniform(20, 60)) for step in range(_MOST_STEPS)]
        for name in ("base_load", "prices")
        if name in traits
    }
    return Instance(capacity, tasks, **series)


def _task(name: str, traits: list[str], rng: random.Random) -> Task:
    length = 24 if "tasks" in traits else _HOURS
    points = _POINTS_ON_MOST_TASKS if "tasks" in traits else _MOST_POINTS
    release = rng.uniform(0, _HOURS - length)
    options: dict[str, Any] = {"may_pause": "pauses" in traits}
    if "penalties" in traits:
        dates = [release + length * step / (points + 1) for step in range(1, points + 1)]
        options["penalties"] = [(date, 1) for date in dates]
    if "pieces" in traits or "convex" in traits:
        corners = points if "pieces" in traits else 4
        usages = [4 + 18 * corner / (corners - 1) for corner in range(corners)]
        power = rng.uniform(1.05, 1.15) if "convex" in traits else rng.uniform(0.85, 0.95)
        options["efficiency"] = [(usage, usage**power) for usage in usages]
    return Task(name, release, release + length, length * rng.uniform(1, 3), 4, 22, **options)


def overrun(instance: Instance, objective: str, seconds: float) -> float:
    began = time.process_time()
    cecsp.solve(instance, objective=objective, time_limit=seconds, solver="highs")
    wait_for_abandoned()  # HiGHS may go on for a moment after the result is returned
    return max(time.process_time() - began - seconds, 0)


if __name__ == "__main__":
    warm_up()
    limit = float(sys.argv[1]) if sys.argv[1:] else 1
    for shape in sys.argv[2:] or [*TRAITS, *map("+".join, combinations(TRAITS, 2))]:
        built = build(shape.split("+"))
        overruns = {name: overrun(built, name, limit) for name in ("none", *OBJECTIVES)}
        print(shape, *(f"{name} {late:.2f} s," for name, late in overruns.items()), flush=True)
