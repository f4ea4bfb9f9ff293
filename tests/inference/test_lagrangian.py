import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.inference import flow, lagrangian_plain
from cecsp.inference.lagrangian import least_payments, tolls_refute
from cecsp.inference.point_tolls import choose_moments, choose_tolls
from cecsp.lp import Solver
from cecsp.rigid.dual_feasible import roundings
from cecsp.scaled.scaling import linked_root
from cecsp.scaled.windows import link
from tests.support import box_around, examples, seeds


@examples(60)
@given(seeds)
def test_the_compiled_payments_are_the_plain_ones(seed):
    problem, windows, _ = box_around(seed, 3)
    assert link(problem, windows)
    rng = np.random.default_rng(seed)
    inner = np.sort(rng.uniform(windows.min(), windows.max(), 5))
    cuts, tolls = np.array([windows.min(), *inner, windows.max()]), rng.choice([0, 1, 2.5], 6)
    plain = [
        lagrangian_plain.least_payment(problem, windows, task, cuts, tolls) for task in range(3)
    ]
    exact, rough = (least_payments(problem, windows, cuts, tolls, n, Solver()) for n in (99, 1))
    assert exact == pytest.approx(plain, abs=1e-5)
    assert (rough <= exact + 1e-9).all()


@examples(300)
@given(seeds, st.integers(1, 8), st.sampled_from([1, 3, 100]))
def test_no_prices_refute_a_planted_schedule(seed, size, boxes):
    problem, windows, spans = box_around(seed, size)
    assert link(problem, windows)
    rng = np.random.default_rng(seed)
    cuts = np.unique([*spans.flat, *rng.uniform(windows.min(), windows.max(), 3)])
    tolls = rng.choice([0, 0, 1, 1, 0.3, -1, 1e9, np.nan, np.inf], len(cuts) - 1)
    assert not tolls_refute(problem, windows, cuts, tolls, boxes, Solver())
    for usage in roundings(problem.min_usage):
        if (kept := np.flatnonzero(usage)).size:
            cores = problem.select(kept).rigid(usage[kept])
            assert not tolls_refute(cores, windows[:, kept].copy(), cuts, tolls, boxes, Solver())


@pytest.mark.parametrize(("hours", "is_short"), [(7.5, True), (7.999, True), (8, False)])
def test_moments_count_seven_cars_on_two_lanes(hours, is_short):
    cars = [Task(f"car{n}", 0, hours, 22, 11, 11) for n in range(7)]
    problem, _, windows = linked_root(Instance(22, cars))
    assert flow.passes(problem, windows, Solver())
    priced = choose_tolls(problem, windows, choose_moments(problem, windows, 40), Solver())
    assert bool(priced and tolls_refute(problem, windows, *priced, 100, Solver())) == is_short
