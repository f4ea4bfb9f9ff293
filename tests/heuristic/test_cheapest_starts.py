import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task, solve
from cecsp.heuristic.cheapest_starts import Placer
from cecsp.heuristic.levelling import cut_time
from cecsp.lp import Solver
from cecsp.scaled.scaling import scale
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.context import Context
from cecsp.search.guided import deciding, placing
from cecsp.search.objectives.linear import minimising
from cecsp.search.objectives.linear import placing as priced_placing
from cecsp.settings import Settings
from tests.support import examples, planted, random_steps, seeds

pytestmark = pytest.mark.usefixtures("counted_time")


def filled_hours(seed, usages):
    """Return rigid tasks that fill a room of 12 exactly from 4 h to 10 h, in bands of one usage."""
    rng = random.Random(seed)
    tasks = []
    for band, usage in enumerate(usages):
        times = [4, *sorted(rng.sample(range(5, 10), 2)), 10]
        for number, duration in enumerate(np.diff(times).tolist()):
            tasks.append(Task(f"{band}-{number}", 0, 14, usage * duration, usage, usage))
    return tasks


@examples(150)
@given(seeds, st.integers(1, 10), st.sampled_from([1, 4, 32]))
def test_tasks_that_fit_the_slices_are_a_schedule(seed, size, slices):
    instance, _ = planted(seed, size)
    base_load = random_steps(seed, instance, [0, 3, 8])
    instance = replace(instance, capacity=20 * size + 8, base_load=base_load)
    problem, scaling = scale(instance)
    rng, cuts = np.random.default_rng(seed), cut_time(problem, slices)
    placer = Placer(problem, cuts, rng.normal(size=len(cuts) - 1), rng)
    for _ in range(3):
        placer.sweep(Solver())
    assert placer.fits
    context = Context(instance, Settings(), problem, scaling, Solver())
    assert checked_schedule(context, placer.plan())


@examples(50)
@given(seeds)
def test_a_task_alone_takes_the_cheapest_cut(seed):
    rng = np.random.default_rng(seed)
    problem, _ = scale(Instance(1, [Task("a", 0, rng.uniform(1, 6), 1, 1, 1)]))
    cuts = np.unique([0, *rng.uniform(0, problem.deadline[0], 20), problem.deadline[0]])
    prices = rng.normal(size=len(cuts) - 1)
    placer = Placer(problem, cuts, prices, rng)
    placer.sweep(Solver())

    def cost(start):
        return prices @ np.diff(cuts.clip(start, start + 1))

    least = min(cost(start) for start in cuts if start + 1 <= cuts[-1])
    assert cost(placer.plan().start[0]) == pytest.approx(least, abs=1e-6)


def test_several_usages_fill_a_varying_capacity_exactly(monkeypatch):
    monkeypatch.setattr(deciding, "METHODS", [placing])
    tasks = filled_hours(0, [1, 1, 2, 2, 3, 3])
    instance = Instance(12, tasks, base_load=[(0, 12), (4, 0), (10, 12)])
    assert solve(instance, time_limit=20).status == "feasible"


@pytest.mark.parametrize("last_price", [3, 1e12])
@pytest.mark.parametrize("has_flexible_task", [False, True])
def test_the_cheap_hours_are_filled_to_the_brim(last_price, has_flexible_task, monkeypatch):
    monkeypatch.setattr(minimising, "METHODS", [priced_placing])
    tasks = filled_hours(1, [1, 1, 2, 2, 3, 3])
    if has_flexible_task:
        tasks[0] = replace(tasks[0], min_usage=0.5)
    prices = [(0, 4), (2, 2), (4, 1), (10, 2), (12, last_price)]
    result = solve(Instance(12, tasks, prices=prices), objective="cost", time_limit=1)
    assert result.value == pytest.approx(12 * 6)
