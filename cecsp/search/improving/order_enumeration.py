"""Closes a node that allows few orders of events, by one warm LP for each of them."""

from collections.abc import Generator
from itertools import islice
from typing import Final

import numpy as np

from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.inference.order_bound import OrderBound, orders_within
from cecsp.model.schedule import Schedule
from cecsp.scaled.windows import Windows
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.event_milp import count_binaries
from cecsp.search.core.order_lp import solve_order
from cecsp.search.improving.incumbent import Incumbent

_MOST_ORDERS: Final = 700
_MOST_CHOICES: Final = 60  # of positions for all events together, beyond one each
_EFFORT_PER_LISTED_TASK: Final = 200
_EFFORT_PER_ORDER: Final = 5000
_WORTH_OF_WORK: Final = 1000
_REFRESH_EVERY: Final = 100


class Orders:
    """An order's optimum does not depend on the node, so one that is closed stays so."""

    def __init__(self, part: Incumbent) -> None:
        self._part, problem = part, part.problem
        weights = _WORTH_OF_WORK / problem.resource_per_work.clip(0.01)
        events, end = np.arange(2 * problem.size + 1), problem.deadline.max()
        self._lps = WarmOrder(problem, events, end, weights, part.context.solver)
        self._lps.pursue(part.goal)
        self._bound = OrderBound(problem, part.goal, part.windows)
        self._bounds: dict[tuple[int, ...], float] = {}
        self._trial: Trial | None = None

    def close(self, windows: Windows) -> Generator[Schedule, None, float]:
        """Yield schedules for the part, and return a bound for the node if its orders are few."""
        part, context = self._part, self._part.context
        if count_binaries(part.problem, windows) > 2 * part.problem.size + _MOST_CHOICES:
            return -np.inf
        listed = list(islice(orders_within(part.problem, windows), _MOST_ORDERS))
        context.solver.spend(_EFFORT_PER_LISTED_TASK * part.problem.size * len(listed))
        if len(listed) == _MOST_ORDERS:
            return -np.inf
        for order in filter(None, listed):
            if order not in self._bounds:
                self._bounds[order] = self._evaluate(order)
                if self._bounds[order] < part.cutoff:
                    plan = solve_order(part.problem, np.array(order), context.solver, part.goal)
                    if schedule := plan and checked_schedule(context, plan):
                        yield schedule
        return min((self._bounds[order] for order in filter(None, listed)), default=np.inf)

    def _evaluate(self, order: tuple[int, ...]) -> float:
        """The duals of the last order often close this one too, without an LP."""
        events, size = np.array([*order, len(order)]), self._part.problem.size
        self._part.context.solver.spend(_EFFORT_PER_ORDER)
        bound = -np.inf
        if self._trial:
            bound = self._bound(events[:-1], self._trial.basis.dual[:size])
        if bound < self._part.cutoff and self._trial and len(self._bounds) % _REFRESH_EVERY:
            self._trial = self._lps.change(self._trial, events)
            bound = self._bound(events[:-1], self._trial.basis.dual[:size])
        if bound < self._part.cutoff:
            self._trial = self._lps.start(events)
            bound = self._bound(events[:-1], self._trial.basis.dual[:size])
        return bound
