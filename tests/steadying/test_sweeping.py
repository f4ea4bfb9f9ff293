"""Sweeping alone, without the safety net of the stage."""

from dataclasses import replace

from hypothesis import given

from cecsp import Instance, Result, Segment, Status, Task
from cecsp.steadying.sweeping import sweep
from tests.steadying.restless import (
    after,
    assert_valid_and_no_worse,
    count,
    every_objective,
    flipping,
    restless,
    with_and_without_base,
)
from tests.support import examples, seeds


@every_objective
@with_and_without_base
@given(seeds)
@examples(15)
def test_sweeping_removes_segments_and_does_no_harm(objective, has_base, seed):
    instance, result = restless(seed, objective, has_base)
    schedule = after(sweep, instance, result)
    assert_valid_and_no_worse(instance, result, schedule)
    assert count(schedule) <= 0.75 * count(result.schedule)


def test_a_task_steadies_itself_only_where_there_is_room():
    instance, result = flipping(capacity=4)
    assert after(sweep, instance, result) == result.schedule
    wider = replace(instance, capacity=5)
    assert after(sweep, wider, result) == dict.fromkeys("ab", ((0, 8, 2),))


def test_a_task_that_would_pay_more_keeps_its_energy_at_each_price():
    instance = Instance(4, [Task("a", 0, 5, 15, 1, 4)], prices=[(0, 1), (2, 9), (3, 1)])
    usages = [3, 4, 1, 4, 3]
    rough = {"a": tuple(Segment(hour, hour + 1, usage) for hour, usage in enumerate(usages))}
    result = Result("", Status.FEASIBLE, schedule=rough, objective="cost")
    assert after(sweep, instance, result) == {"a": ((0, 2, 3.5), (2, 3, 1), (3, 5, 3.5))}


def test_neighbours_share_a_segment_whose_usage_lies_between_theirs():
    instance = Instance(
        3, [Task("a", 0, 3, 6, 1, 3)], prices=[(0, 1), (1, 2), (2, 3)], base_load=[(0, 2), (1, 0)]
    )
    rising = {"a": (Segment(0, 1, 1), Segment(1, 2, 2), Segment(2, 3, 3))}
    result = Result("", Status.FEASIBLE, schedule=rising, objective="cost")
    assert after(sweep, instance, result) == {"a": ((0, 1.5, 1), (1.5, 3, 3))}
