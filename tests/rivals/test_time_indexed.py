from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, SettingError, Task
from cecsp.generators.families import generate
from cecsp.rivals.time_indexed import TOO_COARSE, TimeIndexedModel, default_step, solve
from tests.support import cases


@pytest.mark.parametrize(("instance", "expected"), cases("traps"))
def test_it_schedules_the_feasible_traps_and_refutes_none(instance, expected):
    result = solve(instance, 600, step=default_step(instance))
    if expected == "feasible":
        assert cecsp.check(instance, result.schedule) == []
    else:
        assert (result.status, result.message) == ("unknown", TOO_COARSE)


@pytest.mark.parametrize("family", ["sites", "fluid", "mixed", "planted"])
def test_its_schedules_pass_the_check(family):
    instance = generate(family, 6, 1)
    instance = replace(instance, capacity=2 * instance.capacity)
    assert cecsp.check(instance, solve(instance, 600).schedule) == []


def test_only_the_default_step_is_refined():
    instance = Instance(1, [Task("a", 0, 2, 1.125, 1, 1), Task("b", 0, 2, 0.875, 1, 1)])
    assert solve(instance, 600, step=default_step(instance)).message == TOO_COARSE
    assert solve(instance, 600).status == "feasible"


def test_the_default_step_follows_the_unit_of_time():
    short, long = (Instance(1, [Task("a", 0, 2 * unit, unit, 1, 1)]) for unit in (1, 1024))
    assert default_step(long) == 1024 * default_step(short)


def test_a_grid_that_is_too_fine_is_not_built():
    result = solve(Instance(1, [Task("a", 0, 2, 1, 1, 1)]), 600, step=1e-12)
    assert "give a longer step" in result.message


@pytest.mark.parametrize("step", [0, -1, float("nan"), "fine", True])
def test_a_bad_step_is_refused(step):
    with pytest.raises(SettingError, match="step must be a number above 0"):
        solve(Instance(1, [Task("a", 0, 2, 1, 1, 1)]), 600, step=step)


def test_a_crowded_site_is_not_cut_at_every_date():
    tasks = [Task(f"t{n}", n / 71, 6 + n / 73, 2, 1, 2) for n in range(70)]
    instance = Instance(40, tasks, base_load=[(0, 3), (2.1, 1)])
    model = TimeIndexedModel(instance, "none", step=0.5)
    assert len(model.milp.cost) < 70 * 20 * 3  # a cut at every date would give each task 70 slots
    result = solve(instance, time_limit=120, step=0.5)
    assert result.schedule and not cecsp.check(instance, result.schedule)
