"""Sweeping alone, without the safety net of the stage."""

from dataclasses import replace

from hypothesis import given

from cecsp.model.series import Series
from cecsp.steadying import sweeping
from cecsp.steadying.promises import Promises
from cecsp.steadying.stage import terms_of
from cecsp.steadying.sweeping import swept
from tests.steadying.restless import (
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
    limited, promises = terms_of(instance, result)
    schedule = swept(limited, result.schedule, promises)
    assert_valid_and_no_worse(instance, result, schedule)
    assert count(schedule) <= 0.75 * count(result.schedule)


def test_a_task_steadies_itself_only_where_there_is_room():
    instance, result = flipping(capacity=4)
    assert swept(instance, result.schedule, Promises()) == result.schedule
    wider = replace(instance, capacity=5)
    assert swept(wider, result.schedule, Promises()) == dict.fromkeys("ab", ((0, 8, 2),))


def test_a_task_that_would_pay_more_keeps_its_energy_at_each_price():
    instance, result = flipping(capacity=6, hours=6)
    schedule = swept(instance, result.schedule, Promises(tariff=Series([(0, 9), (3, 1)])))
    assert [(start, end) for start, end, _ in schedule["a"]] == [(0, 3), (3, 6)]
    assert schedule["b"] == ((0, 6, 2),)


def test_sweeping_stops_when_its_effort_is_spent(monkeypatch):
    monkeypatch.setattr(sweeping, "_MOST_EFFORT", 1)
    instance, result = flipping(capacity=5)
    schedule = swept(instance, result.schedule, Promises())
    assert schedule == {"a": ((0, 8, 2),), "b": result.schedule["b"]}
