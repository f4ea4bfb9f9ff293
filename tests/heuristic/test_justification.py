import numpy as np
import pytest

from cecsp import Instance, Task
from cecsp.heuristic.justification import justify
from cecsp.lp import Solver
from cecsp.model.schedule import check
from cecsp.scaled.blocks import with_blocks
from cecsp.scaled.plan import Plan
from cecsp.scaled.scaling import scale


def justified(instance, runs, order):
    """Justify one (start, end, usage) for each task, and return the segments by task's name."""
    problem, (origin, unit, room) = scale(instance)
    start, end, usage = np.array(runs, dtype=float).T
    plan = Plan(np.arange(len(runs)), (start - origin) / unit, (end - origin) / unit, usage / room)
    plan = justify(problem, with_blocks(problem, plan), np.array(order), Solver())
    rows = np.column_stack(
        [origin + unit * plan.start, origin + unit * plan.end, room * plan.usage]
    )
    return {task.name: rows[plan.task == number] for number, task in enumerate(instance.tasks)}


def test_an_urgent_task_takes_the_place_of_one_that_can_wait():
    instance = Instance(4, [Task(name, 0, 3, 4, 4, 4) for name in "ab"])
    schedule = justified(instance, [(0, 1, 4), (1, 2, 4)], order=[1, 0])
    assert schedule["b"] == pytest.approx(np.array([(0, 1, 4)]))
    assert schedule["a"] == pytest.approx(np.array([(1, 2, 4)]))


def test_a_slow_task_speeds_up_as_far_as_the_base_load_allows():
    instance = Instance(4, [Task("a", 0, 8, 8, 1, 4)], base_load=[(0, 2), (2, 0)])
    schedule = justified(instance, [(0, 8, 1)], order=[0])
    assert schedule["a"] == pytest.approx(np.array([(0, 2, 2), (2, 3, 4)]))


def test_a_task_skips_a_hole_that_is_too_short():
    instance = Instance(4, [Task("a", 0, 8, 8, 4, 4)], base_load=[(1, 3), (2, 0)])
    schedule = justified(instance, [(5, 7, 4)], order=[0])
    assert schedule["a"] == pytest.approx(np.array([(2, 4, 4)]))


@pytest.mark.parametrize("seed", range(20))
def test_slow_tasks_in_a_row_end_sooner_and_stay_valid(seed):
    rng = np.random.default_rng(seed)
    usages = rng.uniform(1, 6, size=8).tolist()
    tasks = [Task(f"t{i}", 0, 16, 2 * usage, usage, usage + 3) for i, usage in enumerate(usages)]
    runs = [(2 * i, 2 * i + 2, usage) for i, usage in enumerate(usages)]
    instance = Instance(10, tasks)
    schedule = justified(instance, runs, rng.permutation(8))
    assert check(instance, {name: rows.tolist() for name, rows in schedule.items()}) == []
    ends = [rows[-1, 1] for rows in schedule.values()]
    assert sum(ends) < 0.75 * sum(end for _, end, _ in runs)
