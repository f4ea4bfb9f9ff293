"""The Lagrangian bound that relaxes the tasks' work, and keeps the capacity at every time.

Take any multipliers ``u >= 0`` on the tasks' work. At no time can the tasks earn more than the best
pattern of those that may be on; see `lp.pricing`. So in every schedule::

    sum(slice's length * its best pattern's earning) >= sum(u * work)

This lets tasks pause, but sees that minimum usages must fit together. For example, take two tasks
that each need 0.6 of the capacity for 2 h, within 3 h. Their 2.4 h of the capacity would fit. But
a pattern holds only one of them, so at multipliers of 1 they earn 3 where 4 is due.
"""

from typing import Final

import numpy as np

from cecsp.inference.reduced_costs import usable_duals
from cecsp.kernels import inner_kernel, kernel
from cecsp.lp.pricing import best_pattern, pricing_scratch
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import MAYBE, ON, STATES, Curves
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_THINNEST_OVERLOAD: Final = 4
"""In multiples of a time's noise. Compulsory parts may overlap for this long by rounding alone."""


def packing_margin(
    problem: Problem, curves: Curves, windows: Windows, multipliers: Floats
) -> float:
    """Return the left side less the right, which refutes the node if it is negative."""
    multipliers = usable_duals(multipliers)
    cuts = np.unique(windows)
    members = np.empty(problem.size, dtype=np.int64)
    scratch = pricing_scratch(problem.size)
    earned = _most_earned(curves, windows, cuts, multipliers, problem.noise, members, scratch)
    due = float((multipliers * problem.work).sum())
    return earned * (1 + ROUNDING * problem.size) - due


@inner_kernel
def list_members(windows: Windows, start: float, end: float, members: Indices) -> int:
    """Write the curves of the tasks that may be on in this slice, and return how many."""
    count = 0
    for task in range(windows.shape[1]):
        if windows[EST, task] < end and windows[LET, task] > start:
            is_on = windows[LST, task] <= start and end <= windows[EET, task]
            state = ON if is_on else MAYBE
            members[count] = STATES * task + state
            count += 1
    return count


@kernel
def _most_earned(
    curves: Curves,
    windows: Windows,
    cuts: Floats,
    multipliers: Floats,
    noise: float,
    members: Indices,
    scratch: Floats,
) -> float:
    """Return the left side: minus infinity if the compulsory parts overload some slice."""
    total = 0.0
    for slice_ in range(len(cuts) - 1):
        start, end = cuts[slice_], cuts[slice_ + 1]
        count = list_members(windows, start, end, members)
        earning, _ = best_pattern(curves, members[:count], multipliers, -np.inf, scratch)
        fits = earning > -np.inf
        if fits or end - start > _THINNEST_OVERLOAD * noise:
            total += earning * (end - start)
    return total
