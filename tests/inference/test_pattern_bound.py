import numpy as np
import pytest

from cecsp import Instance, Task
from cecsp.inference import pattern_bound
from cecsp.inference.pattern_bound import PatternBound
from cecsp.lp import Solver
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.goal import Goal, scale_with_goal
from cecsp.scaled.windows import LET, link, root_windows
from tests.support import box_around, holds, solvable


def planted_node(seed):
    """Return a bound, windows that hold a planted schedule, its spans, and its weighted ends."""
    problem, windows, spans = box_around(seed, 2 + seed % 5, is_general=seed % 3 == 0)
    assert link(problem, windows)
    weight = np.random.default_rng(seed).choice([0, 0.3, 1, 4], problem.size)
    goal = Goal.nothing(problem.size)._replace(weighs_ends=True, weight=weight)
    return PatternBound(problem, goal, Solver()), windows, spans, weight @ spans[1]


def root_of(instance, objective):
    problem, scaling, goal = scale_with_goal(instance, OBJECTIVES[objective])
    windows = root_windows(problem)
    assert link(problem, windows)
    return PatternBound(problem, goal, Solver()), windows, goal, scaling


def root_bound(instance, objective):
    patterns, windows, goal, _ = root_of(instance, objective)
    return goal.as_bound(patterns.solve(windows).bound)


def test_no_planted_schedule_beats_the_bound_or_is_cut_off():
    narrowed = 0
    for seed in range(300):
        patterns, windows, spans, value = planted_node(seed)
        flow, before = patterns.solve(windows), windows.copy()
        assert flow.bound <= value, seed
        assert patterns.narrow(windows, flow, value + 1e-9) and holds(windows, spans), seed
        narrowed += not np.allclose(windows, before)
    assert narrowed > 100


def test_that_holds_however_wrong_the_multipliers_are(monkeypatch):
    optimise, rng = pattern_bound.optimise, np.random.default_rng(0)

    def with_wrong_duals(curves, groups, slack_costs, basis, *rest):
        optimise(curves, groups, slack_costs, basis, *rest)
        basis.dual[:] *= rng.normal(1, rng.choice([0.01, 1]), len(basis.dual))

    monkeypatch.setattr(pattern_bound, "optimise", with_wrong_duals)
    for seed in range(150):
        patterns, windows, spans, value = planted_node(seed)
        flow = patterns.solve(windows)
        assert flow.bound <= value, seed
        assert patterns.narrow(windows, flow, value + 1e-9) and holds(windows, spans), seed


def test_the_first_multipliers_do_not_change_the_bound_on_the_cost():
    for seed in range(40):
        problem, windows, _ = box_around(seed, 2 + seed % 5)
        assert link(problem, windows)
        patterns = PatternBound(problem, Goal.nothing(problem.size)._replace(price=1.0), Solver())
        guess = np.random.default_rng(seed).uniform(0, 9, problem.size)
        from_a_guess = patterns.solve(windows, guess).bound
        assert from_a_guess == pytest.approx(patterns.solve(windows).bound, rel=1e-5)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("objective", ["cost", "completion"])
def test_no_order_beats_the_bound(seed, objective):
    instance, best = solvable(seed, objective, (1, 2, 5), is_general=seed % 3 == 0)
    assert root_bound(instance, objective) <= best + 1e-9


def test_the_work_charge_sees_a_long_wait():
    jobs = [Task(name, 0, 20, 2, 1, 1) for name in "abcd"]
    assert root_bound(Instance(1, jobs), "completion") == pytest.approx(2 + 4 + 6 + 8, rel=1e-5)


def test_the_time_charge_sees_a_task_run_slowly():
    """The base load halves its rate, so it ends at 4, with just 1 of its work done after 2."""
    instance = Instance(2, [Task("kiln", 0, 4.5, 4, 1, 2)], base_load=[(0, 1)])
    assert root_bound(instance, "completion") == pytest.approx(4, rel=1e-5)


def test_minimum_usages_must_fit_together():
    """Two would fit the cheap hour if their usages could be shared, but only one does."""
    vans = [Task(name, 0, 3, 6, 6, 6) for name in "ab"]
    instance = Instance(10, vans, prices=[(0, 1), (1, 3)])
    assert root_bound(instance, "cost") == pytest.approx(6 * 1 + 6 * 3, rel=1e-5)


def test_compulsory_parts_that_overload_have_no_flow():
    instance = Instance(10, [Task(name, 0, 3, 12, 6, 6) for name in "ab"])
    patterns, windows, _, _ = root_of(instance, "cost")
    assert patterns.solve(windows) is None


def test_narrowing_drops_the_ends_that_are_too_late():
    """Of two jobs, the heavy one should go first. One more than that optimum leaves it little."""
    jobs = [Task("heavy", 0, 9, 2, 1, 1, weight=10), Task("light", 0, 9, 2, 1, 1)]
    patterns, windows, goal, scaling = root_of(Instance(1, jobs), "completion")
    assert patterns.narrow(windows, patterns.solve(windows), goal.as_cutoff(10 * 2 + 4 + 1))
    assert 2.09 < windows[LET, 0] * scaling.time < 4.2
