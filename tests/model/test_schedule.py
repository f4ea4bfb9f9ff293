import math

import pytest

from cecsp import Instance, Task, check

INSTANCE = Instance(3, [Task("long", 0, 3, 7, 1, 3), Task("short", 1, 2, 2, 2, 2)])
VALID = {"long": [(0, 1, 3), (1, 2, 1), (2, 3, 3)], "short": [(1, 2, 2)]}


def test_a_valid_schedule_has_no_fault():
    assert check(INSTANCE, VALID) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"short": []}, "is not scheduled"),
        ({"ghost": [(5, 6, 1)]}, "is not in the instance"),
        ({"short": [(0.9, 1.9, 2)]}, "before its release"),
        ({"short": [(1.1, 2.1, 2)]}, "after its deadline"),
        ({"long": [(0, 1, 3), (2, 3, 3)]}, "has a gap"),
        ({"short": [(1, 1, 2), (1, 2, 2)]}, "empty or reversed"),
        ({"long": [(0, 1, 3), (1, 2, 0.5), (2, 3, 3)]}, "outside its range"),
        ({"short": [(1, 1.99999, 2)]}, "receives the energy"),
        ({"long": [(0, 3, 7 / 3)]}, "exceeds the capacity"),
        ({"short": [(1, 2, math.nan)]}, "outside its range"),
        ({"short": [(1, math.nan, 2)]}, "after its deadline"),
    ],
)
def test_each_kind_of_fault_is_found(change, fault):
    assert any(fault in found for found in check(INSTANCE, VALID | change))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"short": [(1.001, 2.001, 2)]}, "after its deadline"),
        ({"far": [(3.999, 4.999, 1)]}, "before its release"),
        ({"far": [(4, 4.5, 1), (4.501, 5.001, 1)]}, "has a gap"),
        ({"long": [(0, 3, 7 / 3)]}, "exceeds the capacity"),
        ({"far": [(5.001, 6.001, 1)]}, "exceeds the capacity"),
        ({"far": [(4, math.inf, 1)]}, "after its deadline"),
    ],
)
def test_a_far_deadline_hides_no_fault(change, fault):
    tasks = [*INSTANCE.tasks, Task("far", 4, 999999999, 1, 1, 1)]
    instance = Instance(3, tasks, base_load=[(6, 3), (6.25, 0)])
    valid = VALID | {"far": [(4, 5, 1)]}
    assert check(instance, valid) == []
    assert any(fault in found for found in check(instance, valid | change))


def test_a_long_task_hides_no_overload_by_a_short_one():
    instance = Instance(3, [Task("fridge", 0, 1e9, 2e9, 2, 2), Task("kettle", 0, 1, 1, 2, 2)])
    [fault] = check(instance, {"fridge": [(0, 1e9, 2)], "kettle": [(0, 0.5, 2)]})
    assert "exceeds the capacity" in fault


def test_a_huge_capacity_loosens_no_range_of_usage():
    [fault] = check(Instance(1e9, [Task("a", 0, 1, 2, 1, 2)]), {"a": [(0, 0.5, 4)]})
    assert "outside its range" in fault


def test_the_rounding_of_a_late_time_is_forgiven():
    instance = Instance(1, [Task(name, 1e9, 1e9 + 2, 1, 1, 1) for name in "ab"])
    handover = math.nextafter(1e9 + 1, 0)
    assert check(instance, {"a": [(1e9, 1e9 + 1, 1)], "b": [(handover, 1e9 + 2, 1)]}) == []
