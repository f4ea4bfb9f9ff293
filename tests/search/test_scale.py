"""Neither far dates nor values near 0 change what a solve says."""

import math
import os
from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, Result, Segment, Task
from cecsp.model.errors import SolverError
from cecsp.model.far_dates import without_far_dates
from cecsp.model.result import Statistics
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.goal import Goal
from cecsp.search.core.record import Record
from cecsp.settings import Settings
from tests.every_order import optimum
from tests.support import tiny

SEEDS = range(int(os.environ.get("CECSP_SEEDS", "8")))
FAR = 999999999
PAIR = [Task(name, 0, 0.5, 5.5, 11, 11) for name in "ab"]
FAR_WINDOWS = [(0, FAR), (-FAR, 2), (-FAR, FAR), (FAR, FAR + 1), (FAR, 2 * FAR)]


@pytest.mark.parametrize("window", FAR_WINDOWS, ids=str)
def test_a_far_date_hides_no_peak(window):
    instance = Instance(21, [*PAIR, Task("c", *window, 2.5, 5, 5)], base_load=[(0.25, 3), (1, 0)])
    result = cecsp.solve(instance, objective="capacity")
    assert (result.value, result.optimal) == (pytest.approx(25), True)
    assert cecsp.solve(replace(instance, capacity=24.9)).status == "infeasible"


@pytest.mark.parametrize("search", ["guided", "paper", "milp"])
def test_a_task_is_not_spread_toward_a_far_deadline(search):
    instance = Instance(22, [*PAIR, Task("c", 0, FAR, 2.5, 0, 5)])
    result = cecsp.solve(instance, search=search)
    assert result.schedule["c"][-1].end < 2
    assert cecsp.plot(instance, result).axes[0].get_xlim()[1] < 2


@pytest.mark.parametrize("search", ["guided", "paper", "milp"])
@pytest.mark.parametrize("release", [-FAR, FAR])
def test_a_far_release_leaves_no_verdict_open(search, release):
    tasks = [
        *(Task(name, 0, 1, 5.5, 11, 11) for name in "ab"),
        Task("c", release, release + FAR / 2, 1, 1, 1),
    ]
    instance = Instance(11, tasks)
    assert cecsp.solve(instance, search=search).status == "feasible"
    assert (
        cecsp.solve(replace(instance, base_load=[(0.5, 1), (0.51, 0)]), search=search).status
        == "infeasible"
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("objective", ["cost", "completion"])
def test_bringing_in_far_dates_keeps_the_optimum(seed, objective):
    instance = tiny(seed, prices=(-3, 1, 5)) if seed % 8 == 7 else tiny(seed)
    first, *others = instance.tasks[:2]
    tasks = [replace(first, release=-1e4), *(replace(task, deadline=1e4) for task in others)]
    prices = instance.prices and [(-1e4, 4), *instance.prices]
    instance = replace(instance, tasks=tasks, prices=prices)
    near = without_far_dates(instance, instance.tariff, objective == "completion")
    assert optimum(near, objective) == pytest.approx(optimum(instance, objective), abs=1e-6)


def test_a_task_that_may_wait_without_end_keeps_its_deadline():
    instance = Instance(5, [Task("idler", 0, FAR, 1, 1, 2, [(1, 0), (2, 1)])])
    assert without_far_dates(instance) is instance


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("prices", [(0.2, -0.1), (0, 0)], ids=["cancelling", "free"])
def test_a_cost_of_0_is_optimal_in_any_unit(unit, prices):
    steps = [(hour, unit * price) for hour, price in enumerate([*prices, 1])]
    instance = Instance(11, [Task("van", 0, 3, 15, 1, 10)], prices=steps)
    result = cecsp.solve(instance, objective="cost")
    assert result.optimal and result.message is None
    assert result.bound <= result.value == pytest.approx(0, abs=1e-5 * unit)
    assert Result.from_dict(result.to_dict()).optimal


def test_a_small_cost_is_not_optimal_for_being_small():
    instance = Instance(11, [Task("van", 0, 2, 10, 1, 10)], prices=[(0, 2e-9), (1, 1e-9)])
    result = cecsp.solve(instance, objective="cost")
    assert (result.value, result.gap_scale) == (pytest.approx(1e-8, abs=2e-12), None)


@pytest.mark.parametrize(
    ("objective", "instance"),
    [
        ("completion", Instance(2, [Task("a", -2, 5, 4, 1, 2)])),
        ("capacity", Instance(1, [Task(n, 0, 2, 2, 0, 3) for n in "ab"], base_load=[(0, -2)])),
    ],
)
def test_other_values_of_0_are_optimal(objective, instance):
    result = cecsp.solve(instance, objective=objective)
    assert (result.value, result.optimal) == (pytest.approx(0, abs=1e-5), True)


@pytest.mark.parametrize("search", ["guided", "milp"])
def test_a_value_below_a_bound_is_an_error(search, monkeypatch):
    as_bound = Goal.as_bound
    monkeypatch.setattr(Goal, "as_bound", lambda *given: 1.001 * as_bound(*given))
    with pytest.raises(SolverError, match="below the proved bound"):
        cecsp.solve(Instance(22, PAIR), objective="cost", search=search)


@pytest.mark.parametrize("too_high", [1.001, math.inf])
def test_only_what_the_checker_forgives_is_taken_off_a_bound(too_high):
    record = Record(Instance(22, PAIR), Settings(objective="cost"), Statistics(), None)
    record.offer(OBJECTIVES["cost"], {task.name: [Segment(0, 0.5, 11)] for task in PAIR})
    record.raise_bound(11 * (1 + 1e-6))
    assert record.bound == 11
    with pytest.raises(SolverError, match="below the proved bound"):
        record.raise_bound(11 * too_high)


@pytest.mark.parametrize("objective", ["cost", "completion"])
def test_a_fit_that_only_the_checker_allows_is_no_error(objective):
    tasks = [Task("a", 0, 1, 5.5, 5, 6), Task("b", 0, 2, 4, 2, 2)]
    instance = Instance(7.499998, tasks, prices=[(0, 1), (1, 5)])
    assert cecsp.solve(instance, objective=objective).optimal
