import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.heuristic.list_scheduling import list_schedule
from cecsp.heuristic.moves import Moves
from cecsp.heuristic.warm_order import WarmOrder
from cecsp.lp import Solver
from cecsp.scaled.scaling import scale
from tests.support import examples, loaded, planted, seeds


def warm_order(problem, order):
    return WarmOrder(problem, order, problem.deadline.max(), np.ones(problem.size), Solver())


@examples(50)
@given(seeds, st.integers(1, 10))
def test_the_planted_order_misses_no_work(seed, size):
    instance, spans = planted(seed, size)
    is_start = np.arange(2 * size) < size
    order = np.append(np.lexsort((is_start, spans.ravel())), 2 * size)
    orders = warm_order(scale(instance)[0], order)
    trial = orders.start(order)
    assert trial.cost == pytest.approx(0, abs=1e-7)
    assert orders.keeps_dates(trial)


def test_an_order_pays_for_the_resource_that_it_misses():
    # If "late" goes first it starts at 1, and the two share the 1 h until "early" is due.
    problem, _ = scale(Instance(4, [Task("early", 0, 2, 4, 4, 4), Task("late", 1, 3, 4, 4, 4)]))
    order = np.array([1, 3, 0, 2, 4])
    orders = warm_order(problem, order)
    trial = orders.start(order)
    assert trial.cost == pytest.approx(1)
    assert trial.penalty == pytest.approx(1)
    assert orders.keeps_dates(trial)


def test_an_order_against_the_windows_breaks_a_date():
    problem, _ = scale(Instance(4, [Task("early", 0, 1, 4, 4, 4), Task("late", 2, 3, 4, 4, 4)]))
    order = np.array([1, 3, 0, 2, 4])
    orders = warm_order(problem, order)
    assert not orders.keeps_dates(orders.start(order))


def test_a_descent_lets_tasks_overlap_that_need_to():
    problem, _ = scale(Instance(4, [Task(name, 0, 1, 2, 2, 2) for name in "ab"]))
    in_a_row = np.array([0, 2, 1, 3, 4])
    orders = warm_order(problem, in_a_row)
    trial = orders.start(in_a_row)
    assert trial.cost == pytest.approx(0.5)
    assert orders.descend(trial).cost == pytest.approx(0, abs=1e-7)


def test_a_warm_start_reaches_the_cold_optimum():
    changed_costs = 0
    for seed in range(30):
        problem, _ = scale(loaded(seed, 8))
        first = np.array(list_schedule(problem, Solver()).order)
        orders = warm_order(problem, first)
        trial = orders.start(first)
        moves = Moves(orders, trial, random.Random(seed))
        for _ in range(10):
            order = moves.propose()
            if order is None:
                continue
            assert sorted(order) == sorted(first)
            warm = orders.change(trial, order)
            if orders.keeps_dates(warm):
                assert warm.cost == pytest.approx(orders.start(order).cost, abs=1e-6)
                if abs(warm.cost - trial.cost) > 1e-3:
                    changed_costs += 1
    assert changed_costs > 30
