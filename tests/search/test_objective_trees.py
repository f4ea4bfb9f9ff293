"""The trees under `cost`, `completion` and `shortfall`, with no heuristic to hide a wrong cut."""

import math
import os
import random
from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.scaled.scaling import can_scale
from cecsp.search.objectives.linear import minimising as linear
from cecsp.search.objectives.linear import tree as linear_tree
from cecsp.search.objectives.shortfall import minimising as shortfall
from cecsp.search.objectives.shortfall import tree as shortfall_tree
from tests.every_order import optimum
from tests.support import solvable, tiny

SEEDS = range(int(os.environ.get("CECSP_SEEDS", "12")))


def assert_finds_and_proves(instance, objective, best):
    result = cecsp.solve(instance, objective=objective, time_limit=20, steady=False)
    assert result.bound <= best + 1e-9 * max(abs(best), 1)
    assert result.optimal and result.value == pytest.approx(best, rel=2e-4, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("objective", ["cost", "completion"])
def test_the_linear_tree_finds_the_best_of_all_orders(seed, objective, monkeypatch):
    monkeypatch.setattr(linear, "METHODS", [linear_tree])
    instance, best = solvable(1000 + seed, objective, (0, 1, 2, 5), is_general=seed % 3 > 0)
    assert_finds_and_proves(instance, objective, best)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_shortfall_tree_finds_the_best_of_all_orders(seed, monkeypatch):
    monkeypatch.setattr(shortfall, "METHODS", [shortfall_tree])
    instance = replace(tiny(1000 + seed, is_general=seed % 3 > 0), prices=None).with_load(1.6)
    best = optimum(instance, "shortfall")
    assert can_scale(instance) and best < math.inf
    assert_finds_and_proves(instance, "shortfall", best)


def test_ten_tasks_are_proved_optimal():
    rng, tasks = random.Random(0), []
    for number in range(10):
        energy, release = rng.uniform(10, 100), rng.uniform(0, 8)
        low, high = energy * rng.uniform(0, 0.25), energy * rng.uniform(0.25, 1)
        task = Task(f"t{number}", release, release + 12, energy, low, high)
        tasks.append(replace(task, weight=rng.uniform(0, 5)))
    result = cecsp.solve(Instance(50, tasks), objective="completion", time_limit=2)
    assert result.optimal and result.statistics.nodes > 10


def test_the_bound_closes_where_a_task_needs_a_nearly_flat_piece():
    tasks = [Task(f"t{n}", 0, 30, 20 + n, 12, 20) for n in range(3)]
    tasks.append(Task("saturated", 0, 2, 20.01, 5, 20, [(5, 5), (10, 10), (20, 10.01)]))
    assert cecsp.solve(Instance(45, tasks), objective="completion", time_limit=1).optimal
