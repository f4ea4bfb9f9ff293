"""The tree's nodes where no flow of patterns may bound them: under a negative price, or without the
flow test.

A node that is small enough is a *leaf*. An LP for each of its orders of events closes it, or the
event MILP does. The flow LP always steers, but it bounds a node only under the flow test.
"""

from collections.abc import Generator
from typing import Final

import numpy as np

from cecsp.inference.flow_bound import FlowBound
from cecsp.model.schedule import Schedule
from cecsp.scaled.windows import Windows, middle_of_widest, split
from cecsp.search.core.checking import schedule_of_order
from cecsp.search.core.event_milp import count_binaries
from cecsp.search.core.order_trials import Order, OrderTrials
from cecsp.search.core.portfolio import EndOfTurn
from cecsp.search.core.propagation import passes_links, refute_by_energy
from cecsp.search.objectives.best_first import BoundedNode, Visit, close_by_orders
from cecsp.search.objectives.linear.branching import choose_split
from cecsp.search.objectives.linear.flow_bounds import SLICES_AT_A_NODE, best_bound, cuts_of
from cecsp.search.objectives.linear.milp_leaf import close_leaf
from cecsp.search.objectives.linear.part import LinearPart

_FEW_BINARIES: Final = 70  # such a MILP is quicker than more splits
_EFFORT_PER_SQUARED_BINARY: Final = 2000


class TreeWithLeaves:
    def __init__(self, part: LinearPart, root: Windows) -> None:
        self._part = part
        self._orders: OrderTrials | None = None
        if not part.goal.pays_for_usage:
            self._orders = OrderTrials(part.problem, part.goal, root, part.context.solver)

    def visit(self, node: BoundedNode) -> Visit:
        """Test and bound the node, close it if it is small enough, and else split it."""
        part, context, windows = self._part, self._part.context, node.windows
        if not passes_links(context, windows) or refute_by_energy(context, windows, is_full=False):
            return np.inf, []
        bound, flow = self._bound(node)
        if bound >= part.cutoff:
            return bound, []
        bound_of_orders = yield from self._close_by_orders(windows)
        bound = max(bound, bound_of_orders)
        if bound >= part.cutoff:
            return bound, []

        split_at = choose_split(part, windows, flow, context.epsilon)
        if split_at is None and self._orders and part.problem.has_general:
            # The MILP knows only the hulls. So go below epsilon, until few orders are left.
            if bound_of_orders == -np.inf:
                split_at = middle_of_widest(windows, context.finest)
        elif split_at is None or self._prefers_milp(windows):
            bound_of_milp = yield from self._close_by_milp(windows)
            bound = max(bound, bound_of_milp)
        if split_at is None or bound >= part.cutoff:
            return bound, []
        return np.inf, [BoundedNode(bound, half) for half in split(windows, *split_at)]

    def _bound(self, node: BoundedNode) -> tuple[float, FlowBound | None]:
        part, context, windows = self._part, self._part.context, node.windows
        bound = max(node.bound, part.goal.floor(part.problem, windows))
        if bound >= part.cutoff:
            return bound, None
        flow = part.solve_flow(windows, cuts_of(part, windows, SLICES_AT_A_NODE))
        if flow and context.uses("flow"):
            bound = max(bound, best_bound(part, windows, flow))
            if bound >= part.cutoff:
                context.statistics.refuted_flow += 1
        return bound, flow

    def _close_by_orders(self, windows: Windows) -> Generator[Schedule, None, float]:
        """Return minus infinity if the node allows too many orders of events."""
        part = self._part

        def schedule_of(order: Order) -> Schedule | None:
            return schedule_of_order(part.context, np.array(order), part.goal)

        if not self._orders or (orders := self._orders.list_orders(windows)) is None:
            return -np.inf
        return (yield from close_by_orders(self._orders, orders, lambda: part.cutoff, schedule_of))

    def _prefers_milp(self, windows: Windows) -> bool:
        return not self._orders and count_binaries(self._part.problem, windows) <= _FEW_BINARIES

    def _close_by_milp(self, windows: Windows) -> Generator[EndOfTurn | Schedule, None, float]:
        binaries = count_binaries(self._part.problem, windows)
        self._part.context.solver.spend(_EFFORT_PER_SQUARED_BINARY * binaries**2)
        yield EndOfTurn()
        return (yield from close_leaf(self._part, windows))
