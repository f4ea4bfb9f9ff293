"""Lists the orders of events that a node allows, and bounds each by one warm LP.

These LPs run true patterns, so they are exact for general tasks, which the event MILP is not.
"""

from itertools import islice
from typing import Final

import numpy as np

from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.inference.order_bound import OrderBound, orders_within
from cecsp.lp import Solver
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows
from cecsp.search.core.event_milp import count_binaries

# With more, splitting the node is quicker. The second spares most such nodes the listing.
_MOST_ORDERS: Final = 700
_MOST_CHOICES: Final = 60  # of positions for all events together, beyond one each
_EFFORT_PER_LISTED_TASK: Final = 200
_EFFORT_PER_ORDER: Final = 5000
_PENALTY: Final = 1000  # for missed work: more than any goal gains by it
_BLOCK_PENALTY: Final = 20  # times what all tasks can earn in the time that a block gives way
_LEAST_MISS_COST: Final = 1e-12  # to divide by
_LEAST_RESOURCE_PER_WORK: Final = 0.01  # to divide by
_REFRESH_EVERY: Final = 100  # orders, after which the LP starts anew and sheds its rounding error

Order = tuple[int, ...]


def penalties_of(problem: Problem, goal: Goal) -> Floats:
    """Return what an order LP charges for each unit of resource that a task goes without."""
    resource_per_work = problem.resource_per_work.clip(_LEAST_RESOURCE_PER_WORK)
    if goal.miss_cost is None:
        return _PENALTY / resource_per_work
    most_earning = min(goal.miss_cost.sum(), (goal.miss_cost / problem.resource_per_work).max())
    cost = np.where(problem.is_movable, goal.miss_cost, _BLOCK_PENALTY * most_earning)
    return np.asarray(cost.clip(_LEAST_MISS_COST) / resource_per_work)


def _whole_order_lps(problem: Problem, goal: Goal, solver: Solver) -> WarmOrder:
    """Return the order LPs of all events, in which missing work never pays unless the goal says."""
    penalties = penalties_of(problem, goal)
    events, end = np.arange(2 * problem.size + 1), problem.deadline.max()
    lps = WarmOrder(problem, events, end, penalties, solver)
    lps.pursue(goal)
    return lps


def plan_in_patterns(problem: Problem, order: Indices, goal: Goal, solver: Solver) -> Plan:
    """Return the best plan for this order, in patterns that every task can really run."""
    lps = _whole_order_lps(problem, goal, solver)
    return lps.plan(lps.start(np.append(order, len(order))))


class OrderTrials:
    """An order's optimum does not depend on the node, so its bound is kept for the whole tree."""

    def __init__(self, problem: Problem, goal: Goal, root: Windows, solver: Solver) -> None:
        self._problem, self._solver = problem, solver
        # Without the margin, an exact fit could get a huge dual, which magnifies that margin.
        self._lps = _whole_order_lps(problem._replace(full_work=problem.work), goal, solver)
        self._bound = OrderBound(problem, goal, root)
        self._latest: Trial | None = None
        self.bounds: dict[Order, float] = {}
        """Those of the orders that were tried."""

    def list_orders(self, windows: Windows, shortest: Floats | None = None) -> list[Order] | None:
        """Return the node's orders, unless they are too many.

        `shortest` has the least durations, if tasks may fall short.
        """
        problem = self._problem if shortest is None else self._problem._replace(work=shortest)
        # The ties among the events of tasks that may pause do not multiply the orders.
        steady = np.flatnonzero(~problem.may_pause)
        if count_binaries(problem, windows[:, steady]) > 2 * len(steady) + _MOST_CHOICES:
            return None
        listed = list(islice(orders_within(problem, windows), _MOST_ORDERS))
        self._solver.spend(_EFFORT_PER_LISTED_TASK * problem.size * len(listed))
        if len(listed) == _MOST_ORDERS:
            return None
        return [order for order in listed if order is not None]

    def promises(self, order: Order, cutoff: float) -> bool:
        """Try an order that is new, and tell whether its bound is below the cutoff."""
        if order in self.bounds:
            return False
        self.bounds[order] = self._evaluate(np.array(order), cutoff)
        return self.bounds[order] < cutoff

    def _evaluate(self, order: Indices, cutoff: float) -> float:
        """Bound the order by the last duals, then by a warm LP, then by a cold one, as needed."""
        closed_order = np.append(order, len(order))
        self._solver.spend(_EFFORT_PER_ORDER)
        if self._latest:
            bound = self._bound_by(self._latest, order)
            if bound < cutoff and len(self.bounds) % _REFRESH_EVERY:
                self._latest = self._lps.change(self._latest, closed_order)
                bound = self._bound_by(self._latest, order)
            if bound >= cutoff:
                return bound
        self._latest = self._lps.start(closed_order)
        return self._bound_by(self._latest, order)

    def _bound_by(self, trial: Trial, order: Indices) -> float:
        return self._bound(order, trial.basis.dual[: self._problem.size])
