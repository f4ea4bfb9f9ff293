"""The least shortfall."""

import random
from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.generators.packed.planting import packed
from cecsp.lp import Solver
from cecsp.model.errors import SolverError
from cecsp.objectives.shortfall import OBJECTIVE as SHORTFALL
from cecsp.search.objectives.shortfall.part import ShortfallPart
from cecsp.settings import Settings
from tests.every_order import optimum
from tests.support import ROOT, tiny


def solve(instance, **settings):
    result = cecsp.solve(instance, objective="shortfall", **settings)
    assert list(result.schedule) == [task.name for task in instance.tasks]
    assert not SHORTFALL.violations(instance, result.schedule)
    assert result.value == SHORTFALL.value(instance, result.schedule)
    return result


def missed(instance, result):
    return pytest.approx(SHORTFALL.missed(instance, result.schedule), abs=1e-3)


def overloaded(seed):
    """Up to three tasks that want too much. In every second four, they are general."""
    rng = random.Random(seed)
    instance = tiny(seed, is_general=bool(seed & 4))
    weights = rng.choice([(1,), (0, 1, 2.5), (1, 2, 7), (1, 1e6)])
    tasks = [
        replace(task, energy=task.energy * rng.uniform(1, 2), weight=rng.choice(weights))
        for task in instance.tasks
    ]
    capacity = max(instance.capacity * rng.uniform(0.5, 1), 3)
    return replace(instance, tasks=tasks, capacity=capacity, prices=None)


@pytest.mark.parametrize("seed", range(20))
def test_the_value_is_that_of_every_order_and_subset(seed):
    instance = overloaded(seed)
    best = optimum(instance, "shortfall")
    result = solve(instance, test=("both", "energetic", "flow")[seed % 3])
    rounding = 1e-6 * SHORTFALL.magnitude(instance, result.schedule)
    assert result.optimal
    assert result.value == pytest.approx(best, rel=1e-4, abs=rounding)
    assert result.bound <= best + 1e-3 * rounding


def benchmark(name):
    return cecsp.load(ROOT / "data" / "benchmark" / f"{name}.json")


def site(size, days=1, **fields):
    """Cars that arrive in the morning, and want about half as much again as there is."""
    rng, tasks = random.Random(size), []
    for number in range(size * days):
        release = 24 * (number % days) + rng.uniform(6, 10)
        task = Task(f"car-{number}", release, release + rng.uniform(3, 9), rng.uniform(5, 20), 4, 7)
        tasks.append(replace(task, **fields))
    return Instance(0.7 * size, tasks)


def test_an_instance_that_fits_misses_nothing():
    instance = benchmark("critical-20-1")
    result = solve(instance)
    assert (result.value, result.bound, result.optimal) == (0, 0, True)
    assert not cecsp.check(instance, result.schedule)


def test_the_tree_proves_what_the_flow_does_not_see():
    result = solve(benchmark("critical-10-9"), time_limit=60)
    assert result.optimal and result.value == pytest.approx(8.693, abs=0.01)


@pytest.mark.parametrize("test", ["energetic", "flow"])
def test_only_the_chosen_test_refutes(test):
    result = solve(benchmark("critical-20-10"), test=test, time_limit=0.5)
    assert result.bound > 0
    other = "flow" if test == "energetic" else "energetic"
    assert getattr(result.statistics, f"refuted_{other}") == 0


@pytest.mark.parametrize(
    "fields",
    [{}, {"min_usage": 7}, {"may_pause": True}, {"efficiency": [(4, 3), (5, 4), (7, 7)]}],
    ids=["ranges", "on-off", "pauses", "curved"],
)
def test_an_overloaded_site_comes_near_its_bound(fields):
    instance = site(40, days=2, **fields)
    result = solve(instance, gap=0.05, time_limit=60)
    assert result.bound > 0 and result.gap <= 0.05
    assert sum(map(len, result.schedule.values())) < 4 * len(instance.tasks)


