import math
import os
from dataclasses import replace

import numpy as np
import pytest

import cecsp
from cecsp import Instance, Result, SettingError, Task
from cecsp.generators.families import generate
from cecsp.heuristic.justification import justify
from cecsp.inference.order_bound import OrderBound, orders_within
from cecsp.lp import Solver
from cecsp.model.errors import SolverError
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import LinearObjective, ThresholdObjective
from cecsp.scaled.goal import scale_with_goal
from cecsp.scaled.windows import link, root_windows
from cecsp.search.core.checking import checked_schedule
from cecsp.search.objectives.linear.part import LinearPart
from cecsp.settings import CHOICES, Settings
from tests.every_order import optimum
from tests.support import planted, tiny

SEEDS = range(int(os.environ.get("CECSP_SEEDS", "8")))
KILNS = [Task("a", 0, 4, 8, 2, 4), Task("b", 0, 6, 6, 1, 3, weight=3)]


def assert_optimal(instance, objective, **settings):
    best = optimum(instance, objective)
    result = cecsp.solve(instance, objective=objective, solver="highs", time_limit=5, **settings)
    if best == math.inf:
        assert result.status == "infeasible"
        return
    assert not cecsp.check(instance, result.schedule)
    assert result.value == pytest.approx(
        OBJECTIVES[objective].value(instance, result.schedule), rel=1e-12
    )
    assert result.bound <= best + 1e-9
    assert result.value == pytest.approx(best, rel=1.1e-4, abs=1e-6)
    assert result.gap < 1e-3  # the MILP's margins can keep it just short of optimal


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("objective", ["cost", "completion"])
@pytest.mark.parametrize(
    "settings", [{}, {"test": "energetic"}, {"search": "milp"}], ids=["both", "energetic", "milp"]
)
def test_the_optimum_is_that_of_trying_every_order(seed, objective, settings):
    assert_optimal(tiny(seed), objective, **settings)


@pytest.mark.parametrize("seed", SEEDS)
def test_negative_prices_with_linear_efficiencies(seed):
    assert_optimal(tiny(4 * seed + 2 + seed % 2, True, (-3, -1, 2)), "cost")


@pytest.mark.parametrize("seed", SEEDS)
def test_negative_prices_leave_the_bound_true_where_waste_pays(seed):
    instance = tiny(4 * seed + 2, prices=(-3, -1, 2))
    result = cecsp.solve(instance, objective="cost", solver="highs", time_limit=0.1)
    best = optimum(instance, "cost")
    if best == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.bound <= best + 1e-9
        assert not cecsp.check(instance, result.schedule)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_order_fits_below_the_least_capacity(seed):
    instance = tiny(seed)
    result = cecsp.solve(replace(instance, capacity=1e-3), objective="capacity", time_limit=30)
    if result.status == "infeasible":
        assert optimum(replace(instance, capacity=1e3), "none") == math.inf
        return
    assert result.optimal
    lifted = replace(instance, base_load=[(time, load + 5) for time, load in instance.base] or None)
    lift = 5 if instance.base_load else 0
    assert not cecsp.check(replace(lifted, capacity=result.value + lift), result.schedule)
    below = result.bound + lift - 1e-5
    is_base_alone = any(load > below for *_, load in lifted.base.between(lifted.start, lifted.end))
    assert is_base_alone or optimum(replace(lifted, capacity=below), "none") == math.inf


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_of_an_order_holds_for_any_weights(seed):
    instance = tiny(seed)
    objective = "cost" if instance.prices else "completion"
    problem, _, goal = scale_with_goal(instance, OBJECTIVES[objective])
    link(problem, windows := root_windows(problem))
    bound, rng = OrderBound(problem, goal, windows), np.random.default_rng(seed)
    orders = [np.array(order) for order in orders_within(problem, windows) if order]
    least = min(
        (max(bound(order, rng.uniform(-1, 4, problem.size)) for _ in range(9)) for order in orders),
        default=math.inf,
    )
    assert goal.as_bound(least) <= optimum(instance, objective)


class Makespan(ThresholdObjective):
    def value(self, instance, schedule):
        return max(segments[-1].end for segments in schedule.values())

    def within(self, instance, limit):
        tasks = [
            replace(task, deadline=max(task.release, min(task.deadline, limit)))
            for task in instance.tasks
        ]
        return replace(instance, tasks=tasks)

    def floor(self, instance):
        return instance.start

    def ceiling(self, instance):
        return instance.end


class CostAndCompletion(LinearObjective):
    def end_weights(self, instance):
        return [task.weight for task in instance.tasks]

    def tariff(self, instance):
        return instance.tariff


@pytest.fixture
def own_objectives(monkeypatch):
    own = {"makespan": Makespan(), "cost+completion": CostAndCompletion()}
    for name, objective in own.items():
        monkeypatch.setitem(OBJECTIVES, name, objective)
    monkeypatch.setitem(CHOICES, "objective", (*CHOICES["objective"], *own))


