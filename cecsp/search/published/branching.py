"""Where `search=paper` splits a node: by the published rule, by its opposite, or by a user's."""

import reprlib
from collections.abc import Callable
from functools import partial
from numbers import Integral, Real
from typing import Final, NamedTuple

import numpy as np

from cecsp.model.errors import SettingError
from cecsp.model.values import as_python
from cecsp.scaled.arrays import Flags, Floats
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, event_bounds
from cecsp.search.core.callbacks import name_of
from cecsp.search.core.context import Context
from cecsp.search.published.hooks import OUTWARD, Hook, NodeWindows, in_users_time
from cecsp.settings import is_a

_TIE: Final = 1e-6  # ranges this alike count as equal, so that rounding does not choose the tree
_RANGES: Final = {"start": [EST, LST], "end": [EET, LET]}


class SplitPoint(NamedTuple):
    event: int
    time: float


BranchingRule = Callable[[Context, Windows], SplitPoint | None]
"""It returns None for a leaf."""


def halve_narrowest(context: Context, windows: Windows) -> SplitPoint | None:
    """The published rule: halve the narrowest range that is wider than epsilon."""
    return _halve(context, windows, lambda widths: widths <= widths.min() * (1 + _TIE))


def halve_widest(context: Context, windows: Windows) -> SplitPoint | None:
    """Halve the widest range, if it is wider than epsilon."""
    return _halve(context, windows, lambda widths: widths >= widths.max() * (1 - _TIE))


def _halve(
    context: Context, windows: Windows, is_best: Callable[[Floats], Flags]
) -> SplitPoint | None:
    """Of the ranges wider than epsilon, halve the first that is among the best."""
    lower, upper = event_bounds(windows)
    width = upper - lower
    wide = np.flatnonzero(width > context.epsilon)
    if not len(wide):
        return None
    event = int(wide[is_best(width[wide])][0])
    return SplitPoint(event, (lower[event] + upper[event]) / 2)


def branching_rule(branching: str | Hook) -> BranchingRule:
    """Return the rule that the keyword `branching` stands for."""
    if isinstance(branching, str):
        return {"narrowest": halve_narrowest, "widest": halve_widest}[branching]
    return partial(_ask_user, branching)


def _ask_user(function: Hook, context: Context, windows: Windows) -> SplitPoint | None:
    shown = in_users_time(context, _inner(context, windows))
    answer = function(context.instance, NodeWindows(*shown.copy()))
    if answer is not None and (fault := _fault(answer, shown)):
        raise SettingError(
            f"branching={name_of(function)} returned {reprlib.repr(as_python(answer))}; {fault}"
        )
    context.solver.spend(0)  # looks at the clock
    if answer is None:
        return None
    assert isinstance(answer, tuple | list)
    task, side, time = answer
    event = int(np.flatnonzero(context.problem.is_movable)[task])
    if side == "end":
        event += context.problem.size
    return SplitPoint(event, (float(time) - context.scaling.origin) / context.scaling.time)


def _inner(context: Context, windows: Windows) -> Windows:
    """Narrow each range by the rounding error, and to a point if it is too fine to halve.

    Then any time inside it is inside the true range too, once converted, and a time at which an
    ancestor was split never looks as if it were still inside.
    """
    inner = windows - OUTWARD * context.problem.noise
    for rows in _RANGES.values():
        lower, upper = windows[rows]
        is_point = upper - lower <= context.finest
        inner[rows] = np.where(is_point, (lower + upper) / 2, inner[rows])
    return inner


def _fault(answer: object, shown: Floats) -> str | None:
    """Say what to return instead, unless this is a split that leaves two smaller nodes."""
    if not isinstance(answer, tuple | list) or len(answer) != 3:
        return 'return (task index, "start" or "end", time), or None for a leaf'
    task, side, time = map(as_python, answer)
    size = shown.shape[1]
    if not (is_a(Integral, task) and 0 <= task < size):
        return f"give the task as an index from 0 to {size - 1}"
    if not (isinstance(side, str) and side in _RANGES):
        return 'give "start" or "end" in the second place'
    lower, upper = shown[_RANGES[side], task].tolist()
    if not (is_a(Real, time) and lower < time < upper):
        return (
            f"give a time strictly between {lower!r} and {upper!r}, the range of that {side}, "
            "or return None for a leaf"
        )
    return None
