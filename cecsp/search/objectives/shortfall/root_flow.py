"""Method: the flow LP of the root, on ever finer slices. It gives a bound, and the dual prices."""

from typing import Final

import numpy as np

from cecsp.inference.flow_bound import bound_by_flow
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.shortfall.part import ShortfallPart

_FIRST_SLICES: Final = 6  # in a typical window
_REFINEMENT: Final = 4
_EFFORT_TO_BEGIN: Final = 500_000
_EFFORT_PER_CELL: Final = 2000


def share(part: ShortfallPart) -> float:
    return 2


def steps(part: ShortfallPart) -> Steps:
    context, problem = part.context, part.problem
    dates = np.unique(part.windows)
    dates_per_window = np.diff(np.searchsorted(dates, [problem.release, problem.deadline]), axis=0)
    stride = max(int(dates_per_window.mean() / _FIRST_SLICES), 1)
    while True:
        yield EndOfTurn(_EFFORT_TO_BEGIN + _EFFORT_PER_CELL * dates_per_window.sum() / stride)
        with context.timing("flow" if context.uses("flow") else "heuristic"):
            flow = bound_by_flow(problem, part.windows, part.goal, dates[::stride], context.solver)
        if flow is None:
            return
        part.root = flow
        if context.uses("flow"):
            part.raise_bound(part.goal.as_bound(flow.bound))
        if stride == 1:
            yield EndOfTurn()
            return
        stride = max(stride // _REFINEMENT, 1)
