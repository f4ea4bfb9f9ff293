import itertools
import time
from dataclasses import replace

import pytest
from hypothesis import given

import cecsp
from cecsp import Instance, Result, Segment, Status, Task
from cecsp.generators.families import generate
from cecsp.objectives import OBJECTIVES
from cecsp.steadying import stage
from cecsp.steadying.stage import steadied_result
from tests.steadying.restless import (
    assert_valid_and_no_worse,
    count,
    every_objective,
    flipping,
    full_site,
    restless,
    with_and_without_base,
)
from tests.support import examples, seeds


@every_objective
@with_and_without_base
@given(seeds)
@examples(5)
def test_a_steadied_result_states_its_own_value(objective, has_base, seed):
    instance, result = restless(seed, objective, has_base)
    steady = steadied_result(instance, replace(result, bound=result.value))
    assert_valid_and_no_worse(instance, result, steady.schedule)
    assert count(steady.schedule) <= 0.75 * count(result.schedule)
    if objective != "none":
        assert steady.value == OBJECTIVES[objective].value(instance, steady.schedule)
        assert steady.bound == result.value


def test_a_result_without_a_bound_keeps_its_value_too():
    instance, result = restless(1, "completion")
    steady = steadied_result(instance, replace(result, bound=None))
    assert_valid_and_no_worse(instance, result, steady.schedule)
    assert count(steady.schedule) < count(result.schedule)
    assert steady.bound is None


def test_a_site_gets_few_segments_and_no_slivers(monkeypatch):
    def insist(instance, schedule):
        assert cecsp.check(instance, schedule) == [], "the safety net was needed"
        return []

    monkeypatch.setattr(stage, "check", insist)
    instance = generate("sites", 100, 1)
    rough = cecsp.solve(instance, solver="highs", time_limit=600, steady=False)
    steady = cecsp.solve(instance, solver="highs", time_limit=600)
    assert count(steady.schedule) < 2 * len(instance.tasks) < count(rough.schedule)
    lengths = [end - start for own in steady.schedule.values() for start, end, _ in own]
    assert min(lengths) > 1 / 120


@every_objective
@given(seeds)
@examples(5)
def test_a_full_site_loses_most_of_its_segments(objective, seed):
    instance, result = full_site(seed, objective)
    steady = steadied_result(instance, result)
    assert_valid_and_no_worse(instance, result, steady.schedule)
    assert count(steady.schedule) < 0.4 * count(result.schedule)


def test_a_cost_that_cancels_does_not_prevent_steadying():
    instance, result = full_site(1, "cost")
    mean_price = result.value / sum(task.energy for task in instance.tasks)
    prices = [(time, price - mean_price) for time, price in instance.prices]
    instance = replace(instance, prices=prices)
    result = replace(result, value=OBJECTIVES["cost"].value(instance, result.schedule) - 1e-12)
    steady = steadied_result(instance, result)
    assert count(steady.schedule) < 0.4 * count(result.schedule)
    assert steady.value == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("sliver", [1e-15, 1e-12, 1e-8])
def test_times_that_differ_by_rounding_become_one(sliver):
    tasks = [Task("a", 0, 2, 4, 1, 3), Task("b", 0, 1, 1, 1, 1)]
    instance = Instance(4, tasks, base_load=[(1, 3)])
    schedule = {
        "a": (Segment(0, 1 - sliver, 3), Segment(1 - sliver, 1, 2), Segment(1, 2, 1)),
        "b": (Segment(0, 1 - sliver, 1),),
    }
    steady = steadied_result(instance, Result("", Status.FEASIBLE, schedule=schedule))
    assert steady.schedule == {"a": ((0, 1, 3), (1, 2, 1)), "b": ((0, 1, 1),)}


def test_an_invalid_schedule_never_reaches_the_user(monkeypatch):
    instance, result = flipping()
    too_short = dict.fromkeys("ab", (Segment(0, 1, 2),))
    monkeypatch.setattr(stage, "schedule_of", lambda *_: too_short)
    assert steadied_result(instance, result) == result


@pytest.mark.parametrize(("delay", "bound"), [(1, 0), (1e-7, 16 * (1 - 1e-4) + 1e-9)])
def test_a_worse_value_or_a_lost_optimum_never_reaches_the_user(delay, bound, monkeypatch):
    instance, result = flipping(capacity=6)
    instance = replace(instance, tasks=[replace(task, deadline=9) for task in instance.tasks])
    result = replace(result, objective="completion", value=16, bound=bound)
    later = dict.fromkeys("ab", (Segment(delay, 8 + delay, 2),))
    assert cecsp.check(instance, later) == []
    monkeypatch.setattr(stage, "schedule_of", lambda *_: later)
    assert steadied_result(instance, result) == result


def test_without_a_deadline_the_clock_has_no_say(monkeypatch):
    instance, result = full_site(1)
    steady = steadied_result(instance, result)
    monkeypatch.setattr(time, "perf_counter", itertools.count(step=3600).__next__)
    assert steadied_result(instance, result) == steady


def test_what_is_steadied_by_the_deadline_is_kept(monkeypatch):
    instance, result = full_site(1, "cost")
    counts = []
    for deadline in (0, 5, 7, 15, 1000):
        monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)
        schedule = steadied_result(instance, result, deadline).schedule
        assert_valid_and_no_worse(instance, result, schedule)
        counts.append(count(schedule))
    assert count(result.schedule) == counts[0] == max(counts) > counts[3] > counts[4]
