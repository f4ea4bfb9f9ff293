"""Runs the tests that the user chose on a node, and counts what they refute."""

from typing import Final

import numpy as np

from cecsp.inference import energetic, flow
from cecsp.inference.lagrangian import prices_refute
from cecsp.inference.warm_flow import WarmFlow
from cecsp.scaled.windows import Windows, link, move_and_link
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import PriceReason, Refuted

# Adjustments can creep forever. They stop after so many rounds, or once none moves a bound by this
# share of the task's work.
_MOST_ROUNDS: Final = 10
_SMALL_ADJUSTMENT: Final = 1e-2
_SHORT_INTERVAL: Final = 15  # the tasks that may begin inside one
_BOXES_FOR_AN_INTERVAL: Final = 16  # ample to tell apart the three ways in which a task meets it


def passes_links(context: Context, windows: Windows) -> bool:
    """Link the windows in place."""
    if link(context.problem, windows):
        return True
    context.statistics.refuted_windows += 1
    return False


def refute_by_energy(context: Context, windows: Windows, is_full: bool = True) -> Refuted | None:
    """Run energetic reasoning if it was chosen, and adjust the windows in place.

    Unless `is_full`, there is one round, over the intervals between window bounds alone.
    """
    if not context.uses("energetic"):
        return None
    problem, statistics = context.problem, context.statistics
    with context.timing("energetic"):
        for _ in range(_MOST_ROUNDS if is_full else 1):
            found = energetic.reason(problem, windows, context.solver.spend, is_full)
            if isinstance(found, energetic.OverloadedInterval):
                return _overloaded(context, found)
            if context.is_proving:
                return None
            moved, longest_move, has_room = move_and_link(problem, windows, found)
            statistics.adjustments += moved
            if not has_room:
                statistics.refuted_energetic += 1
                return Refuted("energetic")
            if longest_move <= _SMALL_ADJUSTMENT:
                return None
    return None


def refute_by_short_intervals(context: Context, windows: Windows) -> Refuted | None:
    """Look once for an overload, if energetic reasoning was chosen, in time linear in the tasks."""
    if not context.uses("energetic"):
        return None
    with context.timing("energetic"):
        found = energetic.reason(
            context.problem, windows, context.solver.spend, extended=False, reach=_SHORT_INTERVAL
        )
    return _overloaded(context, found) if isinstance(found, energetic.OverloadedInterval) else None


def _overloaded(context: Context, interval: energetic.OverloadedInterval) -> Refuted:
    """Energetic reasoning is the Lagrangian bound with a dual price of 1 on the interval."""
    context.statistics.refuted_energetic += 1
    return Refuted("energetic", PriceReason(np.array(interval), np.ones(1), _BOXES_FOR_AN_INTERVAL))


def refute_by_flow(
    context: Context, windows: Windows, warm: WarmFlow | None = None
) -> Refuted | None:
    """Run the flow test if it was chosen. A tree passes the same `warm` at every node."""
    if not context.uses("flow"):
        return None
    problem, solver = context.problem, context.solver
    with context.timing("flow"):
        bottleneck = warm.refute(windows) if warm else flow.refute(problem, windows, solver)
    if not bottleneck:
        return None
    cuts, dual_prices = bottleneck
    # On a close call, rounding may keep the dual prices alone from showing what the LP did.
    if context.is_proving and not prices_refute(problem, windows, cuts, dual_prices, 1, solver):
        return None
    context.statistics.refuted_flow += 1
    return Refuted("flow", PriceReason(cuts, dual_prices, boxes=1))
