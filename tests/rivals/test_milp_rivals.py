"""What both MILP rivals promise."""

import threading
from dataclasses import replace

import highspy
import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.harness import run
from cecsp.harness.store import read_results
from cecsp.objectives import OBJECTIVES
from cecsp.rivals import milp, on_off, time_indexed

KILNS = Instance(
    4,
    [Task("a", 10, 14, 4, 2, 4), Task("b", 10, 14, 4, 2, 4, weight=3)],
    prices=[(10, 5), (11, 1), (12, 2)],
)
pytestmark = pytest.mark.parametrize("rival", [on_off, time_indexed], ids=["on-off", "grid"])


@pytest.mark.parametrize(
    ("objective", "changes", "best"),
    [
        ("cost", {}, 4 * 1 + 4 * 2),
        ("cost", {"base_load": [(11, 2), (12, 0)]}, 2 * 1 + 6 * 2),
        ("cost", {"base_load": [(11, -4), (12, 0)]}, 8 * 1),
        ("cost", {"prices": [(10, -1), (13, -2)]}, 4 * -1 + 4 * -2),
        ("completion", {}, 3 * 11 + 12),
        ("completion", {"base_load": [(10, 3), (11, 0)]}, 3 * 12 + 13),
    ],
)
def test_it_finds_the_optimum(rival, objective, changes, best):
    instance = replace(KILNS, **changes)
    result = rival.solve(instance, 600, 0, objective)
    assert cecsp.check(instance, result.schedule) == []
    assert OBJECTIVES[objective].value(instance, result.schedule) == pytest.approx(best, rel=2e-4)
    if rival is on_off:
        assert best - 1e-3 * abs(best) <= result.bound <= best
    else:
        assert result.bound is None


def test_a_base_load_above_the_capacity_leaves_no_schedule(rival):
    result = rival.solve(replace(KILNS, base_load=[(13.5, 5)]), 600)
    assert result.status == ("infeasible" if rival is on_off else "unknown")


def test_it_says_which_objective_it_cannot_state(rival):
    result = rival.solve(KILNS, 600, 0, "capacity")
    assert result.status == "unknown"
    assert "cannot state the objective capacity" in result.message


def test_it_gives_up_on_a_model_that_is_too_large(rival, monkeypatch):
    monkeypatch.setattr(milp, "MAX_COLUMNS", 10)
    assert "columns" in rival.solve(KILNS, 600).message


def test_the_time_limit_covers_the_building(rival):
    assert "while the model was built" in rival.solve(KILNS, -1).message


def test_it_does_not_wait_for_a_solver_that_overruns(rival, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", lambda _: released.wait(60))
    try:
        result = rival.solve(KILNS, 0.1)
    finally:
        released.set()
    assert result.status == "unknown"
    assert "time limit" in result.message


def test_its_config_runs_in_the_harness(rival, tmp_path):
    name = rival.__name__.rpartition(".")[2].replace("_", "-")
    cecsp.save(KILNS, tmp_path / "kilns.json")
    keys = {"instances": str(tmp_path / "kilns.json"), "out": str(tmp_path / "out"), "n_jobs": 1}
    (row,) = read_results(run(search=name, objective="cost", time_limit=600, **keys)).itertuples()
    assert (row.search, row.status, row.value) == (name, "feasible", pytest.approx(12, rel=2e-4))


def test_a_time_limit_may_be_as_long_as_a_float(rival):
    instance = Instance(2, [Task("a", 0, 3, 2, 1, 2)])
    assert rival.solve(instance, time_limit=1e308).status == "feasible"


def test_it_hands_over_its_schedules_as_it_finds_them(rival):
    instance = Instance(3, [Task(name, 0, 8, 4, 1, 2, weight=ord(name) - 96) for name in "abc"])
    handed = []
    result = rival.solve(instance, 600, objective="completion", on_progress=handed.append)
    assert handed and not any(cecsp.check(instance, schedule) for schedule in handed)
    value = OBJECTIVES["completion"].value
    assert value(instance, handed[-1]) == pytest.approx(value(instance, result.schedule), rel=1e-4)
