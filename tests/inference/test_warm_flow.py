from collections import Counter

import numpy as np
import pytest

from cecsp import Instance, Task
from cecsp.inference import flow, flow_plain, warm_flow
from cecsp.inference.lagrangian import prices_refute
from cecsp.inference.shortest_paths import STUCK, UNFINISHED
from cecsp.inference.warm_flow import WarmFlow
from cecsp.lp import Solver
from cecsp.scaled.scaling import linked_root
from tests.inference.diving import dives, random_root
from tests.support import planted


@pytest.mark.parametrize("has_base_load", [False, True])
def test_it_agrees_with_the_plain_twin_along_random_dives(has_base_load):
    seen = Counter()
    for seed in range(40):
        root = random_root(seed, has_base_load)
        problem, solver = root.problem, Solver()
        warm = WarmFlow(problem, solver)

        def passes(windows, problem=problem, solver=solver, warm=warm):
            lps = solver.statistics.lps
            bottleneck = warm.refute(windows)
            expected = flow_plain.passes(problem, windows, Solver())
            assert (bottleneck is None) == expected
            assert flow.passes(problem, windows, Solver()) == expected
            if bottleneck:
                assert prices_refute(problem, windows, *bottleneck, 1, Solver())
            seen[expected, "by paths" if solver.statistics.lps > lps else "by overload"] += 1
            return expected

        dives(seed, problem, root.windows, passes)
        assert solver.statistics.models_highs == 0, "the back end would hide a fault of the paths"
    assert seen[True, "by paths"] > 300
    assert seen[False, "by paths"] > 30
    assert seen[False, "by overload"] > 10


def two_tasks(shortfall):
    """Together they miss this share of one task's work."""
    root = linked_root(Instance(1, [Task(name, 0, 2, 1, 0, 1) for name in "ab"]))
    capacity_margin = 1e-9
    work = root.problem.full_work * (1 + capacity_margin + shortfall / 2)
    return root.problem._replace(work=work), root.windows


@pytest.mark.parametrize(
    ("shortfall", "asks_back_end"), [(-1e-9, False), (1e-10, True), (5e-9, True), (2e-8, False)]
)
def test_a_close_call_is_left_to_the_back_end(shortfall, asks_back_end):
    problem, windows = two_tasks(shortfall)
    solver = Solver()
    is_passed = WarmFlow(problem, solver).refute(windows) is None
    assert is_passed == flow.passes(problem, windows, Solver())
    assert solver.statistics.models_highs == asks_back_end


def test_a_tiny_task_does_not_make_it_stronger_than_the_back_end():
    # The two tiny tasks overload their slice, but by less than a back end's tolerance.
    tiny = [Task(name, 0, 1e-8, 5.02e-9, 0, 1) for name in "ab"]
    problem, _, windows = linked_root(Instance(1, [*tiny, Task("long", 1, 9, 3, 0, 1)]))
    solver = Solver()
    is_passed = WarmFlow(problem, solver).refute(windows) is None
    assert is_passed == flow.passes(problem, windows, Solver())
    assert solver.statistics.models_highs == 1


@pytest.mark.parametrize("ending", [STUCK, UNFINISHED])
def test_paths_that_fail_refute_nothing(ending, monkeypatch):
    def fail(arcs, network, paths):
        rng = np.random.default_rng(len(network.task))
        for values in (network.task_potential, network.slice_potential):
            values[:] = rng.normal(size=len(values))
        paths.task_distance[:] = paths.slice_distance[:] = 0
        return ending, 10**6

    monkeypatch.setattr(warm_flow, "serve_batch", fail)
    for seed in range(30):
        problem, _, windows = linked_root(planted(seed, 5)[0])
        assert WarmFlow(problem, Solver()).refute(windows) is None


def test_a_crowd_goes_to_the_back_end():
    size = 2000
    problem, _, windows = linked_root(
        Instance(size / 3, [Task(f"t{number}", 0, 2, 1, 0, 1) for number in range(size)])
    )
    solver = Solver()
    assert WarmFlow(problem, solver).refute(windows)
    assert solver.statistics.models_highs == 1