def test_a_far_higher_weight_goes_first_and_hides_no_other():
    tasks = [Task("a", 0, 4, 8, 1, 4), Task("b", 0, 4, 12, 1, 4, weight=1e6)]
    instance = Instance(4, [*tasks, Task("c", 0, 4, 8, 1, 4, weight=0.5)])
    assert missed(instance, solve(instance)) == [4, 0, 8]


def test_hopeless_tasks_get_what_they_can_and_the_others_are_planned():
    tasks = [
        Task("too-large", 0, 4, 8, 9, 9, weight=1e9),
        Task("no-time", 2, 2, 3, 1, 2),
        Task("too-hungry", 0, 2, 1e9, 1, 3),
        Task("van", 0, 4, 10, 2, 4),
    ]
    instance = Instance(5, tasks)
    result = solve(instance)
    assert result.optimal and result.schedule["too-large"] == result.schedule["no-time"] == ()
    assert sum((end - start) * usage for start, end, usage in result.schedule["too-hungry"]) == (
        pytest.approx(6)
    )
    assert SHORTFALL.missed(instance, result.schedule)[-1] == 0


def test_no_task_can_run():
    result = solve(Instance(5, [Task("too-large", 0, 4, 8, 9, 9)]))
    assert (result.status, result.value, result.optimal) == ("feasible", 8, True)


@pytest.mark.parametrize("weight", [1, 0])
def test_a_weight_of_0_gets_what_is_free(weight):
    tasks = [Task("a", 0, 2, 8, 4, 4, weight=weight), Task("b", 0, 4, 16, 4, 4, weight=0)]
    instance = Instance(4, tasks)
    assert missed(instance, solve(instance)) == [0, 8]


def test_only_the_base_load_makes_it_infeasible():
    tasks = [Task("van", 0, 4, 10, 2, 4)]
    full, over = (Instance(5, tasks, base_load=[(1, load), (2, 0)]) for load in (5, 6))
    assert solve(full).value == pytest.approx(2)
    assert cecsp.solve(over, objective="shortfall").status == "infeasible"


@pytest.mark.parametrize(("time", "usage"), [(1, 1), (3600, 1e3), (1e-3, 1e-4)])
def test_far_deadlines_and_odd_units(time, usage):
    rows = [("a", 0, 2, 8), ("b", 1, 3, 8), ("c", 0, 999999999, 8)]
    tasks = [
        Task(name, time * start, time * end, time * usage * energy, 3 * usage, 4 * usage)
        for name, start, end, energy in rows
    ]
    result = solve(Instance(5 * usage, tasks))
    assert result.optimal and result.value == pytest.approx(4 * time * usage, rel=1e-4)


def test_progress_begins_with_a_schedule_and_can_stop():
    seen = []

    def stop_at_a_bound(result):
        seen.append(result)
        if result.bound:
            raise cecsp.Stop

    last = solve(site(30), on_progress=stop_at_a_bound)
    assert last.message.endswith("energy; stopped by a callback")
    assert all(result.status == "feasible" for result in seen)
    assert all(result.message.startswith("only in part") for result in [*seen, last])


def test_an_instance_that_stays_undecided_still_gets_most_of_its_energy():
    instance, _ = packed("nearly-rigid", 300, 1)
    result = solve(instance, time_limit=0.3, steady=False)
    assert result.bound == 0
    assert 0 < result.value < 0.2 * sum(task.energy for task in instance.tasks)


def test_a_bound_above_a_value_is_a_fault():
    part = ShortfallPart(Instance(5, [Task("van", 0, 4, 10, 2, 4)]), Settings(), Solver())
    with pytest.raises(SolverError, match="above the shortfall"):
        part.raise_bound(11)


def test_a_far_higher_weight_that_is_served_does_not_end_the_search_of_other_parts():
    instance = Instance(5, [Task("urgent", 4, 7, 8, 2, 4, weight=1e6), Task("van", 3, 4, 8, 1, 4)])
    result = solve(instance)
    assert result.optimal and missed(instance, result) == [0, 4]
