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
