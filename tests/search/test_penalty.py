"""The least penalty, against an oracle that tries every choice of deadlines."""

import math
import random
from dataclasses import replace
from itertools import product

import pytest

from cecsp import Instance, Result, Status, Stop, Task, check, solve
from cecsp.model.errors import SolverError
from cecsp.model.result import bound_beside
from cecsp.model.schedule import Segment
from cecsp.objectives.penalty import OBJECTIVE
from cecsp.scaled.scaling import can_scale, scale
from cecsp.search.core.outcome import Undecided
from cecsp.search.guided import deciding
from cecsp.search.objectives.penalty.left_shift import left_shifted
from cecsp.search.objectives.penalty.step_table import StepTable
from tests.every_order import optimum
from tests.support import planted, tiny


def oracle(instance):
    def cost(deadlines):
        rows = zip(instance.tasks, deadlines, strict=True)
        return sum(amount for task, end in rows for time, amount in task.penalties if time < end)

    options = [
        {task.deadline, *(t for t, _ in task.penalties if task.release < t < task.deadline)}
        for task in instance.tasks
    ]
    for deadlines in sorted(product(*options), key=cost):
        tasks = [replace(t, deadline=d) for t, d in zip(instance.tasks, deadlines, strict=True)]
        if optimum(replace(instance, tasks=tasks), "none") < math.inf:
            return cost(deadlines)
    return math.inf


def with_steps(instance, seed):
    """Most steps can be met alone. Others are too early, too late, repeated or of amount 0."""
    rng, tasks = random.Random(seed), []
    for task in instance.tasks:
        earliest = task.release + task.shortest_duration(instance.capacity)
        times = [
            earliest + (task.deadline - earliest) * rng.uniform(0, reach) for reach in (0.2, 1)
        ]
        times.append(rng.choice([task.release - 1, task.release, task.deadline + 1, times[0]]))
        rng.shuffle(times)
        steps = [(time, rng.choice([0, 1, 2.5, rng.uniform(0, 9)])) for time in times]
        tasks.append(replace(task, penalties=steps))
    return replace(instance, tasks=tasks)


def crowded(seed, is_general):
    """Return a tiny instance in which all tasks are released at once, so that they compete."""
    instance = tiny(seed, is_general=is_general)
    tasks = [replace(task, release=instance.start) for task in instance.tasks]
    return with_steps(replace(instance, tasks=tasks, prices=None), seed)


def queue(amounts, deadline=20.0, start=0.0):
    """Jobs of 2 h that cannot run side by side, of which two can be on time."""
    steps = [[(start + 5, amount)] for amount in amounts]
    return [
        Task(f"{start}-{number}", start, start + deadline, 6, 3, 3, penalties=own)
        for number, own in enumerate(steps)
    ]


@pytest.mark.parametrize("is_general", [False, True])
@pytest.mark.parametrize("seed", range(21))
def test_the_value_is_the_oracles(seed, is_general):
    instance = crowded(seed, is_general).with_load(2 if seed % 7 == 6 else 1)
    best = oracle(instance) if can_scale(instance) else math.inf
    result = solve(instance, objective="penalty", test=("both", "flow", "energetic")[seed % 3])
    if best == math.inf:
        assert result.status == "infeasible"
        return
    assert not check(instance, result.schedule)
    assert result.optimal and result.value == OBJECTIVE.value(instance, result.schedule)
    assert result.value == pytest.approx(best, rel=1e-4)
    assert all(mark.bound <= best * (1 + 1e-9) for mark in result.history)


@pytest.mark.parametrize("deadline", [20, 999999999])
@pytest.mark.parametrize("amounts", [(1, 2, 3, 4), (1e-7, 3e-7, 1e9, 1e12), (0.1, 0.2, 0.7, 0.9)])
def test_the_cheapest_jobs_are_late(amounts, deadline):
    result = solve(Instance(5, queue(amounts, deadline)), objective="penalty")
    assert result.value == result.bound == amounts[0] + amounts[1]


def test_parts_add_up_and_one_without_a_schedule_refutes_all():
    tasks = [task for day in range(5) for task in queue((1, 2, 3), start=24.0 * day)]
    tasks.append(Task("free", 200, 210, 6, 1, 3))
    result = solve(Instance(5, tasks), objective="penalty")
    assert result.value == result.bound == 5
    too_many = queue((1, 2, 3), deadline=5.5, start=300.0)
    assert solve(Instance(5, tasks + too_many), objective="penalty").status == "infeasible"


