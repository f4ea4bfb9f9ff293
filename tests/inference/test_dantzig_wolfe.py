import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.inference.cheapest_span import cheapest_spans
from cecsp.inference.cheapest_span_plain import cheapest_payment
from cecsp.inference.dantzig_wolfe import Master, bound_by_spans
from cecsp.inference.flow_bound import bound_by_flow
from cecsp.lp import Solver
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.blocks import change_times
from cecsp.scaled.goal import scale_with_goal
from cecsp.scaled.windows import link, root_windows
from tests.support import box_around, examples, seeds, solvable

EXAMPLES = int(os.environ.get("CECSP_SEEDS", "25"))
PRICES = st.sampled_from([(1, 2, 5), (-3, -1, 2), (-1, 0, 40)])


def posed(instance, objective):
    problem, _, goal = scale_with_goal(instance, OBJECTIVES[objective])
    windows = root_windows(problem)
    assert link(problem, windows)
    return problem, windows, goal


def converged(instance, objective, refinements=0):
    """Return the flow's bound and that of column generation, in the user's units."""
    problem, windows, goal = posed(instance, objective)
    flow = bound_by_flow(problem, windows, goal, np.empty(0), Solver())
    master = Master(problem, windows, goal, flow.cuts, flow.dual_prices, Solver())
    for _ in range(1 + refinements):
        for _ in range(15):
            if not master.step():
                break
        master.refine()
    return goal.as_bound(flow.bound), goal.as_bound(master.bound)


def priced_box(seed, weight):
    problem, windows, _ = box_around(seed, 3)
    assert link(problem, windows)
    _, _, goal = posed(Instance(1, [Task(name, 0, 9, 1, 1, 1) for name in "abc"]), "completion")
    rng = np.random.default_rng(seed)
    inner = np.sort(rng.uniform(windows.min(), windows.max(), 5))
    cuts = np.array([windows.min(), *inner, windows.max()])
    prices = rng.choice([0, 1, 2.5, 9, -1, -4][: 4 + 2 * (seed % 2)], 6).astype(float)
    return problem, windows, goal._replace(weight=weight * goal.weight), cuts, prices


@examples(EXAMPLES)
@given(seeds, st.sampled_from([0, 0.7]))
def test_the_compiled_payments_are_the_plain_ones(seed, weight):
    problem, windows, goal, cuts, prices = priced_box(seed, weight)
    plain = [cheapest_payment(problem, windows, goal, task, cuts, prices) for task in range(3)]
    payments = cheapest_spans(problem, windows, goal, cuts, prices, Solver()).payments
    assert payments == pytest.approx(plain, abs=1e-5)
    assert (payments <= np.array(plain) + 1e-8).all()


@examples(EXAMPLES)
@given(seeds, st.sampled_from([0, 0.7]))
def test_an_offer_is_a_schedule_that_pays_its_bound(seed, weight):
    problem, windows, goal, cuts, prices = priced_box(seed, weight)
    offers = cheapest_spans(problem, windows, goal, cuts, prices, Solver())
    task, start, end, usage = offers.plan()
    length = end - start
    price = prices[np.searchsorted(cuts, (start + end) / 2) - 1]
    paid = np.bincount(task, length * usage * price) + goal.weight * offers.ends
    assert paid == pytest.approx(offers.payments, abs=1e-4)
    assert np.bincount(task, length) == pytest.approx(offers.ends - offers.starts)
    assert (length * (usage - problem.min_usage[task]) >= -1e-9).all()
    assert (np.bincount(task, length * problem.rate(task, usage)) >= problem.work - 1e-6).all()


@examples(EXAMPLES)
@given(seeds, st.sampled_from(["cost", "cost", "completion"]), PRICES)
def test_no_order_of_events_beats_the_bound(seed, objective, prices):
    instance, best = solvable(seed | 2, objective, prices)
    assert converged(instance, objective, refinements=1)[1] <= best + 1e-9


@examples(EXAMPLES)
@given(seeds, st.sampled_from(["cost", "completion"]), PRICES)
def test_any_dual_prices_give_a_true_bound(seed, objective, prices):
    instance, best = solvable(seed | 2, objective, prices)
    problem, windows, goal = posed(instance, objective)
    cuts = np.union1d(windows, change_times(problem))
    dual_prices = np.random.default_rng(seed).choice([0, 0, 0, 0.01, 1, 1e9], len(cuts) - 1)
    bound, _ = bound_by_spans(problem, windows, goal, cuts, dual_prices, Solver())
    assert goal.as_bound(bound) <= best + 1e-9


def test_a_van_that_cannot_pause_pays_for_the_dear_hour():
    site = Instance(5, [Task("van", 0, 3, 6, 2, 5)], prices=[(0, 1), (1, 9), (2, 1)])
    assert converged(site, "cost") == pytest.approx((6, 14), rel=1e-5)


def test_column_generation_finds_the_dual_prices_of_a_crowded_hour():
    van = Task("a", 0, 3, 5, 2, 5)
    site = Instance(5, [van, replace(van, name="b", energy=2)], prices=[(0, 1), (1, 9), (2, 2)])
    problem, windows, goal = posed(site, "cost")
    cuts = np.unique(change_times(problem))
    master = Master(problem, windows, goal, cuts, np.zeros(3), Solver())
    assert goal.as_bound(master.bound) == pytest.approx(7, rel=1e-5)
    assert not all(master.step() for _ in range(30))
    assert goal.as_bound(master.bound) == pytest.approx(9, rel=1e-5)
