import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from cecsp import Task
from cecsp.steadying.staircase import Staircase, fewest_segments
from tests.support import examples, random_curve, seeds

KILN = Task("kiln", 0, 4, 1, 1, 5)
STAIRS = Staircase(np.arange(5.0), np.array([1.0, 5, 4, 2]))


@pytest.mark.parametrize(
    ("energy", "may_shorten", "expected"),
    [
        (12.5, True, []),
        (12, True, [(0, 1, 1), (1, 2, 5), (2, 3, 4), (3, 4, 2)]),
        (11, False, [(0, 1, 1), (1, 3, 4), (3, 4, 2)]),
        (7, False, [(0, 1, 1), (1, 4, 2)]),
        (7, True, [(1, 3, 3.5)]),
        (2, False, [(0, 2, 1)]),
    ],
)
def test_the_spare_energy_pays_for_the_cheapest_merges(energy, may_shorten, expected):
    assert fewest_segments(KILN, STAIRS, energy, may_shorten) == expected


@pytest.mark.parametrize("may_shorten", [False, True])
@given(seeds)
@examples(100)
def test_fewer_segments_give_the_energy_under_the_stairs(may_shorten, seed):
    rng = random.Random(seed)
    points = random_curve(rng)
    task = Task("task", 0, 1, 1, points[0][0], points[-1][0], points)
    times = np.cumsum([rng.uniform(0.5, 2) for _ in range(21)])
    heights = np.array([rng.uniform(task.min_usage, task.max_usage) for _ in range(20)])
    energy = rng.uniform(0.1, 0.8) * (np.diff(times) @ [task.rate(each) for each in heights])

    segments = fewest_segments(task, Staircase(times, heights), energy, may_shorten)

    assert 0 < len(segments) <= 0.75 * len(heights)
    received = sum((end - start) * task.rate(usage) for start, end, usage in segments)
    assert received == pytest.approx(energy, rel=1e-8)
    assert all(first.end == second.start for first, second in pairwise(segments))
    for start, end, usage in segments:
        assert times[0] <= start < end <= times[-1]
        assert task.min_usage <= usage <= heights[(times[:-1] < end) & (start < times[1:])].min()
