"""Labelled cases, and random instances that are known to have a schedule."""

import json
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

import cecsp
from cecsp import Instance, Task
from cecsp.scaled.scaling import can_scale, scale
from cecsp.scaled.windows import root_windows
from tests.every_order import optimum

ROOT = Path(__file__).parents[1]
seeds = st.integers(0, 10**9)


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def cases(name):
    """Return each instance of a file in `tests/cases`, with its expected status."""
    lines = (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text().splitlines()
    return [
        (cecsp.from_dict(case["instance"]), case["expected"]) for case in map(json.loads, lines)
    ]


def manual(name):
    """Return a page of the docs, or with ``page.md#Heading`` one of its main sections."""
    page, _, heading = name.partition("#")
    text = (ROOT / "docs" / page).read_text("utf-8")
    return text.split(f"\n## {heading}\n")[1].partition("\n## ")[0] if heading else text


def case(file, name):
    return next(instance for instance, _ in cases(file) if instance.name == name)


def random_curve(rng):
    """Draw an efficiency: concave, rigid, from zero, with losses, or with a flat top."""
    low = rng.choice([0, 1, 2, 3, 4, 5, 6, rng.uniform(0.5, 6)])
    slopes = sorted((rng.uniform(0.5, 8) for _ in range(rng.randint(low == 0, 3))), reverse=True)
    first_rate = low * (slopes[0] if slopes else 3) * rng.choice([0.3, 1, 1.5, 3])
    points = [(low, first_rate)]
    for slope in slopes + [0] * (rng.random() < 0.2):
        width = rng.choice([1, 2, rng.uniform(0.2, 3)])
        points.append((points[-1][0] + width, points[-1][1] + slope * width))
    return points


def shuffled_pieces(rng, points):
    """Return a curve of the same pieces in any order, which is seldom concave."""
    steps = np.diff(points, axis=0).tolist()
    rng.shuffle(steps)
    return np.cumsum([points[0], *steps], axis=0).tolist()


def planted(seed, size, is_general=False):
    """Return an instance that some schedule meets exactly, and that schedule's starts and ends."""
    rng = random.Random(seed)
    tasks = []
    for number in range(size):
        points, may_pause = random_curve(rng), False
        if is_general:
            points, may_pause = shuffled_pieces(rng, points), rng.random() < 0.4
        low, high = points[0][0], points[-1][0]
        tasks.append(Task(f"t{number}", 0, 1, 1, low, high, points, may_pause=may_pause))
    waiting, running, now = list(range(size)), [], 0.0
    spans, energies = np.zeros((2, size)), [0.0] * size
    while waiting or running:
        while waiting and sum(tasks[i].min_usage for i in [*running, waiting[0]]) <= 10:
            running.append(waiting.pop(0))
            spans[0, running[-1]] = now
        step, free = (
            rng.choice([1, rng.uniform(0.2, 2)]),
            10 - sum(tasks[i].min_usage for i in running),
        )
        rng.shuffle(running)
        for i in running:
            if tasks[i].may_pause and rng.random() < 0.3:
                free += tasks[i].min_usage
                continue
            extra = min(free, tasks[i].max_usage - tasks[i].min_usage) * rng.choice([0, 0.5, 1, 1])
            free -= extra
            energies[i] += step * tasks[i].rate(tasks[i].min_usage + extra)
        now += step
        spans[1, running.pop()] = now
    if min(energies) < 1e-3:
        return planted(f"{seed} again", size, is_general)

    def slack():
        return rng.choice([0, rng.uniform(0, 0.5), rng.uniform(0, 3)])

    tasks = [
        replace(task, release=start - slack(), deadline=end + slack(), energy=energy)
        for task, start, end, energy in zip(tasks, *spans.tolist(), energies, strict=True)
    ]
    return Instance(10, tasks, f"planted-{seed}"), spans


def loaded(seed, size):
    """Return an instance that may or may not have a schedule."""
    rng = random.Random(seed)
    instance, _ = planted(seed, size)
    tasks = []
    for task in instance.tasks:
        most = (task.deadline - task.release) * task.rate(min(task.max_usage, 10))
        tasks.append(replace(task, energy=min(task.energy * rng.uniform(1, 1.7), most)))
    return replace(instance, tasks=tasks)


def box_around(seed, size, is_general=False):
    """Return a problem, random windows that hold its planted schedule, and its starts and ends."""
    rng = random.Random(seed)
    instance, spans = planted(seed, size, is_general)
    problem, scaling = scale(instance)
    spans, windows = (spans - scaling.origin) / scaling.time, root_windows(problem)
    shares = rng.choice([[1], [0, 0.1, 0.5, 1], [0, 0.01]])
    for bound in range(4):
        for task in range(size):
            time = spans[bound // 2, task]
            windows[bound, task] = time + rng.choice(shares) * (windows[bound, task] - time)
    return problem, windows, spans


def holds(windows, spans):
    return bool((windows[::2] <= spans + 1e-9).all() and (spans <= windows[1::2] + 1e-9).all())


def random_steps(seed, instance, values, most=3):
    """Return a few steps of these values, from before the first release on."""
    rng = random.Random(seed)
    times = {rng.uniform(instance.start, instance.end) for _ in range(rng.randint(1, most))}
    if rng.random() < 0.3:
        times.add(rng.choice(instance.tasks).deadline)
    return [(time, rng.choice(values)) for time in [instance.start - 1, *sorted(times)]]


def tiny(seed, is_linear=False, prices=(1, 2, 5), is_general=False):
    """Up to three tasks; every second one with a base load, and every second pair with prices."""
    rng = random.Random(seed)
    instance, _ = planted(seed, rng.choice([1, 2, 3, 3, 3]), is_general)
    tasks = []
    for task in instance.tasks:
        points = task.efficiency
        if is_linear:
            points = (points[0], points[-1]) if points[-1][1] > points[0][1] else points[:1]
            task = replace(task, max_usage=points[-1][0])
        task = replace(task, efficiency=points, weight=rng.choice([0, 1, 2.5]))
        tasks.append(replace(task, energy=task.energy * rng.uniform(0.7, 1)))
    return replace(
        instance,
        tasks=tasks,
        base_load=random_steps(seed, instance, [-2, 0, 1, 3], 1) if seed & 1 else None,
        prices=random_steps(-seed, instance, prices, 2) if seed & 2 else None,
    )


def solvable(seed, objective, prices, is_general=False):
    """Return the first tiny instance from this seed on that has a schedule, and its optimum."""
    while True:
        instance = tiny(seed, prices=prices, is_general=is_general)
        best = optimum(instance, objective) if can_scale(instance) else math.inf
        if best < math.inf:
            return instance, best
        seed += 1
