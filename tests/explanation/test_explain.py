import json
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

import cecsp
from cecsp import Instance, Result, Status, Task
from cecsp.explanation import explaining
from cecsp.explanation.digits import Bracket
from experiments.check_explanations import CASES, claims, solve_again

SMALL = [json.loads(line) for line in CASES.read_text().splitlines()]
INFEASIBLE = [cecsp.from_dict(c["instance"]) for c in SMALL if c["expected"] == "infeasible"]
# Between 0 and 2, a and b need 7 units of resource, so the capacity must be 3.5.
CROWDED = Instance(
    3, [Task("a", 0, 2, 4, 1, 3), Task("b", 0, 2, 3, 1, 3), Task("c", 2, 9, 1, 1, 3)]
)


def confirm(instance, found):
    for kind, variant, expected in claims(instance, found):
        assert solve_again(variant)[0] == expected, kind


def test_overload_conflict_and_capacity():
    found = cecsp.explain(CROWDED)
    overload = found.overload
    assert (overload.start, overload.end) == pytest.approx((0, 2), abs=1e-5)
    assert (overload.demand, overload.supply) == pytest.approx((7, 6), rel=1e-5)
    assert (found.conflict, found.unproved) == (("a", "b"), ())
    assert (found.too_small, found.enough, found.capacity_proved) == (3.4999, 3.5, True)
    assert "Unproved" not in str(found)


@pytest.mark.parametrize(
    "instance", [i for i in INFEASIBLE if len(i.tasks) == 3][:3], ids=lambda i: i.name
)
def test_claims_are_confirmed_by_solving_again(instance):
    found = cecsp.explain(instance, time_limit=600)
    assert found.capacity_proved and not found.unproved
    confirm(instance, found)


@pytest.mark.parametrize("task", [Task("x", 0, 1, 5, 1, 4), Task("x", 0, 1, 5, 0, 0)])
def test_no_capacity_would_do(task):
    instance = replace(CROWDED, tasks=[*CROWDED.tasks, task])
    found = cecsp.explain(instance)
    assert (found.conflict, found.too_small, found.enough) == (("x",), math.inf, None)
    assert "none would do" in str(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["no_capacity_would_do"]
    confirm(instance, found)


def test_min_usage_above_the_capacity():
    found = cecsp.explain(Instance(3, [Task("big", 0, 9, 5, 40, 50), Task("c", 0, 9, 1, 1, 3)]))
    assert (found.conflict, found.enough, found.capacity_proved) == (("big",), 40, True)


def test_a_feasible_instance_has_nothing_to_explain():
    found = cecsp.explain(replace(CROWDED, capacity=4))
    assert (found.result.status, found.conflict, found.too_small) == ("feasible", (), None)
    assert "nothing to explain" in str(found)


def undecided_when(monkeypatch, is_hard):
    """Make the solver spend its whole time limit in vain on some instances.

    The explanation's clock moves by that alone, and the other solves have time enough.
    """
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)

    def solve(instance, **settings):
        if not is_hard(instance):
            return cecsp.solve(instance, **settings | {"time_limit": 600})
        clock.now += settings["time_limit"]
        return Result(instance.name, Status.UNKNOWN)

    monkeypatch.setattr(explaining, "solve", solve)
    monkeypatch.setattr(explaining, "time", clock)


def test_undecided_solves_prove_nothing(monkeypatch):
    undecided_when(monkeypatch, lambda instance: instance != CROWDED)
    monkeypatch.setattr(explaining, "_least_capacity", lambda *_: Result("x", Status.UNKNOWN))
    found = cecsp.explain(CROWDED)
    assert found.conflict == found.unproved == ("a", "b", "c")
    assert (found.too_small, found.enough, found.capacity_proved) == (3, None, False)
    assert str(found).count("Unproved") == 2


def test_the_least_capacity_brackets_the_answer_without_a_bisection(monkeypatch):
    undecided_when(monkeypatch, lambda instance: instance != CROWDED)
    found = cecsp.explain(CROWDED)
    assert 3.499 < found.too_small < 3.5 <= found.enough < 3.501


def test_one_hard_question_leaves_the_others_answered(monkeypatch):
    undecided_when(monkeypatch, lambda instance: [task.name for task in instance.tasks] == ["b"])
    # This would give the capacity before the hard question is asked.
    monkeypatch.setattr(explaining, "_least_capacity", lambda *_: Result("x", Status.UNKNOWN))
    found = cecsp.explain(CROWDED)
    assert (found.conflict, found.unproved, found.enough) == (("a", "b"), ("a",), 3.5)
    assert "Unproved: that the conflict needs 'a'" in str(found)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
@pytest.mark.parametrize("needed", [3.00001, math.pi, 9.99995, 10, 10.0005, 999.5])
def test_bracket_closes_on_the_threshold(needed, unit):
    bracket = Bracket(Instance(3 * unit, [Task("a", 0, 1, 1, 0, 1000 * unit)]))
    bracket.narrow(lambda c: Status.FEASIBLE if c >= needed * unit else Status.INFEASIBLE)
    assert bracket.is_tight
    assert bracket.too_small < needed * unit <= bracket.enough <= bracket.too_small * 1.000101


def test_bracket_goes_around_undecided_capacities():
    def verdict(capacity):
        if 3.9 < capacity < 4.1:
            return Status.UNKNOWN
        return Status.FEASIBLE if capacity > 4 else Status.INFEASIBLE

    bracket = Bracket(CROWDED)
    bracket.narrow(verdict)
    assert 3.8 < bracket.too_small <= 3.9 and 4.1 <= bracket.enough < 4.2
    assert not bracket.is_tight


def test_a_capacity_too_close_to_decide_is_enclosed():
    def verdict(capacity):
        if abs(capacity - 4) < 2e-5:
            return Status.UNKNOWN
        return Status.FEASIBLE if capacity > 4 else Status.INFEASIBLE

    bracket = Bracket(CROWDED)
    bracket.narrow(verdict)
    assert (bracket.too_small, bracket.enough, bracket.is_tight) == (3.99995, 4.00005, True)


def test_a_threshold_within_the_margin_of_the_milp_is_proved():
    instance = next(each for each in INFEASIBLE if each.name == "zero-min-016b")
    found = cecsp.explain(instance, time_limit=120)
    assert found.capacity_proved
    assert 10.092 <= found.too_small < found.enough <= 10.094
