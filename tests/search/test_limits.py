"""The clock ends a solve wherever it is, and has no other say."""

import itertools
import random
import time

import numpy as np
import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.generators.families import generate
from cecsp.lp import Solver
from cecsp.model import schedule
from cecsp.objectives import OBJECTIVES
from cecsp.scaled import scaling
from cecsp.search import warm_up
from cecsp.search.objectives.penalty import covers
from cecsp.search.objectives.shortfall.part import ShortfallPart
from tests.search.test_penalty import with_steps

EVERY_OBJECTIVE = ["none", *OBJECTIVES]
MANY = Instance(9, [Task(f"t{n}", n, n + 3, 4, 1, 4) for n in range(2000)])


def test_each_objective_repeats_under_a_clock_that_jumps(monkeypatch):
    instance = with_steps(generate("critical", 20, 5), seed=1)
    feasible = instance.with_load(0.9)

    def trace(objective):
        given = instance if objective == "shortfall" else feasible
        result = cecsp.solve(given, objective=objective, time_limit=0.2, steady=False)
        assert result.schedule
        return result.nodes, result.bound, result.schedule

    quiet = list(map(trace, EVERY_OBJECTIVE))
    readings = itertools.accumulate(iter(lambda: random.expovariate(1), None))
    monkeypatch.setattr(time, "perf_counter", lambda: next(readings))
    assert list(map(trace, EVERY_OBJECTIVE)) == quiet


@pytest.mark.real_clock
@pytest.mark.parametrize("objective", EVERY_OBJECTIVE)
def test_the_time_limit_ends_a_pass_over_many_tasks(objective, monkeypatch):
    warm_up()
    looked_at, useful_curve = [], scaling._useful_curve

    def counted(task, room):
        looked_at.append(task)
        return useful_curve(task, room)

    monkeypatch.setattr(scaling, "_useful_curve", counted)
    monkeypatch.setattr(Solver, "seconds_left", lambda _: -1 if looked_at else 10)
    result = cecsp.solve(MANY, objective=objective)
    assert bool(result.schedule) == (objective == "shortfall")
    assert result.message.endswith("the time limit of 10 s was reached")
    assert 0 < len(looked_at) < 100


@pytest.mark.real_clock
def test_it_does_not_end_a_check_in_the_users_callback(monkeypatch):
    faults = []

    def check_late(result):
        if result.schedule:
            monkeypatch.setattr(Solver, "seconds_left", lambda _: -1)
            faults.append(schedule.check(MANY, result.schedule))

    result = cecsp.solve(MANY, objective="completion", on_progress=check_late, time_limit=600)
    assert result.schedule and faults and not any(faults)


@pytest.mark.real_clock
def test_what_the_parts_have_found_is_kept_however_late_it_is(monkeypatch):
    days = Instance(9, [Task(f"t{n}", 9 * n, 9 * n + 3, 4, 1, 4) for n in range(200)])
    improve, served = ShortfallPart.improve, []

    def improve_and_run_late(part, found):
        improve(part, found)
        if found:
            served.append(len(found))
            monkeypatch.setattr(Solver, "seconds_left", lambda _: -1)

    monkeypatch.setattr(ShortfallPart, "improve", improve_and_run_late)
    result = cecsp.solve(days, objective="shortfall", time_limit=600)
    assert served and result.value == pytest.approx(4 * (200 - sum(served)))


def test_covers_are_the_same_in_small_batches(monkeypatch):
    instance, found = with_steps(generate("planted", 12, 1), seed=1), []
    of_dual_prices = covers.CoverMaker.of_dual_prices

    def both_ways(maker, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(covers, "_PIECES_PER_BATCH", 10)
            batched = of_dual_prices(maker, *arguments)
        whole = of_dual_prices(maker, *arguments)
        np.testing.assert_equal(batched, whole)
        found.extend(whole)
        return whole

    monkeypatch.setattr(covers.CoverMaker, "of_dual_prices", both_ways)
    cecsp.solve(instance, objective="penalty", time_limit=0.5)
    assert found


def test_rates_are_read_off_many_pieces_and_off_none():
    usages = np.linspace(1, 4, 1000)
    curved = Task("curved", 0, 9, 4, 1, 4, efficiency=list(zip(usages, usages**0.5, strict=True)))
    problem, _ = scaling.scale(Instance(4, [Task("rigid", 0, 9, 4, 2, 2), curved]))
    asked = np.linspace(0.25, 1, 77)
    assert problem.rate(np.ones(77, int), asked) == pytest.approx(asked**0.5)
    assert problem.rate(np.array([1, 0]), np.array([0.25, 0.5])) == pytest.approx([0.5, 1])
