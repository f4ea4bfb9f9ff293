import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.inference import flow, lagrangian_plain
from cecsp.inference.lagrangian import least_payments, prices_refute
from cecsp.inference.point_prices import choose_moments, choose_prices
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
    cuts, dual_prices = np.array([windows.min(), *inner, windows.max()]), rng.choice([0, 1, 2.5], 6)
    plain = [
        lagrangian_plain.least_payment(problem, windows, task, cuts, dual_prices)
        for task in range(3)
    ]
    exact, rough = (
        least_payments(problem, windows, cuts, dual_prices, n, Solver()) for n in (99, 1)
    )
    assert exact == pytest.approx(plain, abs=1e-5)
    assert (rough <= exact + 1e-9).all()


def planted_with_any_dual_prices(seed, size):
    problem, windows, spans = box_around(seed, size)
    assert link(problem, windows)
    rng = np.random.default_rng(seed)
    cuts = np.unique([*spans.flat, *rng.uniform(windows.min(), windows.max(), 3)])
    dual_prices = rng.choice([0, 0, 1, 1, 0.3, -1, 1e9, np.nan, np.inf], len(cuts) - 1)
    return problem, windows, cuts, dual_prices


@examples(300)
@given(seeds, st.integers(1, 8), st.sampled_from([1, 3, 100]))
def test_no_dual_prices_refute_a_planted_schedule(seed, size, boxes):
    problem, windows, cuts, dual_prices = planted_with_any_dual_prices(seed, size)
    assert not prices_refute(problem, windows, cuts, dual_prices, boxes, Solver())


def test_no_dual_prices_refute_a_planted_schedule_at_rounded_usages():
    tried = 0
    for seed in range(100):
        problem, windows, cuts, dual_prices = planted_with_any_dual_prices(seed, 1 + seed % 8)
        for usage in roundings(problem.min_usage):
            kept = np.flatnonzero(usage)
            if kept.size == 0:
                continue
            cores = problem.select(kept).rigid(usage[kept])
            for boxes in (1, 3, 100):
                assert not prices_refute(
                    cores, windows[:, kept].copy(), cuts, dual_prices, boxes, Solver()
                )
            tried += 1
    assert tried > 100


def seven_cars_on_two_lanes(hours):
    """Each car charges for 2 h, so they need 8 h."""
    cars = [Task(f"car{n}", 0, hours, 22, 11, 11) for n in range(7)]
    problem, _, windows = linked_root(Instance(22, cars))
    return problem, windows


@pytest.mark.parametrize("hours", [7.5, 7.999])
def test_moments_count_seven_cars_on_two_lanes(hours):
    problem, windows = seven_cars_on_two_lanes(hours)
    assert flow.passes(problem, windows, Solver())
    cuts, dual_prices = choose_prices(
        problem, windows, choose_moments(problem, windows, 40), Solver()
    )
    assert prices_refute(problem, windows, cuts, dual_prices, 100, Solver())
    assert not prices_refute(*seven_cars_on_two_lanes(8), cuts, dual_prices, 100, Solver())


def test_no_moments_refute_cars_that_just_fit():
    problem, windows = seven_cars_on_two_lanes(8)
    assert choose_prices(problem, windows, choose_moments(problem, windows, 40), Solver()) is None
