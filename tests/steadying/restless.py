"""Seeded schedules whose usages change every hour, each with an instance that it just fits."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from cecsp import Instance, Result, Segment, Status, Task, check
from cecsp.model.schedule import append_segment, total_load
from cecsp.objectives import NAMES, OBJECTIVES
from cecsp.objectives.kinds import LinearObjective, ThresholdObjective
from cecsp.steadying.board import schedule_of
from cecsp.steadying.stage import VALUE_ROUNDING, lay_out
from tests.support import random_curve, random_steps


class CostAndCompletion(LinearObjective):
    def end_weights(self, instance):
        return [task.weight for task in instance.tasks]

    def tariff(self, instance):
        return instance.tariff


class Makespan(ThresholdObjective):
    def value(self, instance, schedule):
        return max(segments[-1].end for segments in schedule.values())

    def within(self, instance, limit):
        tasks = [replace(task, deadline=min(task.deadline, limit)) for task in instance.tasks]
        return replace(instance, tasks=tasks)

    def floor(self, instance):
        return instance.start

    def ceiling(self, instance):
        return instance.end


STRANGERS = {"cost and completion": CostAndCompletion(), "makespan": Makespan()}
"""Objectives that steadying can know only by their kind."""

every_objective = pytest.mark.parametrize("objective", [*NAMES, *STRANGERS])
with_and_without_base = pytest.mark.parametrize("has_base", [False, True])


def restless_task(rng, name, is_linear):
    points = random_curve(rng)
    if is_linear:
        low = rng.choice([0, 1, 2])
        points = [(low, 1.5 * low), (low + 4, 1.5 * low + rng.uniform(2, 6))]
    task = Task(name, 0, 1, 1, points[0][0], points[-1][0], points, weight=rng.uniform(0.5, 3))
    start = rng.choice([0, 1, 2, rng.uniform(0, 4)])
    hours = [start + hour for hour in range(rng.randint(8, 14))]
    segments = tuple(
        Segment(since, until, rng.uniform(task.min_usage, task.max_usage))
        for since, until in pairwise(hours)
    )
    task = replace(
        task,
        release=start - rng.choice([0, 2]),
        deadline=hours[-1] + rng.choice([0, 3]),
        energy=sum((until - since) * task.rate(usage) for since, until, usage in segments),
    )
    return task, segments


def binding_base_load(rng, instance, schedule):
    """Return steps that take all that the schedule leaves in two slices, and export in between."""
    slices = list(total_load(instance, schedule))
    early, late = rng.choice(slices[:4]), rng.choice(slices[5:])
    return [
        (early.start, instance.capacity - early.usage),
        (early.end, -1),
        (late.start, instance.capacity - late.usage),
        (late.end, 0),
    ]


def restless(seed, objective="none", has_base=False):
    """Return an instance and a result. Four of the six tasks are surely linear."""
    rng = random.Random(seed)
    drawn = [restless_task(rng, f"t{number}", is_linear=number < 4) for number in range(6)]
    schedule = {task.name: segments for task, segments in drawn}
    return just_fitting(rng, seed, [task for task, _ in drawn], schedule, objective, has_base)


def just_fitting(rng, seed, tasks, schedule, objective, has_base):
    instance = Instance(1, tasks)
    instance = replace(instance, prices=random_steps(seed, instance, [-1, 1, 2, 5]))
    peak = OBJECTIVES["capacity"].value(instance, schedule)
    instance = replace(instance, capacity=peak * rng.choice([1, 1, 1.3]))
    if has_base:
        instance = replace(instance, base_load=binding_base_load(rng, instance, schedule))
    result = Result(instance.name, Status.FEASIBLE, schedule=schedule, objective=objective)
    if objective != "none":
        value = OBJECTIVES[objective].value(instance, schedule)
        result = replace(result, value=value, bound=value - 1000)
    return instance, result


def flipping(capacity=4, hours=8):
    """Return two tasks that take 1 and 3 in turns, and could both run at 2."""
    instance = Instance(capacity, [Task(name, 0, hours, 2 * hours, 1, 3) for name in "ab"])
    schedule = {
        name: tuple(Segment(hour, hour + 1, usages[hour % 2]) for hour in range(hours))
        for name, usages in {"a": (1, 3), "b": (3, 1)}.items()
    }
    return instance, Result(instance.name, Status.FEASIBLE, schedule=schedule)


def full_site(seed, objective="none", size=30):
    """Return tasks that flip between 4 and 6, under a base load that takes the rest."""
    rng = random.Random(seed)
    spans = [(start := rng.uniform(0, 4), start + rng.uniform(2, 4)) for _ in range(size)]
    cuts = sorted(time for span in spans for time in span)
    tasks, schedule = [], {}
    for number, (start, end) in enumerate(spans):
        slices = pairwise(cut for cut in cuts if start <= cut <= end)
        own = tuple(Segment(since, until, rng.choice([4, 6])) for since, until in slices)
        energy = sum((until - since) * usage for since, until, usage in own)
        tasks.append(Task(f"t{number}", start - rng.choice([0, 1]), end + 1, energy, 4, 6))
        schedule[f"t{number}"] = own
    instance = Instance(6 * size, tasks, prices=[(-1, 2), (3, -1), (5, 3)])
    rest = [(since, 6 * size - load) for since, _, load in total_load(instance, schedule)]
    instance = replace(instance, base_load=rest)
    value = None if objective == "none" else OBJECTIVES[objective].value(instance, schedule)
    result = Result(instance.name, Status.FEASIBLE, schedule=schedule)
    return instance, replace(result, objective=objective, value=value)


def general_task(rng, name):
    """Return a task of any kind, and the few usages that it likes, so that tasks can swap them."""
    scale = rng.choice([1, 1, rng.uniform(0.5, 2)])
    points, may_pause = rng.choice(
        [
            ([(4, 4)], True),
            ([(6, 6)], True),
            ([(2, 2), (6, 6)], True),
            ([(2, 1), (6, 6)], True),
            ([(2, 0), (4, 5), (6, 6)], True),
            ([(2, 2), (4, 2), (6, 8)], True),
            ([(2, 2), (4, 3), (5, 7), (6, 8)], False),
            ([(0, 0), (4, 1), (6, 6)], False),
            ([(2, 2), (6, 6)], False),
            ([(0, 0), (4, 5), (6, 6)], False),
        ]
    )
    points = [(usage, scale * rate) for usage, rate in points]
    low, high = points[0][0], points[-1][0]
    task = Task(name, 0, 1, 1, low, high, points, rng.uniform(0.5, 3), may_pause)
    return task, [low or 4, high, rng.uniform(low, high)]


def switching(seed, objective="none", has_base=False):
    """Like `restless`, with general tasks of every kind and some ordinary ones."""
    rng = random.Random(seed)
    tasks, schedule = [], {}
    for number in range(8):
        task, usages = general_task(rng, f"t{number}")
        start = rng.choice([0, 1, 2, rng.uniform(0, 4)])
        pauses = [0, 0] if task.may_pause or task.min_usage == 0 else []
        inner = rng.choices(usages + pauses, k=rng.randint(6, 12))
        own = []
        for hour, usage in enumerate([task.max_usage, *inner, task.max_usage]):
            append_segment(own, Segment(start + hour, start + (hour + 1), usage))
        energy = sum((until - since) * task.rate(usage) for since, until, usage in own)
        release, deadline = start - rng.choice([0, 2]), own[-1].end + rng.choice([0, 3])
        tasks.append(replace(task, release=release, deadline=deadline, energy=energy))
        schedule[task.name] = tuple(own)
    return just_fitting(rng, seed, tasks, schedule, objective, has_base)


def hourly(capacity, kinds, **usages):
    """Return tasks with these usages hour by hour. `kinds` has the fields of each, or of all."""
    tasks, schedule = [], {}
    for name, hours in usages.items():
        task = Task(name, 0, len(hours), 1, **kinds.get(name, kinds))
        own = []
        for hour, usage in enumerate(hours):
            append_segment(own, Segment(hour, hour + 1, usage))
        tasks.append(replace(task, energy=sum(task.rate(usage) for usage in hours if usage)))
        schedule[name] = tuple(own)
    return Instance(capacity, tasks), Result("", Status.FEASIBLE, schedule=schedule)


def after(step, instance, result):
    """Return the schedule after `step(board, supply)`, without the safety net of the stage."""
    limited, board, supply = lay_out(instance, result, result.schedule)
    step(board, supply)
    return schedule_of(limited, board)


def count(schedule):
    return sum(len(segments) for segments in schedule.values())


def assert_valid_and_no_worse(instance, result, schedule):
    assert check(instance, schedule) == []
    if result.objective != "none":
        value = OBJECTIVES[result.objective].value(instance, schedule)
        assert value <= result.value + VALUE_ROUNDING * abs(result.value)
