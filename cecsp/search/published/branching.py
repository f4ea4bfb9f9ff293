"""The paper's branching rule: halve the narrowest range that is wider than epsilon."""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import kernel
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

TIE: Final = 1e-6
"""Ranges this alike count as equal, so that rounding does not choose the tree."""

_NO_EVENT: Final = -1


class SplitPoint(NamedTuple):
    event: int
    time: float


def halve_narrowest(windows: Windows, epsilon: float) -> SplitPoint | None:
    """Return where to split the node, or None if it is a leaf."""
    event, middle = _narrowest_range(windows, epsilon)
    return None if event == _NO_EVENT else SplitPoint(event, middle)


@kernel
def _narrowest_range(windows: Windows, epsilon: float) -> tuple[int, float]:
    """Return the event and its range's middle. On a tie it is the first, starts before ends."""
    size = windows.shape[1]
    narrowest = np.inf
    for lower, upper in ((EST, LST), (EET, LET)):
        for task in range(size):
            width = windows[upper, task] - windows[lower, task]
            if width > epsilon:
                narrowest = min(narrowest, width)

    for first_event, lower, upper in ((0, EST, LST), (size, EET, LET)):
        for task in range(size):
            width = windows[upper, task] - windows[lower, task]
            if epsilon < width <= narrowest * (1 + TIE):
                return first_event + task, (windows[lower, task] + windows[upper, task]) / 2
    return _NO_EVENT, np.nan
