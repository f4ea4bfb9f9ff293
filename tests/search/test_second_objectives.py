"""Someone else's objectives of the partial and the step kind, as docs/contributing.md has them."""

import pytest

from cecsp import Instance, Task, solve
from cecsp.objectives import OBJECTIVES, eases_problem
from cecsp.objectives.kinds import PartialObjective, StepObjective


class MissedShares(PartialObjective):
    def energy_weights(self, instance):
        return [1 / task.energy for task in instance.tasks]


class SlowJobs(StepObjective):
    def steps(self, instance):
        return [[(task.release + 2, 1)] for task in instance.tasks]


@pytest.fixture
def register(monkeypatch):
    def under_a_known_name(objective):
        monkeypatch.setitem(OBJECTIVES, "cost", objective)
        return "cost"

    return under_a_known_name


def test_missed_shares_favour_the_small_task_whatever_its_weight(register):
    name = register(MissedShares())
    tasks = [Task("small", 0, 2, 4, 1, 4, weight=0), Task("large", 0, 2, 8, 1, 4, weight=9)]
    result = solve(Instance(4, tasks), objective=name)
    assert result.optimal and result.value == pytest.approx(0.5, rel=1e-4)
    assert result.message.startswith("only in part") and eases_problem(name)


def test_steps_need_not_be_the_tasks_penalties(register):
    tasks = [Task(name, 0, 20, 8, 1, 4) for name in "abc"]
    result = solve(Instance(4, tasks), objective=register(SlowJobs()))
    assert result.value == result.bound == 2


def test_an_end_within_the_tolerance_of_any_step_may_beat_a_bound(register):
    instance = Instance(5, [Task("kiln", 0, 4, 8 + 8e-6, 4, 4)])
    result = solve(instance, objective=register(SlowJobs()))
    assert result.value == result.bound == 0
