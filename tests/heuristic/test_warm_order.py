import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp.heuristic.list_scheduling import construct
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


def test_a_warm_start_reaches_the_cold_optimum():
    compared = 0
    for seed in range(30):
        problem, _ = scale(loaded(seed, 8))
        first = np.array(construct(problem, Solver()).order)
        orders = warm_order(problem, first)
        trial = orders.start(first)
        moves = Moves(orders, trial, random.Random(seed))
        for order in filter(np.any, [moves.propose() for _ in range(10)]):
            assert sorted(order) == sorted(first)
            warm = orders.change(trial, order)
            if orders.keeps_dates(warm):
                assert warm.cost == pytest.approx(orders.start(order).cost, abs=1e-6)
                compared += 1
    assert compared > 30
