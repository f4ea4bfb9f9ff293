"""The moves of several tasks at once, without the safety net of the stage."""

import numpy as np
import pytest
from hypothesis import given

from cecsp import Instance, Result, Segment, Status, Task
from cecsp.model.schedule import total_load
from cecsp.steadying.aligning import align
from cecsp.steadying.exchanging import BLENDING, FLATTENING, exchange
from tests.steadying.restless import (
    after,
    assert_valid_and_no_worse,
    count,
    every_objective,
    flipping,
    full_site,
    restless,
)
from tests.support import examples, seeds


def move_together(board, _):
    rng = np.random.default_rng(0)
    exchange(board, rng, BLENDING)
    align(board)
    for _ in range(20):
        exchange(board._replace(strictness=0.0), rng, FLATTENING)


def loads_at(times, instance, schedule):
    starts, _, loads = np.array(list(total_load(instance, schedule))).T
    return loads[np.searchsorted(starts, times) - 1]


@every_objective
@pytest.mark.parametrize("make", [restless, full_site])
@given(seeds)
@examples(10)
def test_tasks_that_move_together_keep_the_total_load(make, objective, seed):
    instance, result = make(seed, objective)
    schedule = after(move_together, instance, result)
    assert_valid_and_no_worse(instance, result, schedule)
    times = [(start + end) / 2 for start, end, _ in total_load(instance, result.schedule)]
    before = loads_at(times, instance, result.schedule)
    assert loads_at(times, instance, schedule) == pytest.approx(before, abs=1e-8)
    if make is full_site:
        assert count(schedule) < 0.5 * count(result.schedule)


def test_tasks_that_fill_the_capacity_become_flat():
    assert after(move_together, *flipping()) == dict.fromkeys("ab", ((0, 8, pytest.approx(2)),))


def test_an_end_moves_onto_a_start_if_others_can_make_way():
    def segments(*changes):
        times, usages = changes[::2], changes[1::2]
        return tuple(map(Segment, times, times[1:], usages))

    # From 5 to 5.1, neither "early" nor "late" runs, and the others take up their usage.
    other = segments(0, 4, 5, 6, 5.1, 4, 10)
    schedule = {
        "early": segments(0, 5, 1, 5, 2, 5, 3, 5, 4, 5, 5),
        "late": segments(5.1, 5, 10),
        **dict.fromkeys("abc", other),
    }
    tasks = [
        Task(name, 0, 10, sum((end - start) * usage for start, end, usage in own), 4, 6)
        for name, own in schedule.items()
    ]
    instance, result = Instance(18, tasks), Result("", Status.FEASIBLE, schedule=schedule)
    aligned = after(lambda board, _: align(board), instance, result)
    assert_valid_and_no_worse(instance, result, aligned)
    assert aligned["early"][-1].end == aligned["late"][0].start == 5.1
