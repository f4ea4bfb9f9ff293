"""Runs the chosen tests on a node, and counts what they refute."""

from typing import Final

import numpy as np

from cecsp.inference import energetic, flow
from cecsp.scaled.windows import Windows, link
from cecsp.search.core.context import Context

_SMALL: Final = 1e-2  # adjustments can creep forever: stop below this share of a task's work
_MAX_ROUNDS: Final = 10
_REACH: Final = 15


def passes_links(context: Context, windows: Windows) -> bool:
    """Link the windows in place."""
    passed = link(context.problem, windows)
    context.statistics.refuted_windows += not passed
    return passed


def passes_energetic(context: Context, windows: Windows, is_full: bool = True) -> bool:
    """Run energetic reasoning if it was chosen, and adjust the windows in place.

    Unless `is_full`, there is one round, over the intervals between window bounds alone.
    """
    if not context.uses("energetic"):
        return True
    problem, statistics = context.problem, context.statistics
    with context.timing("energetic"):
        for _ in range(_MAX_ROUNDS if is_full else 1):
            found = energetic.reason(problem, windows, context.solver.spend, is_full)
            if isinstance(found, energetic.OverloadedInterval):
                break
            change = np.abs(found - windows)
            statistics.adjustments += int(np.count_nonzero(change > 4 * problem.noise))
            windows[:] = found
            if not link(problem, windows):
                break
            if (change <= _SMALL * problem.full_work).all():
                return True
        else:
            return True
    statistics.refuted_energetic += 1
    return False


def passes_short_intervals(context: Context, windows: Windows) -> bool:
    """Look once for an overload, if energetic reasoning was chosen, in time linear in the tasks."""
    if not context.uses("energetic"):
        return True
    with context.timing("energetic"):
        found = energetic.reason(context.problem, windows, context.solver.spend, False, _REACH)
    is_overloaded = isinstance(found, energetic.OverloadedInterval)
    context.statistics.refuted_energetic += is_overloaded
    return not is_overloaded


def passes_flow(context: Context, windows: Windows) -> bool:
    """Run the flow test if it was chosen."""
    if not context.uses("flow"):
        return True
    with context.timing("flow"):
        passed = flow.passes(context.problem, windows, context.solver)
    context.statistics.refuted_flow += not passed
    return passed


def passes_all(context: Context, windows: Windows) -> bool:
    """Run the links and the chosen tests in full, cheapest first."""
    return all(step(context, windows) for step in (passes_links, passes_energetic, passes_flow))
