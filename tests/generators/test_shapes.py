import random
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy.optimize import linprog

import cecsp
from cecsp.generators.families import general, generate, generate_with_status, shapes
from cecsp.generators.shapes import SHAPES
from cecsp.generators.shapes.makespan import RigidJob, _makespan, short_makespan
from cecsp.generators.shapes.pauses import Demand, least_capacity
from cecsp.harness.config import INSTANCE_SETS, bundled
from cecsp.instances.formats.json_format import dumps


def least_by_lp(demands):
    """Minimise the capacity over a usage for each demand and slice."""
    dates = sorted({date for demand in demands for date in demand[:2]})
    bounds = [
        (0, limit if release <= start and end <= deadline else 0)
        for release, deadline, _, limit in demands
        for start, end in pairwise(dates)
    ]
    count, lengths = len(demands), np.diff(dates)
    return linprog(
        [0] * len(bounds) + [1],
        A_ub=np.c_[np.tile(np.eye(len(lengths)), count), -np.ones(len(lengths))],
        b_ub=np.zeros(len(lengths)),
        A_eq=np.c_[np.kron(np.eye(count), lengths), np.zeros(count)],
        b_eq=[demand[2] for demand in demands],
        bounds=[*bounds, (0, None)],
    ).fun


def test_the_frozen_files_follow_the_recipes():
    assert "shapes" in INSTANCE_SETS
    stored = {path.stem: path.read_text("utf-8") for path in (bundled("data") / "shapes").iterdir()}
    assert len(stored) == 48
    assert stored == {instance.name: dumps(instance) for instance, _ in shapes()}


def test_the_frozen_general_files_follow_the_recipes():
    stored = {
        path.stem: path.read_text("utf-8") for path in (bundled("data") / "general").iterdir()
    }
    assert stored == {instance.name: dumps(instance) for instance in general()}


@pytest.mark.parametrize("family", SHAPES)
def test_every_size_from_one_is_drawn_up_to_a_limit(family):
    for size in (1, 2, 3, 4, 11):
        for seed in range(-1, 8):
            assert len(generate(family, size, seed).tasks) == size
    with pytest.raises(cecsp.SettingError, match="size must be"):
        generate(family, SHAPES[family].max_size + 1)


@pytest.mark.parametrize("family", SHAPES)
def test_the_solver_confirms_each_construction(family):
    drawn = [generate_with_status(family, 5, seed) for seed in range(1, 9)]
    settled = [(instance, status) for instance, status in drawn if status]
    assert len(settled) >= 2
    for instance, status in settled:
        assert cecsp.solve(instance, solver="highs", time_limit=600).status == status, instance.name


def test_the_least_capacity_is_that_of_the_lp():
    rng = random.Random(0)
    for _ in range(40):
        demands = []
        for _ in range(rng.randint(1, 8)):
            release, stay, limit = rng.randint(0, 20), rng.randint(1, 12), rng.randint(1, 900)
            demands.append(Demand(release, release + stay, rng.randint(1, stay * limit), limit))
        assert least_capacity(demands) == np.ceil(least_by_lp(demands) - 1e-6)


@pytest.mark.parametrize("demand", [Demand(0, 2, 7, 3), Demand(0, 2, 2**32, 2**32)])
def test_demands_without_an_answer_are_refused(demand):
    with pytest.raises(ValueError, match="demand"):
        least_capacity([demand])


@pytest.mark.parametrize(
    ("family", "multiples", "statuses"),
    [
        ("sites", [1.1, 1.03, 0.995], [None, None, "infeasible"]),
        ("fluid", [1.001, 0.999], ["feasible", "infeasible"]),
        ("mixed", [1.15, 1.06, 0.995], [None, None, "infeasible"]),
    ],
)
def test_a_sites_capacity_is_a_multiple_of_the_least_with_pauses(family, multiples, statuses):
    for seed, multiple in enumerate(multiples, 1):
        instance, status = generate_with_status(family, 30, seed)
        demands = []
        for task in instance.tasks:
            best_yield = max(rate / usage for usage, rate in task.efficiency or [(1, 1)])
            demands.append((task.release, task.deadline, task.energy / best_yield, task.max_usage))
            assert 0 <= task.release < task.deadline <= 24
            assert (task.min_usage == 0) == (family == "fluid")
        assert instance.capacity / least_by_lp(demands) == pytest.approx(multiple, abs=1e-4)
        assert status == statuses[seed - 1]


def test_a_mixed_site_has_every_kind_of_task():
    instance = generate("mixed", 40, 1)
    kinds = {(bool(t.efficiency), t.min_usage == t.max_usage) for t in instance.tasks}
    assert kinds == {(False, False), (True, False), (False, True)}
    assert sum(task.name.startswith("furnace") for task in instance.tasks) == 3


def test_a_list_schedule_is_that_of_a_plain_scan():
    def scan(order):
        load, makespan = np.zeros(60), 0
        for release, duration, tail, usage in order:
            start = next(t for t in range(release, 60) if max(load[t : t + duration]) + usage <= 10)
            load[start : start + duration] += usage
            makespan = max(makespan, start + duration + tail)
        return makespan

    rng = random.Random(0)
    for _ in range(20):
        jobs = [RigidJob(*(rng.randint(1, 10) for _ in range(4))) for _ in range(4)]
        makespans = [scan(order) for order in permutations(jobs)]
        assert [_makespan(order, 10) for order in permutations(jobs)] == makespans
        assert short_makespan(rng, jobs, 10) in makespans


@pytest.mark.parametrize("seed", range(1, 5))
def test_rigid_data_are_integers_and_nearly_rigid_ranges_are_narrow(seed):
    rigid, nearly = (generate(family, 12, seed).tasks for family in ("rigid", "nearly-rigid"))
    for task in rigid:
        assert task.min_usage == task.max_usage
        numbers = task.release, task.deadline, task.max_usage, task.energy / task.max_usage
        assert all(number.is_integer() for number in numbers)
    assert all(1 < task.max_usage / task.min_usage < 1.09 for task in nearly)
    assert not all(task.release.is_integer() for task in nearly)
    for tasks in (rigid, nearly):
        assert all(task.min_usage > 5 for task in tasks) == (seed % 2 == 0)


@pytest.mark.parametrize("size", [1, 4, 7, 12, 20, 31])
@pytest.mark.parametrize("seed", range(1, 9))
def test_a_fleet_has_a_schedule_or_too_many_vehicles(size, seed):
    instance, status = generate_with_status("fleets", size, seed)
    vans = [task for task in instance.tasks if task.name.startswith("van")]
    lanes, deadline = int(instance.capacity // vans[0].min_usage), vans[0].deadline
    if status == "infeasible":
        assert len(vans) > lanes * (deadline // min(van.energy / van.max_usage for van in vans))
        return
    schedule = {t.name: [cecsp.Segment(0, deadline, t.energy / deadline)] for t in instance.tasks}
    free_from = [0] * lanes
    for number, van in enumerate(vans):
        start = max(free_from[number % lanes], van.release)
        free_from[number % lanes] = end = start + van.energy / van.max_usage
        schedule[van.name] = [cecsp.Segment(start, end, van.max_usage)]
    assert cecsp.check(instance, schedule) == []
