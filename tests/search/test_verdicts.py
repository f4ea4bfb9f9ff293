import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task, check, solve
from cecsp.generators.families import generate
from cecsp.lp import Solver
from cecsp.scaled.scaling import scale
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.context import Context
from cecsp.search.core.order_lp import solve_order
from cecsp.settings import CHOICES, Settings
from tests.support import case, cases, examples, loaded, planted, seeds

AMPLE = 120  # no test here may depend on the machine's speed
OUR_TESTS = [test for test in CHOICES["test"] if test != "none"]


def verdict(instance, **settings):
    result = solve(instance, time_limit=AMPLE, **settings)
    if result.schedule:
        assert check(instance, result.schedule) == []
    return result.status


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("search", CHOICES["search"])
@pytest.mark.parametrize("test", OUR_TESTS)
def test_traps(test, search, solver):
    for instance, expected in cases("traps"):
        assert verdict(instance, test=test, search=search, solver=solver) == expected, instance.name


@pytest.mark.parametrize(
    "settings",
    [{"test": test} for test in OUR_TESTS] + [{"search": "paper", "epsilon": 1}],
    ids=str,
)
def test_small_cases_on_both_sides_of_the_threshold(settings):
    for instance, expected in cases("small"):
        assert verdict(instance, **settings) == expected, instance.name


def test_the_labelled_frontier_up_to_20_tasks():
    for instance, expected in cases("frontier"):
        if expected and len(instance.tasks) <= 20:
            assert verdict(instance) == expected, instance.name


@examples(100)
@given(seeds, st.integers(1, 9), st.sampled_from(OUR_TESTS))
def test_a_planted_schedule_is_matched(seed, size, test):
    assert verdict(planted(seed, size)[0], test=test) == "feasible"


def some_order_works(instance):
    size = len(instance.tasks)
    context = Context(instance, Settings(), *scale(instance), Solver())
    for order in permutations(range(2 * size)):
        if all(order.index(task) < order.index(task + size) for task in range(size)):
            plan = solve_order(context.problem, np.array(order), context.solver)
            if plan and checked_schedule(context, plan):
                return True
    return False


def test_the_verdict_is_that_of_trying_every_order():
    seen = []
    for seed in range(60):
        instance = loaded(seed, 2 + (seed % 4 > 0))
        seen.append("feasible" if some_order_works(instance) else "infeasible")
        for search in CHOICES["search"]:
            assert verdict(instance, search=search, epsilon=1) == seen[-1], (seed, search)
    assert min(seen.count("feasible"), seen.count("infeasible")) > 10


def transformed(instance, shift, time, usage, energy):
    """Change all units. A negative `time` mirrors the instance."""

    def convert(task):
        release, deadline = sorted(shift + time * date for date in (task.release, task.deadline))
        points = [(x * usage, y * energy / abs(time)) for x, y in task.efficiency]
        low, high = task.min_usage * usage, task.max_usage * usage
        return Task(task.name, release, deadline, task.energy * energy, low, high, points)

    return Instance(instance.capacity * usage, [convert(task) for task in instance.tasks[::-1]])


factors = st.sampled_from([1e-6, 0.1, 1, 7, 3600, 1e9])


@examples(100)
@given(seeds, st.sampled_from([0, -50, 1e6]), factors, factors, factors, st.sampled_from([1, -1]))
def test_the_verdict_survives_units_mirroring_and_order(seed, shift, time, usage, energy, sign):
    instance = loaded(seed, 5)
    other = transformed(instance, shift * time, sign * time, usage, energy)
    assert verdict(other, epsilon=0.1 * time) == verdict(instance) != "unknown"


def test_breakpoints_that_miss_concavity_by_rounding_get_a_schedule():
    dented = [(1, 1), (2, 1.9999), (3, 3)]
    instance = Instance(3, [Task("a", 0, 2, 3, 1, 3, dented), Task("b", 0, 2, 2, 1, 1)])
    assert verdict(instance) == "feasible"


def test_a_long_horizon_is_mended_piece_by_piece():
    assert verdict(generate("planted", 500, 1)) == "feasible"


@pytest.mark.parametrize("test", OUR_TESTS)
def test_a_local_conflict_refutes_a_long_horizon(test):
    long = generate("planted", 300, 1)
    shift = long.horizon + 1
    conflict = [
        replace(
            task,
            name=f"late-{task.name}",
            release=task.release + shift,
            deadline=task.deadline + shift,
        )
        for task in case("traps", "packing").tasks
    ]
    assert verdict(replace(long, tasks=[*long.tasks, *conflict]), test=test) == "infeasible"


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_milp_keeps_exact_fits(solver):
    for seed in range(200):
        rng, tasks, now = random.Random(seed), [], 0
        for number in range(rng.randint(2, 4)):
            length, low = rng.choice([0.16, 0.2, 1, 2]), rng.randint(1, 3)
            points = [(low, rng.choice([0.5, 2])), (low + 5, 10.5)][: rng.randint(1, 2)]
            energy = length * points[-1][1] * rng.choice([1, 0.5, 0.06])
            tasks.append(Task(f"t{number}", now, now + length, energy, low, points[-1][0], points))
            now += length + rng.choice([0, 0.68, 2.06])
        assert verdict(Instance(8, tasks), search="milp", solver=solver) == "feasible", seed


@examples(100)
@given(
    seeds,
    st.integers(2, 4),
    st.sampled_from([1, 1e-4, 1e-7, 1e-9]),
    st.sampled_from(["highs", "gurobi"]),
)
def test_the_milp_never_refutes_a_planted_schedule(seed, size, usage, solver):
    instance, _ = planted(seed, size)
    small = transformed(replace(instance, tasks=instance.tasks[:1]), 0, 1, usage, 1).tasks
    instance = replace(instance, tasks=[*small, *instance.tasks[1:]])
    status = verdict(instance, search="milp", solver=solver)
    is_within_its_range = usage >= 1e-4
    assert status == "feasible" if is_within_its_range else status != "infeasible"


def test_many_alike_tasks_do_not_hide_a_conflict():
    loose = [Task(f"z{i}", 0, 200, 0.1, 0.1, 1) for i in range(40)]
    rigid = [Task(name, 50, 52.5, 6, 6, 6) for name in "abc"]
    assert verdict(Instance(10, rigid + loose)) == "infeasible"


def test_many_short_windows_do_not_hide_a_conflict_of_long_ones():
    short = [Task(f"z{i}", 50 + 1.5 * i, 52 + 1.5 * i, 0.1, 0.1, 1) for i in range(101)]
    rigid = [Task(name, 0, 250, 600, 6, 6) for name in "abc"]
    assert verdict(Instance(10, rigid + short)) == "infeasible"
