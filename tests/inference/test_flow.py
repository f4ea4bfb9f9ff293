import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.inference import flow, reduced_costs
from cecsp.inference.packing_bound import packing_margin
from cecsp.inference.pattern_flow import PatternFlow, find_bottleneck
from cecsp.lp import Solver
from cecsp.scaled.curves import curves_of
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import linked_root
from cecsp.scaled.windows import EST, event_bounds, link, split
from tests.support import box_around, case, examples, holds, loaded, seeds

sizes = st.integers(1, 8)


@examples(200)
@given(seeds, sizes, st.sampled_from(["highs", "gurobi"]))
def test_the_flow_test_keeps_a_planted_schedule(seed, size, backend):
    problem, windows, _ = box_around(seed, size)
    assert link(problem, windows)
    assert flow.passes(problem, windows, Solver(backend))


@examples(200)
@given(seeds, sizes)
def test_the_warm_flow_keeps_a_planted_schedule_down_a_branch(seed, size):
    problem, windows, spans = box_around(seed, size)
    rng = np.random.default_rng(seed)
    flows = PatternFlow(problem, Solver(), rng.random(size) * rng.integers(2, size=size))
    solved = flows.empty()
    for event in rng.integers(2 * size, size=8):
        assert link(problem, windows)
        solved = flows.solve(windows, solved)
        assert solved.margin >= 0
        assert holds(windows, spans)
        lower, upper = event_bounds(windows)
        time = rng.uniform(*sorted([lower[event], upper[event]]))
        earlier, later = split(windows, event, time)
        windows = later if spans.flat[event] > time else earlier


@examples(200)
@given(seeds, sizes)
def test_no_duals_however_wrong_cut_off_a_planted_schedule(seed, size):
    problem, windows, spans = box_around(seed, size)
    assert link(problem, windows)
    rng = np.random.default_rng(seed)
    values = [0, 1, 1, 1, 0.3, 2, -1, 1e9, np.nan, np.inf]
    multipliers, dual_prices = rng.choice(values, size), rng.choice(values, 5)
    cuts = np.sort(rng.uniform(windows.min(), windows.max(), 6))
    assert packing_margin(problem, curves_of(problem, CAPACITY, 6), windows, multipliers) >= 0
    assert reduced_costs.narrow(problem, windows, cuts, multipliers, dual_prices) >= 0
    assert holds(windows, spans)


def test_no_start_or_end_may_lose_more_than_the_margin():
    # Task a needs 1.5 of the first 2 h, which leaves 0.5 h. So b, which cannot share the
    # resource or pause, starts no sooner than 1.5 h.
    tasks = [Task("a", 0, 2, 1.5, 0, 1), Task("b", 0, 9, 3, 1, 1)]
    problem, scaling, windows = linked_root(Instance(1, tasks))
    cuts = np.array([0, 2, 9]) / scaling.time
    multipliers, dual_prices = np.array([1.0, 0]), np.array([1.0, 0])
    margin = reduced_costs.narrow(problem, windows, cuts, multipliers, dual_prices)
    assert margin * scaling.time == pytest.approx(0.5, abs=1e-5)
    assert windows[EST, 1] * scaling.time == pytest.approx(1.5, abs=1e-5)


def test_the_bottleneck_is_the_tasks_that_nearly_fill_their_window():
    tasks = [Task("a", 0, 2, 0.99, 0, 1), Task("b", 0, 2, 0.99, 0, 1), Task("c", 1, 9, 1, 0, 1)]
    problem, _, windows = linked_root(Instance(1, tasks))
    multipliers = find_bottleneck(problem, windows, Solver())
    assert (multipliers > 1e-6).tolist() == [True, True, False]


def warm_margin(problem, windows):
    flows = PatternFlow(problem, Solver(), np.zeros(problem.size))
    return flows.solve(windows.copy(), flows.empty()).margin


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
def test_the_warm_flow_refutes_whatever_the_flow_test_does(backend):
    roots = [linked_root(loaded(seed, 6)) for seed in range(100)]
    solver = Solver(backend)
    refuted = [root for root in roots if not flow.passes(root.problem, root.windows, solver)]
    assert len(refuted) > 20
    assert all(warm_margin(root.problem, root.windows) < 0 for root in refuted)


def test_only_the_warm_flow_sees_that_minimum_usages_do_not_fit_together():
    root = linked_root(case("traps", "packing"))
    assert flow.passes(root.problem, root.windows, Solver())
    assert warm_margin(root.problem, root.windows) < 0
