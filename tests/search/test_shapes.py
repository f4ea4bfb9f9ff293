"""Wide, rigid and mixed instances, through the whole guided search."""

from dataclasses import replace

import pytest

from cecsp import Instance, Task, solve
from cecsp.generators.families import generate
from cecsp.search.guided import deciding, rectangle_packing
from experiments.cases import loosened, shapes, times_pi
from tests.support import case, cases

AMPLE = 120


def moved(instance, shift):
    return [
        replace(
            task,
            name=f"{instance.name}-{task.name}",
            release=task.release + shift,
            deadline=task.deadline + shift,
        )
        for task in instance.tasks
    ]


@pytest.mark.parametrize(
    "labelled",
    [
        lambda: cases("fleets"),
        lambda: cases("rigid"),
        lambda: times_pi(cases("rigid")),
        lambda: loosened(cases("rigid")),
        shapes,
    ],
    ids=["fleets", "rigid", "times pi", "loosened", "shapes"],
)
def test_every_shape_is_decided(labelled):
    for instance, expected in labelled():
        status = solve(instance, time_limit=AMPLE).status
        assert status in ([expected] if expected else ["feasible", "infeasible"]), instance.name


@pytest.mark.parametrize(("test", "other"), [("flow", "energetic"), ("energetic", "flow")])
def test_the_rules_for_special_shapes_count_under_the_chosen_test_alone(test, other):
    names = ("cumulative-12-2-short", "cumulative-12-2-fits")
    instances = [case("rigid", name) for name in names] + [generate("sites", 40, 3)]
    refuted = 0
    for instance in [*instances, case("fleets", "fleet-fixed-2x5-short")]:
        result = solve(instance, test=test, time_limit=0.5)
        assert getattr(result.statistics, f"refuted_{other}") == 0
        assert result.proved_by != other
        refuted += result.status == "infeasible"
    assert refuted


def test_rigid_tasks_get_a_schedule_under_the_flow_test_too():
    assert solve(case("rigid", "machine-50-4-fits"), test="flow", time_limit=AMPLE).schedule


@pytest.mark.parametrize("test", ["energetic", "flow"])
def test_a_root_proof_on_a_large_instance_names_its_test(test):
    tasks = [*generate("planted", 300, 1).tasks, *(Task(n, 50, 52, 12, 0, 10) for n in "ab")]
    assert solve(Instance(10, tasks), test=test, time_limit=AMPLE).proved_by == test


@pytest.mark.parametrize("gap", [0, 5])
@pytest.mark.parametrize("ending", ["fits", "short"])
def test_shapes_may_follow_one_another(ending, gap):
    first, second = generate("planted", 20, 1), case("rigid", f"cumulative-16-1-{ending}")
    tasks = [*first.tasks, *moved(second, first.horizon + gap - second.start)]
    status = solve(Instance(10, tasks), time_limit=AMPLE).status
    assert status == ("feasible" if ending == "fits" else "infeasible")


@pytest.mark.parametrize("method", deciding.METHODS, ids=lambda module: module.__name__)
def test_no_method_alone_gives_a_wrong_verdict(method, monkeypatch):
    monkeypatch.setattr(deciding, "METHODS", [method])
    monkeypatch.setattr(method, "share", lambda _: 1)
    decided = 0
    for instance, expected in cases("traps") + cases("small")[:30] + cases("fleets")[:2]:
        status = solve(instance, time_limit=0.03).status
        assert status in (expected, "unknown"), instance.name
        decided += status != "unknown"
    assert decided


@pytest.mark.parametrize("family", ["sites", "rigid", "nearly-rigid"])
def test_a_seed_fixes_the_nodes_and_the_schedule(family):
    first, second = (solve(generate(family, 30, 2), seed=5, time_limit=t) for t in (100, 1000))
    assert (first.nodes, first.schedule) == (second.nodes, second.schedule)


@pytest.mark.parametrize(
    "task",
    [Task("b", 6, 6, 1e-16, 0, 1), Task("b", 3, 3, 1e-16, 1, 1), Task("b", 2e9, 2e9, 1e-7, 1, 1)],
)
def test_a_window_of_no_length_is_refuted_however_small_the_energy(task):
    assert solve(Instance(1, [Task("a", 0, 5, 1, 0, 1), task])).proved_by == "windows"


def test_a_task_shorter_than_the_grid_is_packed_too(monkeypatch):
    monkeypatch.setattr(deciding, "METHODS", [rectangle_packing])
    lanes = [Task(f"t{n}", 0, 2.001, 3, 3, 3) for n in range(6)]
    assert solve(Instance(10, [*lanes, Task("short", 0.37, 3, 1.5e-3, 5, 5)])).schedule
