"""Tasks that may pause, or whose efficiency is not concave."""

import math
from dataclasses import replace

import numpy as np
import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.inference import energetic, flow
from cecsp.inference.pattern_flow import PatternFlow
from cecsp.lp import Solver
from cecsp.lp.pricing import RATE, USAGE, pricing_scratch
from cecsp.scaled.curves import ON, STATES, curves_of
from cecsp.scaled.scaling import can_scale, scale
from cecsp.scaled.windows import link
from tests.every_order import optimum, vertices
from tests.lp.test_column_generation import best_earning
from tests.support import box_around, cases, holds, planted, solvable, tiny


def with_pauses(instance, may_pause):
    return replace(instance, tasks=[replace(task, may_pause=may_pause) for task in instance.tasks])


@pytest.mark.parametrize("test", ["both", "energetic", "flow"])
def test_pairs_on_either_side_of_the_greatest_load(test):
    for instance, expected in cases("general"):
        result = cecsp.solve(instance, test=test)
        assert result.status == expected, instance.name
        assert not result.schedule or not cecsp.check(instance, result.schedule)
        assert test != "energetic" or result.statistics.refuted_flow == 0
        assert test != "flow" or result.statistics.refuted_energetic == 0


def test_planted_curves_of_up_to_300_tasks_get_a_schedule():
    for instance, _ in cases("curved"):
        assert cecsp.solve(instance, time_limit=60).status == "feasible", instance.name


def test_exact_fits_get_a_schedule():
    for seed in range(150):
        instance, _ = planted(seed, 2 + seed % 7, is_general=True)
        assert cecsp.solve(instance).status == "feasible", seed


def test_no_planted_schedule_is_cut_off():
    narrowed = 0
    for seed in range(200):
        problem, windows, spans = box_around(seed, 2 + seed % 5, is_general=True)
        assert link(problem, windows) and flow.passes(problem, windows, Solver())
        assert holds(energetic.reason(problem, windows), spans)
        flows, before = PatternFlow(problem, Solver(), problem.resource_per_work), windows.copy()
        assert flows.solve(windows, flows.empty()).margin >= 0
        assert holds(windows, spans)
        narrowed += (windows != before).any()
    assert narrowed > 5


@pytest.mark.parametrize("seed", range(24))
def test_the_least_capacity_is_that_of_every_order(seed):
    instance = replace(tiny(seed, is_general=True), prices=None)
    result = cecsp.solve(instance, objective="capacity")
    assert result.optimal
    assert optimum(replace(instance, capacity=result.value * (1 + 1e-6)), "none") == 0
    assert optimum(replace(instance, capacity=result.bound * (1 - 1e-4)), "none") == math.inf


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("objective", ["cost", "completion"])
def test_the_optimum_is_that_of_every_order(seed, objective):
    instance, best = solvable(seed, objective, (1, 2, 5), is_general=True)
    result = cecsp.solve(instance, objective=objective, time_limit=60)
    assert result.optimal and result.value == pytest.approx(best, rel=2e-4, abs=1e-6)
    assert result.bound <= best + 1e-7 * abs(best)


@pytest.mark.parametrize("seed", range(2, 50, 4))
def test_under_negative_prices_the_bound_is_true(seed):
    instance, best = solvable(seed, "cost", (-2, 1, 5), is_general=True)
    result = cecsp.solve(instance, objective="cost", time_limit=0.1)
    assert result.bound - 1e-7 * abs(best) <= best <= result.value + 1e-5 * abs(best)


def test_allowing_pauses_never_loses_a_schedule():
    gained = 0
    for seed in range(150):
        instance, _ = planted(seed, 2 + seed % 4, is_general=seed % 2)
        instance = instance.with_load(1 + seed % 5 / 10)
        without, pausing = (cecsp.solve(with_pauses(instance, may)).status for may in (False, True))
        assert pausing == "feasible" or without == pausing == "infeasible", seed
        gained += without != pausing
    assert gained >= 3


@pytest.mark.parametrize("seed", range(40))
def test_the_best_pattern_is_the_best_vertex(seed):
    instance, _ = planted(seed, 3, is_general=True)
    assert can_scale(instance)
    problem, scaling = scale(instance)
    multipliers, members = np.random.default_rng(seed).random(3), STATES * np.arange(3) + ON
    top_rates = [task.rate(min(task.max_usage, 10)) for task in instance.tasks]
    rates = [list(map(Task.rate, instance.tasks, each)) for each in vertices(instance.tasks, 10)]
    expected = max((multipliers @ np.divide(each, top_rates) for each in rates), default=-np.inf)
    scratch = pricing_scratch(3)
    exact, shallow = curves_of(problem, 1.0, 12), curves_of(problem, 1.0, 0)
    assert best_earning(exact, members, multipliers, scratch) == pytest.approx(expected)
    assert best_earning(shallow, members, multipliers, scratch) >= expected - 1e-9
    if best_earning(shallow._replace(rounds_down=True), members, multipliers, scratch) > -np.inf:
        usages = (scratch[USAGE, :3] * scaling.usage).round(9)
        true_rates = np.divide(list(map(Task.rate, instance.tasks, usages)), top_rates)
        assert scratch[RATE, :3] == pytest.approx(true_rates, abs=1e-7)


def test_only_a_task_that_may_pause_may_have_a_usage_of_0():
    van = Task("van", 0, 3, 8, 2, 4, [(2, 3), (4, 4)], may_pause=True)
    schedule = {"van": [(0, 1, 4), (1, 2, 0), (2, 3, 4)]}
    assert cecsp.check(Instance(4, [van]), schedule) == []
    fault, *_ = cecsp.check(with_pauses(Instance(4, [van]), False), schedule)
    assert fault.endswith("outside its range 2 to 4; a pause needs may_pause")
    trickle = {"van": [(0, 1, 4), (1, 2, 0.3), (2, 3, 4)]}
    assert "outside its range" in cecsp.check(Instance(4, [van]), trickle)[0]


def test_tasks_with_different_curves_of_hundreds_of_pieces():
    """At its top each gets 25, and beside the other's top only 1. Together they get at most 26."""

    def machines(energy):
        curves = [[(usage, usage**2) for usage in np.linspace(1, 5, count)] for count in (200, 301)]
        return Instance(6, [Task(str(len(f)), 0, 2, energy, 1, 5, f) for f in curves])

    assert cecsp.solve(machines(25.9)).status == "feasible"
    assert cecsp.solve(machines(26.1)).status == "infeasible"


def test_a_dent_counts_however_far_the_curve_goes_beyond_the_capacity():
    points = [(1, 1), (2, 2), (3, 5), (1e6, 1e6)]
    for energy, expected in ((6, "feasible"), (6.1, "infeasible")):
        pumps = [Task(name, 0, 2, energy, 1, 1e6, points) for name in "ab"]
        assert cecsp.solve(Instance(4, pumps)).status == expected
