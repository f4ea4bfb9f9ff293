import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cecsp.inference import flow, reduced_costs
from cecsp.inference.pattern_flow import PatternFlow
from cecsp.lp import Solver
from cecsp.scaled.curves import curves_of
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import linked_root
from cecsp.scaled.windows import link, split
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
        row, task = 2 * (event // size), event % size
        time = rng.uniform(*sorted(windows[row : row + 2, task]))
        windows = split(windows, event, time)[int(spans.flat[event] > time)]


@examples(200)
@given(seeds, sizes)
def test_no_duals_however_wrong_cut_off_a_planted_schedule(seed, size):
    problem, windows, spans = box_around(seed, size)
    assert link(problem, windows)
    rng = np.random.default_rng(seed)
    values = [0, 1, 1, 1, 0.3, 2, -1, 1e9, np.nan, np.inf]
    worths, tolls = rng.choice(values, size), rng.choice(values, 5)
    cuts = np.sort(rng.uniform(windows.min(), windows.max(), 6))
    assert (
        reduced_costs.packing_margin(problem, curves_of(problem, CAPACITY, 6), windows, worths) >= 0
    )
    assert reduced_costs.narrow(problem, windows, cuts, worths, tolls) >= 0
    assert holds(windows, spans)


def warm_margin(problem, windows):
    flows = PatternFlow(problem, Solver(), np.zeros(problem.size))
    return flows.solve(windows.copy(), flows.empty()).margin


def test_the_warm_flow_refutes_whatever_the_flow_test_does():
    roots = [linked_root(loaded(seed, 6)) for seed in range(100)]
    refuted = [root for root in roots if not flow.passes(root.problem, root.windows, Solver())]
    assert len(refuted) > 20
    assert all(warm_margin(root.problem, root.windows) < 0 for root in refuted)


def test_only_the_warm_flow_sees_that_minimum_usages_do_not_fit_together():
    root = linked_root(case("traps", "packing"))
    assert flow.passes(root.problem, root.windows, Solver())
    assert warm_margin(root.problem, root.windows) < 0
