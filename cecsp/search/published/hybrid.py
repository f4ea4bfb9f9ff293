"""The published branching rule, and the event MILP alone as a baseline."""

from typing import Final

import numpy as np

from cecsp.scaled.windows import Windows, event_bounds, split
from cecsp.search.core.context import Context
from cecsp.search.core.event_milp import settle
from cecsp.search.core.propagation import passes_all, passes_links
from cecsp.search.core.tree import Outcome, Refuted

_TIE: Final = 1e-6


def visit_paper(context: Context, windows: Windows) -> Outcome | list[Windows]:
    """Halve the smallest range that is wider than epsilon, or else solve the MILP."""
    if not passes_all(context, windows):
        return Refuted()
    lower, upper = event_bounds(windows)
    width = upper - lower
    wide = np.flatnonzero(width > context.epsilon)
    if not len(wide):
        return settle(context, windows)
    # Of equal ranges take the first, so that rounding does not choose the tree.
    event = wide[np.argmax(width[wide] <= width[wide].min() * (1 + _TIE))]
    earlier, later = split(windows, event, (lower[event] + upper[event]) / 2)
    # The half that leaves the task more room comes first.
    return [earlier, later] if event < context.problem.size else [later, earlier]


def visit_milp(context: Context, windows: Windows) -> Outcome:
    """Solve the MILP, whatever the windows' widths."""
    return settle(context, windows) if passes_links(context, windows) else Refuted()
