import itertools
import time
import warnings
from dataclasses import replace

import gurobipy
import pytest
from hypothesis import given

import cecsp
from cecsp import Segment
from cecsp.generators.families import generate
from cecsp.lp import gurobi, highs, solver
from cecsp.model.errors import SettingError, SolverError
from cecsp.model.result import Statistics
from cecsp.objectives import OBJECTIVES
from cecsp.steadying import stage
from cecsp.steadying.stage import steadied_result
from tests.steadying.restless import (
    assert_valid_and_no_worse,
    count,
    every_objective,
    flipping,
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
    steady = steadied_result(instance, replace(result, bound=result.value), "highs")
    assert_valid_and_no_worse(instance, result, steady.schedule)
    assert count(steady.schedule) <= 0.75 * count(result.schedule)
    if objective != "none":
        assert steady.value == OBJECTIVES[objective].value(instance, steady.schedule)
        assert steady.bound <= steady.value


def test_a_result_without_a_bound_keeps_its_value_too():
    instance, result = restless(1, "completion")
    steady = steadied_result(instance, replace(result, bound=None), "highs")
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


@pytest.mark.parametrize("step", ["swept", "smoothed"])
def test_an_invalid_schedule_never_reaches_the_user(step, monkeypatch):
    instance, result = flipping()
    too_short = dict.fromkeys("ab", (Segment(0, 1, 2),))
    monkeypatch.setattr(stage, step, lambda *_: too_short)
    assert steadied_result(instance, result, "highs") == result


def test_a_worse_schedule_never_reaches_the_user(monkeypatch):
    instance, result = flipping(capacity=6)
    instance = replace(instance, tasks=[replace(task, deadline=9) for task in instance.tasks])
    result = replace(result, objective="completion", value=16, bound=0)
    later = dict.fromkeys("ab", (Segment(1, 9, 2),))
    assert cecsp.check(instance, later) == []
    monkeypatch.setattr(stage, "swept", lambda *_: later)
    assert steadied_result(instance, result, "highs") == result


@pytest.mark.parametrize("error", [SolverError, SettingError])
def test_a_failing_back_end_costs_only_steadiness(error, monkeypatch):
    def fail(*_):
        raise error("no luck")

    monkeypatch.setattr(gurobi, "solve", fail)
    instance, result = flipping()
    assert steadied_result(instance, result, "gurobi") == result


@pytest.mark.parametrize(("backend", "other"), [("highs", gurobi), ("gurobi", highs)])
def test_the_lp_goes_to_the_users_back_end_and_is_not_counted(backend, other, monkeypatch):
    monkeypatch.delattr(other, "solve")
    steady = steadied_result(*flipping(), backend)
    assert count(steady.schedule) == 2
    assert steady.statistics == Statistics()


def test_the_clock_has_no_say(monkeypatch):
    hours = itertools.count(step=3600)
    monkeypatch.setattr(time, "perf_counter", lambda: next(hours))
    assert count(steadied_result(*flipping(), "highs").schedule) == 2


def test_nothing_is_steadied_after_the_deadline():
    instance, result = flipping()
    assert steadied_result(instance, result, "highs", time.perf_counter()) == result


def test_an_lp_beyond_the_limited_licence_raises_no_warning(monkeypatch):
    monkeypatch.setattr(gurobi, "has_full_licence", lambda: False)
    solver._warn_once.cache_clear()
    with warnings.catch_warnings(record=True, action="always") as caught:
        steady = steadied_result(*flipping(hours=gurobi.LIMITED_SIZE // 4), "gurobi")
    assert count(steady.schedule) == 2
    assert caught == []


def test_no_licence_stays_held(monkeypatch):
    opened = []
    start = gurobi.environment

    def noted():
        opened.append(start())
        return opened[-1]

    monkeypatch.setattr(gurobi, "environment", noted)
    steadied_result(*flipping(), "gurobi")
    (environment,) = opened
    with pytest.raises(gurobipy.GurobiError):
        gurobipy.Model(env=environment)
