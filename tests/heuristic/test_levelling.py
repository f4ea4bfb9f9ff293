from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.lp import Solver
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
