from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.inference import energetic, energetic_plain
from cecsp.scaled.scaling import linked_root
from cecsp.scaled.windows import EET, EST, LET, LST, link
from tests.inference.diving import dives, random_root
from tests.support import box_around, examples, holds, seeds

sizes = st.integers(1, 8)


@examples(300)
@given(seeds, sizes, st.booleans(), st.integers(0, 2))
def test_adjustments_keep_a_planted_schedule(seed, size, extended, reach):
    problem, windows, spans = box_around(seed, size)
    for _ in range(4):
        assert link(problem, windows)
        assert holds(windows, spans)
        windows = energetic.reason(problem, windows, extended=extended, reach=reach)
        assert not isinstance(windows, energetic.OverloadedInterval)


@pytest.mark.parametrize(("reach", "is_found"), [(0, True), (1, False), (2, True)])
def test_an_overload_is_found_if_its_tasks_are_within_reach(reach, is_found):
    # Only [0, 4] is overloaded, and two tasks begin inside it.
    tasks = [Task(f"t{n}", release, 4, 1.05, 0, 1) for n, release in enumerate([0, 0, 1, 2])]
    problem, scaling, windows = linked_root(Instance(1, tasks))
    found = energetic.reason(problem, windows, extended=False, reach=reach)
    assert isinstance(found, energetic.OverloadedInterval) == is_found
    if is_found:
        assert found == pytest.approx((0, 4 / scaling.time))


def overloaded_box(seed, size, load):
    problem, windows, _ = box_around(seed, size)
    room = windows[LET] - windows[EST]
    work = np.minimum(problem.work * load, room)
    problem = problem._replace(work=work, max_duration=np.full(size, np.inf))
    assert link(problem, windows)
    return problem, windows


def test_the_compiled_version_equals_the_plain_one():
    refuted, moved = 0, np.zeros(4)
    for seed in range(200):
        problem, windows = overloaded_box(seed, 2 + seed % 6, 1 + seed % 5 / 10)
        plain = energetic_plain.reason(problem, windows)
        compiled = energetic.reason(problem, windows)
        assert (plain is None) == isinstance(compiled, energetic.OverloadedInterval)
        if plain is None:
            refuted += 1
        else:
            np.testing.assert_allclose(compiled, plain, atol=1e-9)
            moved += (np.abs(plain - windows) > 1e-3).any(axis=1)
    assert refuted > 10
    assert moved.min() > 5, "each of the four adjustments is exercised"


@pytest.mark.parametrize("has_base_load", [False, True])
def test_it_equals_the_plain_one_along_random_dives(has_base_load):
    seen = Counter()
    for seed in range(25):
        problem, _, root = random_root(seed, has_base_load)

        def passes(windows, problem=problem):
            plain = energetic_plain.reason(problem, windows)
            compiled = energetic.reason(problem, windows)
            assert (plain is None) == isinstance(compiled, energetic.OverloadedInterval)
            if plain is None:
                seen["refuted"] += 1
                return False
            np.testing.assert_allclose(compiled, plain, atol=1e-9)
            seen["adjusted"] += (np.abs(plain - windows) > 1e-3).any()
            windows[:] = compiled
            return link(problem, windows)

        dives(seed, problem, root, passes)
    assert seen["refuted"] > 5
    assert seen["adjusted"] > 50


@examples(60)
@given(seeds, st.integers(2, 5))
def test_no_interval_with_one_free_end_refutes_what_passes(seed, size):
    low, high = 1.0, 3.0
    for _ in range(14):  # just below the load that fails, a missed interval would show
        load = (low + high) / 2
        found = energetic.reason(*overloaded_box(seed, size, load))
        if isinstance(found, energetic.OverloadedInterval):
            high = load
        else:
            low = load
    problem, windows = overloaded_box(seed, size, low)
    tasks = energetic_plain.tasks_at(problem, windows)
    grid = np.linspace(windows.min(), windows.max(), 150).tolist()
    intervals = [(t1, t2) for t1 in windows[[EST, LST]].flat for t2 in grid]
    intervals += [(t1, t2) for t1 in grid for t2 in windows[[EET, LET]].flat]
    for t1, t2 in intervals:
        if t1 < t2:
            demand = sum(min(task.ways(t1, t2)) for task in tasks)
            assert demand <= energetic_plain.supply(problem, t1, t2) + 1e-9
