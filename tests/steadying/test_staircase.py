import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from cecsp import Instance, Task
from cecsp.kernels import kernel
from cecsp.steadying.board import board_of
from cecsp.steadying.staircase import OFF, fit_under
from tests.support import examples, random_curve, seeds


@kernel
def fit(board, task, stairs, count, energy):
    return fit_under(board, task, stairs, count, energy)


def fewest_segments(task, times, heights, energy):
    schedule = {task.name: [(0, 1, task.max_usage)]}
    board = board_of(Instance(task.max_usage, [task]), schedule, np.zeros(1), keeps_ends=False)
    stairs = np.zeros((len(times) + 2, 3))
    stairs[:, 0] = [times[0], *times, times[-1]]
    stairs[:-1, 1] = [OFF, *heights, OFF]
    count = fit(board, 0, stairs, len(stairs) - 1, float(energy))
    return [(stairs[row, 0], stairs[row + 1, 0], stairs[row, 1]) for row in range(count)]


@pytest.mark.parametrize(
    ("energy", "expected"),
    [
        (12.5, []),
        (12, [(0, 1, 1), (1, 2, 5), (2, 3, 4), (3, 4, 2)]),
        (10, [(1, 3, 4), (3, 4, 2)]),
        (7, [(1, 3, 3.5)]),
        (1, [(1, 2, 1)]),
    ],
)
def test_the_spare_energy_pays_for_the_cheapest_merges(energy, expected):
    kiln = Task("kiln", 0, 4, 1, 1, 5)
    assert fewest_segments(kiln, range(5), [1, 5, 4, 2], energy) == expected


@given(seeds)
@examples(100)
def test_fewer_segments_give_the_energy_under_the_stairs(seed):
    rng = random.Random(seed)
    points = random_curve(rng)
    task = Task("task", 0, 1, 1, points[0][0], points[-1][0], points)
    times = np.cumsum([rng.uniform(0.5, 2) for _ in range(21)])
    heights = np.array([rng.uniform(task.min_usage, task.max_usage) for _ in range(20)])
    energy = rng.uniform(0.1, 0.8) * (np.diff(times) @ [task.rate(each) for each in heights])

    segments = fewest_segments(task, times, heights, energy)

    assert 0 < len(segments) <= 0.75 * len(heights)
    received = sum((end - start) * task.rate(usage) for start, end, usage in segments)
    assert received == pytest.approx(energy, rel=1e-8)
    assert all(first[1] == second[0] for first, second in pairwise(segments))
    for start, end, usage in segments:
        assert times[0] <= start < end <= times[-1]
        assert task.min_usage <= usage <= heights[(times[:-1] < end) & (start < times[1:])].min()
