import subprocess
import sys
from dataclasses import replace
from importlib import import_module

import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.model.instance import REFUSAL
from cecsp.objectives import OBJECTIVES
from tests.support import ROOT, cases

VANS = Instance(20, [Task("a", 0.5, 4.4, 22, 11, 11), Task("b", 0.5, 4.4, 16.5, 11, 11, weight=3)])


@pytest.fixture
def solve():
    pytest.importorskip("ortools", reason="needs the extra `rivals`")
    return import_module("cecsp.rivals.cpsat").solve


def test_without_or_tools_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools.sat.python", None)
    monkeypatch.delitem(sys.modules, "cecsp.rivals.cpsat", raising=False)
    with pytest.raises(ImportError, match=r"pip install .ortools"):
        import_module("cecsp.rivals.cpsat")


def test_a_worker_warms_up_without_highspy_which_may_clash_with_or_tools():
    script = (
        "import sys, cecsp.harness.worker, cecsp.search, cecsp.lp\n"
        "cecsp.search.warm_up()\n"
        "assert 'highspy' not in sys.modules\n"
        "with cecsp.lp.open_solver('highs', 1): assert 'highspy' in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


def test_it_agrees_with_the_labels_of_rigid_cases(solve):
    rigid_traps = [
        case for case in cases("traps") if all(t.min_usage == t.max_usage for t in case[0].tasks)
    ]
    too_long = Instance(1, [Task("a", 0, 1, 2, 1, 1)]), "infeasible"
    for instance, expected in [*cases("rigid")[:4], *rigid_traps, too_long]:
        result = solve(instance, 600)
        assert result.status == expected
        assert expected == "infeasible" or cecsp.check(instance, result.schedule) == []


@pytest.mark.parametrize(
    ("base_load", "expected"),
    [
        ([(0.5, 9.01), (0.9, 9)], "feasible"),
        ([(0.5, 9.01), (1, 9)], "infeasible"),
        ([(0.5, 10), (2.4, -2)], "feasible"),
        ([(4.3, 21)], "infeasible"),
    ],
)
def test_it_honours_a_base_load(solve, base_load, expected):
    assert solve(replace(VANS, base_load=base_load), 600).status == expected


@pytest.mark.parametrize(
    ("objective", "prices", "best"),
    [
        ("completion", None, 3 * 2 + 4),
        ("cost", None, 38.5),
        ("cost", [(0, 3), (2, 1)], 11 * (1.1 * 3 + 2.4)),
    ],
)
def test_it_finds_the_optimum(solve, objective, prices, best):
    instance = replace(VANS, prices=prices)
    result = solve(instance, 600, 0, objective)
    assert OBJECTIVES[objective].value(instance, result.schedule) == pytest.approx(best)
    assert result.bound == pytest.approx(best)


@pytest.mark.parametrize(
    ("task", "reason"),
    [
        (Task("c", 0, 9, 1, 1, 2), "task 'c', whose min_usage is below"),
        (Task("c", 0, 9, 2**0.5, 1, 1), "the duration of task 'c'"),
        (Task("c", 0, 9, 1, 1, 1, may_pause=True), "task 'c', which may pause"),
    ],
)
def test_it_names_the_task_that_it_cannot_state(solve, task, reason):
    result = solve(replace(VANS, tasks=[*VANS.tasks, task]), 600)
    assert result.status == "unknown"
    assert f"{REFUSAL} {reason}" in result.message


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1, 1e12])
@pytest.mark.parametrize(("objective", "least"), [("completion", 3 * 2 + 4), ("cost", 11 * 4.5)])
def test_its_value_and_bound_hold_at_any_scale(solve, objective, least, unit):
    # b goes first, from 0.5 to 2, and then a until 4. The price is 1, but 2 from 3 on.
    tasks = [replace(task, weight=task.weight * unit) for task in VANS.tasks]
    instance = replace(VANS, tasks=tasks, prices=[(0, unit), (3, 2 * unit)])
    result = solve(instance, 600, objective=objective)
    assert OBJECTIVES[objective].value(instance, result.schedule) / unit == pytest.approx(least)
    assert result.bound / unit == pytest.approx(least, rel=1e-5)


def test_it_hands_over_its_schedules_as_it_finds_them(solve):
    handed = []
    result = solve(VANS, 600, objective="completion", on_progress=handed.append)
    assert handed[-1] == result.schedule
