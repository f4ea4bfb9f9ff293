"""Runs a user's test on a node, and takes over the windows that it narrowed.

Converting a time moves it by less than `problem.noise`. Every bound is widened by that much on its
way to the test and again on its way back, so rounding cuts off no schedule in either direction.
"""

import reprlib
from dataclasses import fields

import numpy as np

from cecsp.model.errors import SettingError
from cecsp.scaled.arrays import Floats
from cecsp.scaled.windows import Windows, event_bounds, intersect, link
from cecsp.search.core.callbacks import name_of
from cecsp.search.core.context import Context
from cecsp.search.hooked.node_windows import OUTWARD, Hook, NodeWindows, in_users_time


class ExtraTest:
    """The keyword `extra_test`, during one solve."""

    def __init__(self, context: Context, function: Hook) -> None:
        self._context, self._function = context, function
        self.has_pruned = False
        """Whether it has refuted or narrowed any node, so that an `infeasible` rests on it."""

    def passes(self, windows: Windows) -> bool:
        """Test linked windows, and narrow and link them in place."""
        context = self._context
        with context.timing("extra"):
            shown = in_users_time(context, windows + OUTWARD * context.problem.noise)
            node = NodeWindows(*shown.copy())
            answer = self._function(context.instance, node)
            if not isinstance(answer, bool | np.bool_):
                raise self._error(
                    f"returned {reprlib.repr(answer)}; return False to refute the node, else True"
                )
            left = np.array([self._bounds(node, field.name) for field in fields(node)])
            is_open = bool(answer) and self._narrow(windows, shown, left)
        if not is_open:
            self.has_pruned = True
            context.statistics.refuted_extra += 1
        context.solver.spend(0)  # looks at the clock
        return is_open

    def _bounds(self, node: NodeWindows, name: str) -> Floats:
        """Return one of the arrays as the test left it, if it still holds a time for each task."""
        left, size = getattr(node, name, None), len(self._context.instance.tasks)
        try:
            bounds = np.asarray(left)
        except ValueError:  # a ragged list
            bounds = np.empty(0)
        if bounds.shape != (size,) or bounds.dtype.kind not in "fiu":
            raise self._error(
                f"left {reprlib.repr(left)} in windows.{name}; "
                f"give one number for each task, as an array of shape ({size},)"
            )
        if np.isnan(bounds).any():
            task = int(np.isnan(bounds).argmax())
            raise self._error(f"left NaN in windows.{name}[{task}]; give a time, or keep the bound")
        return bounds.astype(float)

    def _narrow(self, windows: Windows, shown: Floats, left: Floats) -> bool:
        """Take over the bounds that the test moved inward. False if a window is then empty."""
        problem, scaling = self._context.problem, self._context.scaling
        own = windows[:, problem.is_movable]
        converted = (left - scaling.origin) / scaling.time + OUTWARD * problem.noise
        narrowed = intersect(own, np.where(left == shown, own, converted))
        if np.array_equal(narrowed, own):
            return True
        self.has_pruned = True
        lower, upper = event_bounds(narrowed)
        if (lower > upper + problem.noise).any():  # first, since `link` takes no infinite bound
            return False
        windows[:, problem.is_movable] = narrowed
        return link(problem, windows)

    def _error(self, fault: str) -> SettingError:
        return SettingError(f"extra_test={name_of(self._function)} {fault}")
