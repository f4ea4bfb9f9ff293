"""`search=paper`: the hybrid branch-and-bound of Nattaf, Artigues and Lopez (PMS 2016).

The tests prune a tree over time windows, and the event MILP settles its leaves.
"""

from functools import partial
from typing import Final

import numpy as np

from cecsp.scaled.windows import Windows, event_bounds, root_windows, split
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted
from cecsp.search.core.propagation import passes_links, refute_by_energy, refute_by_flow
from cecsp.search.core.settling import settle
from cecsp.search.core.tree import explore

_TIE: Final = 1e-6  # ranges this alike count as equal, so that rounding does not choose the tree


def search_paper(context: Context) -> Outcome:
    return explore(context, partial(visit_paper, context), root_windows(context.problem))


def visit_paper(context: Context, windows: Windows) -> Outcome | list[Windows]:
    """Test the node. Halve its narrowest range that is wider than epsilon, or solve the MILP."""
    if not passes_links(context, windows):
        return Refuted()
    if refute_by_energy(context, windows) or refute_by_flow(context, windows):
        return Refuted()
    lower, upper = event_bounds(windows)
    width = upper - lower
    wide = np.flatnonzero(width > context.epsilon)
    if not len(wide):
        return settle(context, windows)
    is_narrowest = width[wide] <= width[wide].min() * (1 + _TIE)
    event = int(wide[is_narrowest][0])
    earlier, later = split(windows, event, (lower[event] + upper[event]) / 2)
    # The half that leaves the task more room comes first.
    is_start = event < context.problem.size
    return [earlier, later] if is_start else [later, earlier]
