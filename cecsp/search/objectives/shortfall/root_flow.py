"""Method: the flow LP of the root. It gives a bound, and the dual prices that `filling` follows."""

from typing import Final

import numpy as np

from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.shortfall.part import ShortfallPart

_FIRST_SLICES: Final = 6  # in a typical window
_REFINEMENT: Final = 4
_EFFORT_TO_BEGIN: Final = 500_000  # most parts can serve all their tasks, and need no LP
_EFFORT_PER_CELL: Final = 2000


def share(part: ShortfallPart) -> float:
    return 2


def steps(part: ShortfallPart) -> Steps:
    """Cut at ever more of the dates. Every fourth often gives the same bound as all of them."""
    problem, dates = part.problem, np.unique(part.windows)
    dates_per_window = np.diff(np.searchsorted(dates, [problem.release, problem.deadline]), axis=0)
    strides = [max(int(dates_per_window.mean() / _FIRST_SLICES), 1)]
    while strides[-1] > 1:
        strides.append(max(strides[-1] // _REFINEMENT, 1))
    for stride in strides:
        yield EndOfTurn(_EFFORT_TO_BEGIN + _EFFORT_PER_CELL * dates_per_window.sum() / stride)
        flow = part.solve_flow(part.windows, dates[::stride])
        if flow is None:
            return
        part.root = flow
        if part.context.uses("flow"):
            part.raise_bound(part.goal.as_bound(flow.bound))
    yield EndOfTurn()
