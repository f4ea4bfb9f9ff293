"""Settles a node by the event MILP, or among general tasks by an LP for each order of events."""

from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np

from cecsp.lp.model import Solution, Termination
from cecsp.model import tolerances
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows
from cecsp.search.core.checking import schedule_of_order
from cecsp.search.core.context import Context
from cecsp.search.core.event_milp import EventMilp, is_too_large
from cecsp.search.core.order_trials import OrderTrials
from cecsp.search.core.outcome import Outcome, Refuted, Undecided

# A MILP solver calls a solution optimal within a relative gap, for which we ask `MILP_MARGIN`, or
# within an absolute one of 1e-6. Its bound is lowered by a little more than both.
_RELATIVE_DOUBT: Final = 1.5 * tolerances.MILP_MARGIN
_ABSOLUTE_DOUBT: Final = 1e-6

_ABOVE_NOTHING: Final = tolerances.ROUNDING
"""Without a goal every schedule is worth 0, so an order with this bound has none."""


class Challenge(NamedTuple):
    """What came of asking for a schedule below a cutoff."""

    outcome: Outcome
    solvers_bound: float
    """A value that the MILP solver says no schedule reaches. Once finished, it says so only
    within the gap, so the value is no bound until it is refuted as a cutoff."""
    is_finished: bool


def settle(context: Context, windows: Windows) -> Outcome:
    """Return a schedule, or else whether the node is refuted."""
    with context.timing("milp"):
        if is_too_large(context.problem, windows):
            return Undecided()
        milp = EventMilp(context.problem, windows)
        return _read(context, milp, context.solver.solve(milp.builder.build()))


def settle_by_orders(context: Context, trials: OrderTrials, windows: Windows) -> Outcome | None:
    """Like `settle`, or None if there are too many orders. The trials' goal is `Goal.nothing`."""
    with context.timing("milp"):
        orders = trials.list_orders(windows)
        if orders is None:
            return None
        for order in orders:
            if not trials.promises(order, _ABOVE_NOTHING):
                continue
            if schedule := schedule_of_order(context, np.array(order)):
                return schedule
    if any(trials.bounds[order] < _ABOVE_NOTHING for order in orders):
        return Undecided()
    context.statistics.refuted_milp += 1
    return Refuted()


def beat(
    context: Context, windows: Windows, goal: Goal, cutoff: float, share_of_time: float = 1.0
) -> Challenge:
    """Like `settle`, for the best schedule below the cutoff, within a share of the time left."""
    with context.timing("milp"):
        if is_too_large(context.problem, windows):
            return Challenge(Undecided(), -np.inf, is_finished=False)
        milp = EventMilp(context.problem, windows, goal)
        value = milp.minimise(goal, cutoff)
        gap = max(tolerances.MILP_MARGIN, (context.settings.gap - tolerances.OPTIMAL) / 2)
        solution = context.solver.solve(replace(milp.builder.build(), gap=gap), share_of_time)
        is_solved = solution.termination is Termination.SOLVED
        bound = min(solution.values[value] if is_solved else solution.bound, cutoff)
        if not _is_well_scaled(context.problem):
            bound = -np.inf
        elif np.isfinite(bound):
            bound -= _RELATIVE_DOUBT * abs(bound) + _ABSOLUTE_DOUBT
        is_finished = solution.termination is not Termination.UNDECIDED
        return Challenge(_read(context, milp, solution, goal), bound, is_finished)


def _read(
    context: Context, milp: EventMilp, solution: Solution, goal: Goal | None = None
) -> Outcome:
    if solution.termination is Termination.INFEASIBLE and _is_well_scaled(context.problem):
        context.statistics.refuted_milp += 1
        return Refuted()
    if not len(solution.values):
        return Undecided()
    return schedule_of_order(context, milp.order(solution.values), goal) or Undecided()


def _is_well_scaled(problem: Problem) -> bool:
    shortest = problem.full_work.min() / problem.deadline.max()
    return bool(min(shortest, problem.top_usage.min()) >= tolerances.MILP_RANGE)
