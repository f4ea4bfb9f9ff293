from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.inference.flow_bound import bound_by_flow
from cecsp.lp import Solver, highs
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.goal import scale_with_goal
from cecsp.scaled.windows import link, root_windows
from tests.every_order import optimum
from tests.support import examples, seeds, solvable, tiny


def root_bound(instance, objective, inner_cuts=0):
    """Return the bound in the user's units, with this many even cuts beside the windows'."""
    problem, _, goal = scale_with_goal(instance, OBJECTIVES[objective])
    windows = root_windows(problem)
    assert link(problem, windows)
    cuts = np.union1d(windows, np.linspace(windows.min(), windows.max(), inner_cuts + 2))
    return goal.as_bound(bound_by_flow(problem, windows, goal, cuts, Solver()).bound)


@examples(40)
@given(
    seeds,
    st.sampled_from(["cost", "completion"]),
    st.sampled_from([(1, 2, 5), (-3, -1, 2)]),
    st.sampled_from([0, 7]),
)
def test_no_schedule_beats_the_bound(seed, objective, prices, inner_cuts):
    instance, best = solvable(seed, objective, prices)
    assert root_bound(instance, objective, inner_cuts) <= best + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_on_cost_is_exact_for_tasks_that_can_pause(seed):
    instance = tiny(4 * seed + 2)
    tasks = [
        replace(task, min_usage=0, max_usage=3, efficiency=[(0, 0), (1, 2), (3, 3)], energy=energy)
        for task in instance.tasks
        for energy in [0.8 * 3 * (task.deadline - task.release)]
    ]
    instance = replace(instance, tasks=tasks, capacity=7.5)
    assert root_bound(instance, "cost") == pytest.approx(optimum(instance, "cost"), rel=1e-5)


def test_the_bound_on_cost_fills_the_cheap_hours_beside_the_base_load():
    task = Task("car", 0, 4, 10, 0, 4)
    instance = Instance(5, [task], base_load=[(0, 2), (2, 0)], prices=[(0, 1), (2, 3)])
    assert root_bound(instance, "cost") == pytest.approx(6 * 1 + 4 * 3, rel=1e-5)


def test_the_bound_on_completion_nears_smiths_rule_on_one_machine():
    tasks = [Task("short", 0, 9, 1, 1, 1, weight=3), Task("long", 0, 9, 2, 1, 1)]
    each_alone, by_smiths_rule = 3 * 1 + 2, 3 * 1 + 3
    bound = root_bound(Instance(1, tasks), "completion", inner_cuts=899)
    assert each_alone + 0.9 < bound <= by_smiths_rule


@pytest.mark.parametrize("objective", ["cost", "completion"])
def test_the_bound_holds_however_wrong_the_solvers_duals_are(objective, monkeypatch):
    solve, rng = highs.solve, np.random.default_rng(0)

    def with_wrong_duals(*arguments):
        solution = solve(*arguments)
        noise = rng.normal(1, rng.choice([0.01, 1]), len(solution.duals))
        return replace(solution, duals=solution.duals * noise)

    monkeypatch.setattr(highs, "solve", with_wrong_duals)
    for seed in range(0, 40, 3):
        instance, best = solvable(seed, objective, (1, 2, 5))
        assert root_bound(instance, objective) <= best + 1e-9
