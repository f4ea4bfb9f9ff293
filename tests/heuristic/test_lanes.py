import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task, solve
from cecsp.heuristic.cross_exchange import DRAWS_PER_MOVE, Sequences, anneal
from cecsp.heuristic.lanes import has_room_in_lanes
from cecsp.scaled.scaling import scale
from cecsp.search.guided import deciding, lane_annealing
from tests.support import examples, seeds


def filled_lanes(seed, lanes, tasks_per_lane):
    """Return tasks that fill every lane exactly, from when it opens to when it closes."""
    rng = random.Random(seed)
    tasks, spans = [], []
    for lane in range(lanes):
        times = np.cumsum([rng.randint(10, 40) for _ in range(tasks_per_lane + 1)]) * 0.1
        spans.append((times[0], times[-1]))
        for start, end in pairwise(times):
            window = max(start - rng.uniform(0, 9), 0), min(end + rng.uniform(0, 9), 99)
            tasks.append(Task(f"{lane}-{start}", *window, 11 * (end - start), 11, 11))
    changes = sorted({0, *np.ravel(spans)})
    closed = [sum(not opens <= time < closes for opens, closes in spans) for time in changes]
    base_load = [(time, 11 * count) for time, count in zip(changes, closed, strict=True)]
    return Instance(11 * lanes + 2, tasks, base_load=base_load)


def random_sequences(rng, size, lanes):
    release, duration = rng.uniform(0, 3, size), rng.uniform(0.2, 2, size)
    deadline = release + duration + rng.uniform(0, 2, size)
    return Sequences.by_urgency(release, deadline, duration, lanes)


def plain_warp(sequences, tasks):
    now = warp = 0.0
    for task in tasks:
        now = max(now, sequences.release[task]) + sequences.duration[task]
        warp += max(now - sequences.deadline[task], 0)
        now = min(now, sequences.deadline[task])
    return warp


@examples(100)
@given(seeds, st.integers(1, 15), st.integers(1, 5))
def test_moves_keep_every_task_and_know_the_warp(seed, size, lanes):
    rng = np.random.default_rng(seed)
    sequences = random_sequences(rng, size, lanes)
    anneal(sequences, rng.random((300, DRAWS_PER_MOVE)))
    orders = [sequences.order[lane, 1 : sequences.last[lane] + 1] for lane in range(lanes)]
    assert sorted(np.concatenate(orders)) == list(range(size))
    assert sequences.warp == pytest.approx([plain_warp(sequences, order) for order in orders])


@examples(30)
@given(seeds, st.integers(1, 4))
def test_without_heat_no_move_adds_warp(seed, lanes):
    rng = np.random.default_rng(seed)
    sequences = random_sequences(rng, 14, lanes)
    sequences.weight[:] = 1e12
    for _ in range(200):
        before = sequences.warp.sum()
        anneal(sequences, rng.random((1, DRAWS_PER_MOVE)))
        assert sequences.warp.sum() <= before + 1e-9


@pytest.mark.usefixtures("counted_time")
class TestAlone:
    @pytest.fixture(autouse=True)
    def only_lanes(self, monkeypatch):
        monkeypatch.setattr(deciding, "METHODS", [lane_annealing])

    @pytest.mark.parametrize(("lanes", "tasks_per_lane"), [(1, 12), (3, 20), (12, 12)])
    def test_an_exact_fit_under_a_varying_capacity_is_found(self, lanes, tasks_per_lane):
        assert solve(filled_lanes(0, lanes, tasks_per_lane), time_limit=20).status == "feasible"

    def test_tasks_may_overlap_in_the_only_hour_with_two_lanes(self):
        tasks = [Task("early", 0, 2, 2, 1, 1), Task("late", 1, 3, 2, 1, 1)]
        instance = Instance(2, tasks, base_load=[(0, 1), (1, 0), (2, 1)])
        assert solve(instance).status == "feasible"


def test_one_wide_task_can_leave_too_few_lanes():
    narrow = [Task(f"t{number}", 0, 2, 1, 1, 1) for number in range(8)]
    assert has_room_in_lanes(scale(Instance(5, narrow))[0])
    assert not has_room_in_lanes(scale(Instance(5, [*narrow, Task("wide", 0, 2, 1, 4, 4)]))[0])