def test_without_penalties_any_schedule_is_optimal():
    result = solve(planted(1, 8)[0], objective="penalty")
    assert result.optimal and result.value == 0


@pytest.mark.parametrize("seed", range(3))
def test_larger_instances_repeat_and_both_tests_agree(seed):
    rng, tasks = random.Random(seed), []
    for number in range(14):
        release, length, usage = rng.randint(0, 12), rng.randint(1, 4), rng.randint(2, 6)
        steps = [(release + length + rng.randint(0, 2), rng.randint(1, 9))]
        tasks.append(Task(str(number), release, 60, length * usage, 2, usage, penalties=steps))
    instance = Instance(10, tasks)
    first, again, by_flow = (
        solve(instance, objective="penalty", test=test) for test in ("both", "both", "flow")
    )
    assert first.optimal and first.schedule == again.schedule
    assert by_flow.bound == by_flow.value == first.value


def test_an_undecided_choice_raises_no_bound(monkeypatch):
    instance = Instance(5, [Task(name, 0, 20, 2, 1, 1, penalties=[(3, 1)]) for name in "abc"])
    late = {name: (Segment(5, 7, 1),) for name in "abc"}

    def only_the_loosest(context, most_work):
        is_loosest = all(task.deadline > 3 for task in context.instance.tasks)
        return late if is_loosest else Undecided()

    monkeypatch.setattr(deciding, "search_guided", only_the_loosest)
    result = solve(instance, objective="penalty", time_limit=0.3, steady=False)
    assert (result.value, result.bound) == (3, 0)


def test_a_callback_stops_the_search_at_its_first_schedule():
    def stop(result):
        if result.schedule:
            raise Stop

    result = solve(Instance(5, queue((4, 3, 2, 1))), objective="penalty", on_progress=stop)
    assert result.schedule and result.message == "stopped by a callback"


def test_only_an_end_within_the_tolerance_may_beat_a_bound():
    def kiln(time):
        return Instance(5, [Task("kiln", 0, 4, 8, 4, 4, penalties=[(time, 7)])])

    result = solve(kiln(2 - 2e-6), objective="penalty")
    assert result.value == result.bound == 0
    for time in (2, 3):
        assert not OBJECTIVE.is_spared(kiln(time), {"kiln": [(0, 2, 4)]})
    with pytest.raises(SolverError):
        bound_beside(kiln(2 - 2e-6), {"kiln": [(0, 2, 4)]}, 0, 7, 0)


def test_a_late_task_ends_as_soon_as_the_others_allow():
    urgent = Task("urgent", 0, 2, 8, 1, 4)
    late = Task("late", 0, 20, 8, 1, 4, penalties=[(3, 5)])
    result = solve(Instance(4, [urgent, late]), objective="penalty")
    assert result.value == 5
    assert result.schedule["late"][-1].end == pytest.approx(4)


def test_a_segment_that_scaling_rounds_away_does_not_stop_the_left_shift():
    early, late = Task("early", -1e3, 1, 4, 1, 4), Task("late", 0, 20, 8, 1, 4, penalties=[(1, 5)])
    just_after = math.nextafter(5, 6)
    schedule = {
        "early": (Segment(-1, 0, 4),),
        "late": (Segment(3, 5, 1), Segment(5, just_after, 2), Segment(just_after, 7, 3)),
    }
    result = Result("sliver", Status.FEASIBLE, schedule=schedule, value=5)
    sooner = left_shifted(OBJECTIVE, Instance(4, [early, late]), result, math.inf)
    assert sooner.schedule["late"][-1].end == pytest.approx(2)


def test_a_thousand_steps_cost_no_task_for_each(monkeypatch):
    steps = [(24 * k / 1000, 1) for k in range(1000)]
    instance = Instance(15, [Task(name, 0, 24, 20, 4, 11, penalties=steps) for name in "abc"])
    made, validate = [], Task.__post_init__
    monkeypatch.setattr(Task, "__post_init__", lambda task: made.append(validate(task)))
    table = StepTable(instance, dict.fromkeys("abc", steps), *scale(instance))
    deadlines = [task.deadline for task in table.instance_of(table.time < 12).tasks]
    assert deadlines == [12] * 3 and len(made) < 10