def test_a_new_threshold_objective_needs_nothing_but_its_class(own_objectives):
    result = cecsp.solve(Instance(4, KILNS), objective="makespan")
    assert result.optimal
    assert result.bound <= 14 / 4 == pytest.approx(result.value, rel=1.1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("search", ["guided", "milp"])
def test_a_linear_objective_may_have_both_terms(own_objectives, seed, search):
    assert_optimal(tiny(seed), "cost+completion", search=search)


@pytest.mark.parametrize("price", [1e-9, 1e-4, 1e6])
@pytest.mark.parametrize("search", ["guided", "milp"])
def test_one_term_may_dwarf_the_other(own_objectives, price, search):
    line = [(0, 0), (2, 2)]
    tasks = [Task("a", 1, 5, 5, 0, 2, line, weight=5), Task("b", 0, 5, 2, 0, 2, line, weight=2)]
    instance = Instance(3, tasks, prices=[(0, 4 * price), (2, price), (5, 3 * price)])
    assert_optimal(instance, "cost+completion", search=search)


def test_a_floor_above_a_schedule_is_an_error_and_no_optimum(own_objectives, monkeypatch):
    monkeypatch.setattr(Makespan, "floor", lambda *_: 5.9)
    with pytest.raises(SolverError, match=r"has the floor 5\.9, but a schedule"):
        cecsp.solve(Instance(4, [KILNS[0], replace(KILNS[1], min_usage=3)]), objective="makespan")


def test_a_negative_weight_on_an_end_is_refused(own_objectives, monkeypatch):
    monkeypatch.setattr(CostAndCompletion, "end_weights", lambda *_: [1, -1])
    with pytest.raises(ValueError, match="negative weight"):
        cecsp.solve(Instance(4, KILNS), objective="cost+completion")


def test_a_step_of_the_base_load_as_short_as_rounding_does_not_count():
    tasks = [Task("a", 0, 0.1 + 0.2, 0.3, 0, 5), Task("b", 0, 0.1, 0.2, 0, 5)]
    instance = Instance(5, tasks, base_load=[(0.3, 50)])
    assert cecsp.solve(instance).status == "feasible"
    assert cecsp.solve(instance, objective="capacity").value == pytest.approx(2, rel=2e-4)


def test_a_part_whose_task_gains_nothing_beside_the_base_load_is_infeasible():
    tasks = [Task("a", 0, 1, 1, 1, 2), Task("b", 2, 3, 1, 2, 4, [(2, 0), (4, 4)])]
    instance = Instance(10, tasks, base_load=[(2, 9)])
    assert cecsp.solve(instance, objective="cost").status == "infeasible"


@pytest.mark.parametrize("seed", SEEDS)
def test_justification_keeps_a_schedule_valid(seed):
    instance = planted(seed, 8)[0].with_load(0.9)
    part = LinearPart(
        OBJECTIVES["completion"], instance, Settings(objective="completion"), Solver()
    )
    part.improve(cecsp.solve(instance).schedule)
    order = np.random.default_rng(seed).permutation(8)
    assert checked_schedule(part.context, justify(part.problem, part.plan(), order, Solver()))


def test_a_site_that_exports_has_a_negative_least_capacity():
    result = cecsp.solve(Instance(1, KILNS, base_load=[(0, -10)]), objective="capacity")
    assert result.value == pytest.approx(-10 + 7 / 3, rel=2e-4)


@pytest.mark.parametrize("objective", ["capacity", "cost", "completion"])
def test_the_search_is_anytime(objective):
    instance, seen = generate("planted", 30, 1), []
    result = cecsp.solve(instance, objective=objective, time_limit=1, on_progress=seen.append)
    values = [each.value for each in seen if each.schedule]
    bounds = [each.bound for each in seen]
    assert values == sorted(values, reverse=True) and values[0] > values[-1]
    assert bounds == sorted(bounds) and bounds[-1] == pytest.approx(result.bound)
    assert result.bound <= result.value <= values[-1] * (1 + 1e-11)  # steadying did no harm
    assert result.improved_at <= result.seconds
    assert Result.from_dict(result.to_dict()) == result


def test_prices_move_a_site_toward_its_bound():
    site = generate("sites", 40, 1)
    prices = [(hour, 3 + hour * 7 % 5) for hour in range(int(site.start), int(site.end) + 1)]
    instance = replace(site, capacity=2 * site.capacity, prices=prices)
    plain = cecsp.solve(instance).schedule
    result = cecsp.solve(instance, objective="cost", solver="highs", time_limit=2)
    assert result.bound <= result.value < OBJECTIVES["cost"].value(instance, plain)
    assert result.gap < 0.05


@pytest.mark.parametrize(("search", "objective"), [("paper", "cost"), ("milp", "capacity")])
def test_other_combinations_are_refused_by_name(search, objective):
    with pytest.raises(SettingError, match=f"search={search} does not take objective={objective}"):
        cecsp.solve(Instance(5, KILNS), search=search, objective=objective)


def test_without_an_objective_there_is_no_value():
    result = cecsp.solve(Instance(5, KILNS))
    assert (result.objective, result.value, result.bound, result.optimal) == ("none", *[None] * 3)
