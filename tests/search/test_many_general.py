"""Many general tasks on at once."""

import random
from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.lp import Solver
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.scaling import scale
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Refuted
from cecsp.search.core.part import split_into_parts
from cecsp.search.guided import preemptive_bound
from cecsp.settings import Settings
from tests.support import planted

HOURS = 8


def planted_site(seed, sizes, size=30, pausing=1.0):
    """Return chargers whose schedule leaves no room for one more in any hour, and that schedule."""
    rng = random.Random(seed)
    usages = rng.choices(sizes, k=size)
    capacity = round(sum(usages) * rng.uniform(0.2, 0.4), 1)
    base = [rng.choice([0, rng.uniform(0, 9)]) if seed % 2 else 0 for _ in range(HOURS)]
    hours = [[] for _ in usages]
    for hour, load in enumerate(base):
        for number in rng.sample(range(size), size):
            if load + usages[number] <= capacity:
                load += usages[number]
                hours[number].append(hour)
    tasks, schedule = [], {}
    for number, (usage, own) in enumerate(zip(usages, hours, strict=True)):
        if own:
            span, name = range(own[0], own[-1] + 1), f"c{number}"
            may_pause = len(own) < len(span) or rng.random() < pausing
            energy = usage * len(own)
            tasks.append(Task(name, span[0], span.stop, energy, usage, usage, may_pause=may_pause))
            schedule[name] = [(hour, hour + 1, usage * (hour in own)) for hour in span]
    prices = [(hour, rng.choice([-1, 1, 2, 5])) for hour in range(HOURS)]
    instance = Instance(capacity, tasks, base_load=list(enumerate(base)), prices=prices)
    assert not cecsp.check(instance, schedule)
    return instance, schedule


def is_refuted_by_levelling(instance, is_proving=False):
    context = Context(instance, Settings(), *scale(instance), Solver(), is_proving)
    for part in split_into_parts(context):
        for _, step in zip(range(60), preemptive_bound.steps(part), strict=False):
            if isinstance(step, Refuted):
                return True
    return False


def fleet(capacity, size=160):
    """The energy needs 12.05 chargers of 6.6 kW at a time."""
    energy = 12.05 * 6.6 * HOURS / size
    tasks = [Task(f"c{n}", 0, HOURS, energy, 6.6, 6.6, may_pause=True) for n in range(size)]
    return Instance(capacity, tasks)


SIZES = [(6.6,), (3.7, 7.4, 11, 22), (7.4, 11)]


@pytest.mark.parametrize("is_proving", [False, True])
def test_no_planted_site_is_refuted(is_proving):
    for seed in range(45):
        instance, _ = planted_site(seed, SIZES[seed % 3], 10 + seed, pausing=0.5)
        assert not is_refuted_by_levelling(instance, is_proving), seed
        assert not is_refuted_by_levelling(planted(seed, 8, is_general=True)[0], is_proving), seed


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["capacity", "cost", "completion"])
def test_no_bound_exceeds_the_planted_value(seed, objective):
    instance, schedule = planted_site(seed, SIZES[seed % 3], pausing=0.5)
    result = cecsp.solve(instance, objective=objective, time_limit=0.2, steady=False)
    value = OBJECTIVES[objective].value(instance, schedule)
    assert result.schedule and result.bound <= value + 1e-7 * abs(value)


def test_the_least_capacity_is_a_whole_number_of_lanes():
    result = cecsp.solve(fleet(100), objective="capacity", steady=False)
    assert result.optimal and result.value == pytest.approx(13 * 6.6)


def test_too_few_lanes_are_refuted_with_a_rounding_that_a_proof_can_state():
    assert is_refuted_by_levelling(fleet(85), is_proving=True)
    assert not is_refuted_by_levelling(fleet(13 * 6.6), is_proving=True)


def test_only_the_flow_test_may_count_lanes():
    assert cecsp.solve(fleet(85), test="flow").status == "infeasible"
    assert cecsp.solve(fleet(85), test="energetic", time_limit=0.05).status == "unknown"


def test_the_cheapest_plan_fills_the_lanes_in_the_cheap_hours():
    instance = replace(fleet(20.5 * 6.6, size=40), prices=[(0, 1), (2, 3), (6, 1)])
    result = cecsp.solve(instance, objective="cost", steady=False)
    cheap = 20 * 6.6 * 4
    assert result.optimal
    assert result.value == pytest.approx(cheap + 3 * (12.05 * 6.6 * HOURS - cheap))


def test_no_task_pauses_if_a_schedule_is_easy_without():
    result = cecsp.solve(fleet(16 * 6.6, size=40).with_load(0.5), steady=False)
    assert all(segment.usage > 0 for own in result.schedule.values() for segment in own)
