"""Where the tree splits a node.

A flow is cheaper than any schedule for two reasons. It pays for an earlier end than it takes, and
it pauses tasks. A split should cut the flow off on both sides, for whichever reason weighs more.
"""

from typing import Final

import numpy as np

from cecsp.inference.flow_bound import FlowBound
from cecsp.inference.pattern_bound import PatternSolution
from cecsp.scaled.windows import EET, LET, Windows, event_bounds
from cecsp.search.core.split_scores import score_splits
from cecsp.search.objectives.linear.part import LinearPart

_REAL_PAUSE: Final = 1e-3  # a split's score, below which it cuts off next to nothing
_EDGE: Final = 1 / 8  # no end is split nearer than this share to the edge of its range


def choose_split(
    part: LinearPart, windows: Windows, flow: FlowBound | PatternSolution | None, narrowest: float
) -> tuple[int, float] | None:
    """Return an event whose range is wider than `narrowest`, and the time at which to split it."""
    size, (lower, upper) = part.problem.size, event_bounds(windows)
    is_wide = (upper - lower > narrowest) & np.tile(part.problem.is_movable, 2)
    if not is_wide.any():
        return None
    width = np.where(is_wide, upper - lower, 0.0)
    if flow is None:
        widest = int(width.argmax())
        return widest, (lower[widest] + upper[widest]) / 2

    times, scores = score_splits(part.problem, windows, flow)
    true_ends = flow.last_uses
    unpaid = is_wide[size:] * part.goal.weight * (true_ends - flow.ends).clip(0)
    has_pauses = scores[is_wide].max() > _REAL_PAUSE
    if unpaid.sum() > (max(part.cutoff - flow.bound, 0) if has_pauses else 0):
        task = int(unpaid.argmax())
        early, late = windows[EET, task], windows[LET, task]
        edge = _EDGE * (late - early)
        time = (true_ends[task] + flow.ends[task]) / 2
        return size + task, min(max(time, early + edge), late - edge)

    event = int((scores * np.sqrt(width)).argmax())
    return event, times[event]
