"""Seeded schedules whose usages change every hour, each with an instance that it just fits."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from cecsp import Instance, Result, Segment, Status, Task, check
from cecsp.model.schedule import total_load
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
    instance = Instance(1, [task for task, _ in drawn])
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
