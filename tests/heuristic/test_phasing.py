"""True usages for general tasks within given spans."""

import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from cecsp import Instance, Task
from cecsp.heuristic.cheapest_starts import Placer
from cecsp.heuristic.levelling import cut_time
from cecsp.heuristic.phasing import phased_plans
from cecsp.lp import Solver
from cecsp.objectives import cost
from cecsp.scaled.goal import Goal, scale_with_goal
from cecsp.scaled.scaling import scale
from cecsp.scaled.subset_sums import unusable
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.context import Context
from cecsp.settings import Settings
from tests.support import planted, random_steps


def phased(instance, spans=None, is_priced=False):
    """Return every plan as a schedule, which is None if it fails the checker."""
    if is_priced:
        problem, scaling, goal = scale_with_goal(instance, cost.OBJECTIVE)
    else:
        problem, scaling = scale(instance)
        goal = Goal.nothing(problem.size)
    own = np.array([problem.release, problem.deadline])
    if spans is not None:
        own[:, problem.is_movable] = (spans - scaling.origin) / scaling.time
    context = Context(instance, Settings(), problem, scaling, Solver())
    plans = phased_plans(problem, own, goal, context.solver)
    return [checked_schedule(context, plan) for plan in plans]


def chargers(count, low, high, energy):
    return [Task(f"c{n}", 0, 1, energy, low, high, may_pause=True) for n in range(count)]


def test_equal_chargers_fill_their_lanes_exactly_and_few_are_split():
    (schedule,) = phased(Instance(7.9 * 11, chargers(10, 11, 11, 7.7)))
    assert max(map(len, schedule.values())) == 3
    assert not phased(Instance(7.9 * 11, chargers(10, 11, 11, 7.8)))


def test_flexible_chargers_fill_what_whole_lanes_would_leave():
    (schedule,) = phased(Instance(50, chargers(10, 4, 7, 5)))
    assert schedule


def test_a_large_charger_trades_places_with_two_small_ones():
    large = Task("large", 0, 1, 11, 22, 22, may_pause=True)
    (schedule,) = phased(Instance(33, [large, *chargers(3, 11, 11, 22 / 3)]))
    assert schedule


@pytest.mark.parametrize("prices", [None, (1, 2, 5), (-2, 0, 1, 1e9)])
def test_every_plan_passes_the_checker_and_most_planted_spans_get_one(prices):
    found = 0
    for seed in range(40):
        instance, spans = planted(seed, 3 + seed % 12, is_general=True)
        instance = replace(
            instance,
            capacity=11,
            base_load=random_steps(seed, instance, [-2, 0, 1]) if seed % 2 else None,
            prices=prices and random_steps(seed, instance, prices),
        )
        schedules = phased(instance, spans, is_priced=bool(prices))
        assert all(schedules), seed
        found += bool(schedules)
    assert found >= 36


def test_the_unusable_capacity_is_what_the_fullest_subset_leaves():
    for seed in range(30):
        rng = random.Random(seed)
        sizes = rng.choices([3.7, 7.4, 11, 22], k=6)
        tasks = [Task(f"c{n}", 0, 2, 1, u, u, may_pause=True) for n, u in enumerate(sizes)]
        capacity, base = rng.choice([22, 33, 29.6, rng.uniform(22, 60)]), rng.uniform(0, 20)
        problem, scaling = scale(Instance(capacity, tasks, base_load=[(0, 0), (1, base)]))
        sums = [sum(subset) for count in range(7) for subset in combinations(sizes, count)]
        left = [
            min(room - load for load in sums if load <= room + 1e-9)
            for room in (capacity, capacity - base)
        ]
        cuts = np.array([0, problem.release[-1], problem.deadline[-1]])
        assert unusable(problem, cuts) * scaling.usage == pytest.approx(left, abs=1e-8)


def test_one_flexible_task_can_use_any_capacity():
    problem, _ = scale(Instance(30, [*chargers(3, 11, 11, 1), Task("pump", 0, 1, 1, 1, 9)]))
    assert not unusable(problem, np.array([0.0, 1])).any()


def test_placed_general_tasks_get_their_true_energy():
    for seed in range(20):
        instance = replace(planted(seed, 5, is_general=True)[0], capacity=100)
        problem, scaling = scale(instance)
        cuts, solver = cut_time(problem, 16), Solver()
        placer = Placer(problem, cuts, np.zeros(len(cuts) - 1), np.random.default_rng(seed))
        placer.sweep(solver)
        context = Context(instance, Settings(), problem, scaling, solver)
        assert checked_schedule(context, placer.plan()), seed
