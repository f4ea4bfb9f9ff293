from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.lp import Solver
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import scale
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.context import Context
from cecsp.settings import Settings
from tests.support import examples, planted, seeds


@examples(200)
@given(seeds, st.integers(1, 12), st.sampled_from([1, 4, 32]))
def test_a_levelled_plan_is_a_schedule_under_its_own_peak(seed, size, slices):
    instance, _ = planted(seed, size)
    problem, scaling = scale(instance)
    leveller = Leveller(problem, cut_time(problem, slices), np.random.default_rng(seed))
    for _ in range(3):
        leveller.sweep(Solver())
    roomy = replace(instance, capacity=instance.capacity * leveller.peak)
    plan = leveller.plan()
    plan = plan._replace(usage=plan.usage / leveller.peak)
    scaling = scaling._replace(usage=roomy.capacity)
    assert checked_schedule(Context(roomy, Settings(), problem, scaling, Solver()), plan)


@examples(50)
@given(seeds, st.integers(1, 12))
def test_the_peak_is_that_of_the_plan(seed, size):
    problem, _ = scale(planted(seed, size)[0])
    cuts = cut_time(problem, 4)
    leveller = Leveller(problem, cuts, np.random.default_rng(seed))
    for _ in range(3):
        leveller.sweep(Solver())
    plan = leveller.plan()
    slices = np.searchsorted(cuts, plan.start, side="right") - 1
    assert leveller.peak == pytest.approx(np.bincount(slices, plan.usage).max())


def test_later_sweeps_remove_the_overload_of_the_first():
    # The less flexible task is placed first, and spreads into the only hours of the other.
    tasks = [Task("wide", 0, 4, 24, 0, 10), Task("narrow", 0, 2, 8, 0, 10)]
    problem, _ = scale(Instance(9, tasks))
    leveller = Leveller(problem, cut_time(problem, 4), np.random.default_rng(0))
    leveller.sweep(Solver())
    assert leveller.peak > CAPACITY
    for _ in range(5):
        leveller.sweep(Solver())
    assert leveller.peak <= CAPACITY
