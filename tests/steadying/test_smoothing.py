"""The LP alone, without the safety net of the stage."""

from itertools import pairwise

import pytest
from hypothesis import given

from cecsp.steadying import smoothing
from cecsp.steadying.promises import Promises
from cecsp.steadying.smoothing import smoothed
from cecsp.steadying.stage import terms_of
from tests.steadying.restless import (
    assert_valid_and_no_worse,
    count,
    every_objective,
    flipping,
    restless,
    with_and_without_base,
)
from tests.support import examples, seeds

both_back_ends = pytest.mark.parametrize("backend", ["highs", "gurobi"])


def variation(schedule):
    pairs = [pair for segments in schedule.values() for pair in pairwise(segments)]
    return sum(abs(first.usage - second.usage) for first, second in pairs)


def spans(schedule):
    return {name: (own[0].start, own[-1].end) for name, own in schedule.items()}


@both_back_ends
@every_objective
@with_and_without_base
@given(seeds)
@examples(10)
def test_the_lp_removes_segments_and_does_no_harm(backend, objective, has_base, seed):
    instance, result = restless(seed, objective, has_base)
    limited, promises = terms_of(instance, result)
    schedule = smoothed(limited, result.schedule, promises, backend)
    assert_valid_and_no_worse(instance, result, schedule)
    assert spans(schedule) == spans(result.schedule)
    assert variation(schedule) < variation(result.schedule)
    assert count(schedule) < count(result.schedule)


@both_back_ends
def test_tasks_that_fill_the_capacity_move_together(backend):
    instance, result = flipping()
    schedule = smoothed(instance, result.schedule, Promises(), backend)
    assert schedule == dict.fromkeys("ab", ((0, 8, pytest.approx(2)),))


@both_back_ends
def test_the_lp_is_given_up_at_its_limit_of_iterations(backend, monkeypatch):
    monkeypatch.setattr(smoothing, "_MOST_ITERATIONS", 1)
    instance, result = restless(1)
    assert smoothed(instance, result.schedule, Promises(), backend) == result.schedule


def test_the_lp_takes_only_the_tasks_that_fit_its_size(monkeypatch):
    instance, result = restless(1)

    def changed():
        schedule = smoothed(instance, result.schedule, Promises(), "highs")
        return {name for name in schedule if schedule[name] != result.schedule[name]}

    unlimited = changed()
    monkeypatch.setattr(smoothing, "_MOST_CELLS", 80)
    assert set() < changed() < unlimited
