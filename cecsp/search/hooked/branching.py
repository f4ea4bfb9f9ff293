"""The other places to split a node: by the opposite of the published rule, or by a user's."""

import reprlib
from numbers import Integral, Real
from typing import Final

import numpy as np

from cecsp.model.errors import SettingError
from cecsp.model.values import as_python
from cecsp.scaled.arrays import Floats
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, event_bounds
from cecsp.search.core.callbacks import name_of
from cecsp.search.core.context import Context
from cecsp.search.hooked.node_windows import OUTWARD, Hook, NodeWindows, in_users_time
from cecsp.search.published.branching import TIE, SplitPoint
from cecsp.settings import is_a

_RANGES: Final = {"start": [EST, LST], "end": [EET, LET]}


def halve_widest(context: Context, windows: Windows) -> SplitPoint | None:
    """Halve the widest range, if it is wider than epsilon. On a tie it is the first."""
    lower, upper = event_bounds(windows)
    width = upper - lower
    events = np.flatnonzero((width > context.epsilon) & (width >= width.max() * (1 - TIE)))
    if not len(events):
        return None
    event = int(events[0])
    return SplitPoint(event, (lower[event] + upper[event]) / 2)


def ask_user(function: Hook, context: Context, windows: Windows) -> SplitPoint | None:
    """Return the split that the user's function chooses, or None for a leaf."""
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
