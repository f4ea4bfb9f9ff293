"""How much load an instance bears before a root test fails.

The *load* is a factor on every task's energy. The lower a test's critical load, the stronger the
test. For example, two tasks that each need a quarter of the resource in a common window fail
energetic reasoning above a load of 2. Each still fits its window alone up to a load of 4.
"""

from typing import Final

from cecsp.inference import energetic, flow
from cecsp.lp import Solver
from cecsp.model.errors import SettingError
from cecsp.model.instance import Instance
from cecsp.scaled.scaling import can_scale, linked_root, scale

_TESTS: Final = ("windows", "energetic", "flow")

_BISECTIONS: Final = 20
"""They narrow the range to a millionth."""


def passes_at_root(instance: Instance, test: str) -> bool:
    """Run one test on the root's linked windows, without adjustments."""
    if test not in _TESTS:
        raise SettingError(f"test must be one of {', '.join(_TESTS)}, not {test!r}")
    root = linked_root(instance)
    if root is None:
        return False
    problem, _, windows = root
    if test == "energetic":
        return not isinstance(energetic.reason(problem, windows), energetic.OverloadedInterval)
    if test == "flow":
        return flow.passes(problem, windows, Solver())
    return True  # linking the windows was the whole test


def critical_load(instance: Instance, test: str) -> float:
    """Return the factor on all energies at which the test starts to fail, to about 6 digits."""
    if not can_scale(instance):
        return 0.0
    problem = scale(instance)[0].movable()  # a block fills its window under any load
    load_that_fills_window = (problem.deadline - problem.release) / problem.full_work
    low = 0.0
    high = float(load_that_fills_window.min())
    if high == 0 or passes_at_root(instance.with_load(high), test):
        return high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if passes_at_root(instance.with_load(middle), test):
            low = middle
        else:
            high = middle
    return high
