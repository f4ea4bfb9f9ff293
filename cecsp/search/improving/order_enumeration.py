"""Closes a node that allows few orders of events, by one warm LP for each of them."""

from collections.abc import Generator
from itertools import islice
from typing import Final

import numpy as np

from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.inference.order_bound import OrderBound, orders_within
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Indices
from cecsp.scaled.windows import (
    Windows,
)
from cecsp.search.core.checking import schedule_of_order
from cecsp.search.core.event_milp import count_binaries
from cecsp.search.improving.goal_part import GoalPart

# With more, splitting the node is quicker. The second spares most such nodes the listing.
_MOST_ORDERS: Final = 700
_MOST_CHOICES: Final = 60  # of positions for all events together, beyond one each
_EFFORT_PER_LISTED_TASK: Final = 200
_EFFORT_PER_ORDER: Final = 5000
_PENALTY: Final = 1000  # for missed work: more than any goal gains by it
_LEAST_RESOURCE_PER_WORK: Final = 0.01  # to divide by
_REFRESH_EVERY: Final = 100  # orders, after which the LP starts anew and sheds its rounding error


class OrderEnumeration:
    """An order's optimum does not depend on the node, so one that is closed stays so."""

    def __init__(self, part: GoalPart) -> None:
        self._part, problem = part, part.problem
        penalties = _PENALTY / problem.resource_per_work.clip(_LEAST_RESOURCE_PER_WORK)
        events, end = np.arange(2 * problem.size + 1), problem.deadline.max()
        self._lps = WarmOrder(problem, events, end, penalties, part.context.solver)
        self._lps.pursue(part.goal)
        self._bound = OrderBound(problem, part.goal, part.windows)
        self._bounds: dict[tuple[int, ...], float] = {}
        self._latest: Trial | None = None

    def close(self, windows: Windows) -> Generator[Schedule, None, float]:
        """Yield schedules for the part, and return a bound for the node if its orders are few."""
        part, context = self._part, self._part.context
        if count_binaries(part.problem, windows) > 2 * part.problem.size + _MOST_CHOICES:
            return -np.inf
        listed = list(islice(orders_within(part.problem, windows), _MOST_ORDERS))
        context.solver.spend(_EFFORT_PER_LISTED_TASK * part.problem.size * len(listed))
        if len(listed) == _MOST_ORDERS:
            return -np.inf
        orders = [order for order in listed if order is not None]
        for order in orders:
            if order in self._bounds:
                continue
            self._bounds[order] = self._evaluate(np.array(order))
            if self._bounds[order] >= part.cutoff:
                continue
            if schedule := schedule_of_order(context, np.array(order), part.goal):
                yield schedule
        return min((self._bounds[order] for order in orders), default=np.inf)

    def _evaluate(self, order: Indices) -> float:
        """Bound the order by the last duals, then by a warm LP, then by a cold one, as needed."""
        cutoff, closed_order = self._part.cutoff, np.append(order, len(order))
        self._part.context.solver.spend(_EFFORT_PER_ORDER)
        if self._latest:
            bound = self._bound_by(self._latest, order)
            if bound < cutoff and len(self._bounds) % _REFRESH_EVERY:
                self._latest = self._lps.change(self._latest, closed_order)
                bound = self._bound_by(self._latest, order)
            if bound >= cutoff:
                return bound
        self._latest = self._lps.start(closed_order)
        return self._bound_by(self._latest, order)

    def _bound_by(self, trial: Trial, order: Indices) -> float:
        return self._bound(order, trial.basis.dual[: self._part.problem.size])
