"""Tasks that may pause or are not concave. Each step is tested without the stage's safety net."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from cecsp import Instance, Result, Segment, Status, Task
from cecsp.model.schedule import append_segment
from cecsp.objectives import OBJECTIVES
from cecsp.steadying.aligning import align
from cecsp.steadying.exchanging import BLENDING, FLATTENING, POLARISING, SORTING, exchange
from cecsp.steadying.mirroring import mirror
from cecsp.steadying.stage import steadied_result
from cecsp.steadying.sweeping import sweep
from tests.steadying.restless import (
    after,
    assert_valid_and_no_worse,
    count,
    every_objective,
    full_site,
    hourly,
    switching,
    with_and_without_base,
)
from tests.support import examples, seeds

ON_OFF = {"min_usage": 2, "max_usage": 2, "may_pause": True}
KILN = {"min_usage": 1, "max_usage": 3, "efficiency": [(1, 1), (2, 1.5), (3, 6)]}

STEPS = {
    "sweep": lambda board, supply, _: sweep(board, supply),
    "blend": lambda board, _, rng: exchange(board, rng, BLENDING),
    "flatten": lambda board, _, rng: exchange(board, rng, FLATTENING),
    "sort": lambda board, _, rng: exchange(board, rng, SORTING),
    "polarise": lambda board, _, rng: exchange(board, rng, POLARISING),
    "align": lambda board, *_: align(board),
    "mirror": mirror,
}


def taking(names):
    def take(board, supply):
        rng = np.random.default_rng(0)
        for name in names:
            STEPS[name](board._replace(strictness=0.0), supply, rng)

    return take


@every_objective
@with_and_without_base
@given(seeds)
@examples(20)
def test_no_step_does_harm_in_any_order(objective, has_base, seed):
    instance, result = switching(seed, objective, has_base)
    names = random.Random(seed).choices(list(STEPS), k=12)
    schedule = after(taking(names), instance, result)
    assert_valid_and_no_worse(instance, result, schedule)
    for task in instance.tasks:
        if task.is_general:
            assert schedule[task.name][0].usage > 0 < schedule[task.name][-1].usage


@every_objective
@with_and_without_base
@given(seeds)
@examples(3)
def test_general_tasks_of_every_kind_lose_segments(objective, has_base, seed):
    instance, result = switching(seed, objective, has_base)
    steady = steadied_result(instance, result)
    assert_valid_and_no_worse(instance, result, steady.schedule)
    assert count(steady.schedule) < 0.8 * count(result.schedule)


def test_outer_pauses_are_dropped():
    instance, result = hourly(2, ON_OFF, a=[0, 2, 0, 2, 0])
    assert after(taking([]), instance, result) == {"a": ((1, 2, 2), (2, 3, 0), (3, 4, 2))}


def test_a_pause_is_not_averaged_below_the_least_usage():
    instance, result = hourly(3, {**ON_OFF, "max_usage": 3}, a=[2, 0, 2])
    blocked = replace(instance, base_load=[(1, 1.5), (2, 0)])
    assert after(sweep, blocked, result) == result.schedule
    assert after(sweep, instance, result) == {"a": ((0, 2, 2),)}


def test_a_charger_keeps_a_pause_that_saves_money():
    instance, result = hourly(2, ON_OFF, a=[0, 2, 0, 2])
    result = replace(result, objective="cost")
    dear_pause = replace(instance, prices=[(0, 9), (1, 1), (2, 9), (3, 1)])
    assert count(after(sweep, dear_pause, result)) == 3


def test_chargers_that_take_turns_come_to_run_one_after_the_other():
    instance, result = hourly(2, ON_OFF, a=[2, 0] * 4, b=[0, 2] * 4)
    schedule = after(taking(["sort"]), instance, result)
    assert sorted(schedule.values()) == [((0, 4, 2),), ((4, 8, 2),)]


def test_polarising_brings_odd_usages_to_the_limits():
    instance, result = hourly(6, {**ON_OFF, "max_usage": 4}, a=[2.5, 3, 2, 4], b=[3.5, 3, 4, 2])
    schedule = after(taking(["polarise"]), instance, result)
    assert_valid_and_no_worse(instance, result, schedule)
    assert [sorted(usage for _, _, usage in own) for own in schedule.values()] == [[2, 4]] * 2


def test_mirroring_joins_the_phases_of_tasks_that_cannot_swap():
    kinds = {"kiln": KILN, "pump": ON_OFF}
    instance, result = hourly(3, kinds, kiln=[1, 3] * 4, pump=[2, 0] * 4)
    assert count(after(taking(["sweep", "sort", "flatten"]), instance, result)) > 8
    schedule = after(taking(["mirror"] * 8), instance, result)
    assert_valid_and_no_worse(instance, result, schedule)
    assert count(schedule) == 3


@pytest.mark.parametrize("objective", ["cost", "capacity"])
def test_a_full_site_of_chargers_has_few_pauses(objective):
    rng = random.Random(1)
    releases = sorted(rng.randrange(30) for _ in range(40))
    tasks, schedule = [], {f"t{number}": [] for number in range(40)}
    for hour in range(70):
        present = [number for number in range(40) if 0 <= hour - releases[number] < 40]
        charging = rng.sample(present, min(len(present), 12))
        for number in present:
            append_segment(
                schedule[f"t{number}"], Segment(hour, hour + 1, 2 * (number in charging))
            )
    for (name, own), release in zip(schedule.items(), releases, strict=True):
        energy = sum((end - start) * usage for start, end, usage in own)
        tasks.append(Task(name, release, release + 40, energy, **ON_OFF))
    instance = Instance(24, tasks, prices=[(hour, rng.random()) for hour in range(0, 70, 5)])
    value = OBJECTIVES[objective].value(instance, schedule)
    result = Result("", Status.FEASIBLE, schedule=schedule, objective=objective, value=value)
    steady = steadied_result(instance, result).schedule
    assert_valid_and_no_worse(instance, result, steady)
    assert count(schedule) > 12 * len(tasks)
    assert count(steady) < 2 * len(tasks)


@pytest.mark.parametrize("every", [2, 30])
def test_ordinary_tasks_are_steadied_beside_general_ones(every):
    instance, result = full_site(1, "cost")
    tasks = [
        replace(task, may_pause=number % every == 0) for number, task in enumerate(instance.tasks)
    ]
    mixed = replace(instance, tasks=tasks)
    steady = steadied_result(mixed, result).schedule
    assert_valid_and_no_worse(mixed, result, steady)
    assert count(steady) < 1.25 * count(steadied_result(instance, result).schedule)
