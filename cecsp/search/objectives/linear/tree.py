"""Method: best-first branch-and-bound over time windows.

The flow LP always steers, but it and its dual prices bound a node only if the user chose the flow
test.
"""

from collections.abc import Generator
from typing import Final

import numpy as np

from cecsp.inference.flow_bound import FlowBound
from cecsp.inference.pattern_bound import PatternBound
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Flags
from cecsp.scaled.windows import (
    EET,
    LET,
    Windows,
    event_bounds,
    middle_of_widest,
    pin_pauses,
    split,
)
from cecsp.search.core.checking import schedule_of_order
from cecsp.search.core.event_milp import count_binaries
from cecsp.search.core.order_trials import Order, OrderTrials
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.propagation import passes_links, refute_by_energy
from cecsp.search.core.split_scores import score_splits
from cecsp.search.objectives.best_first import (
    BoundedNode,
    Visit,
    close_by_orders,
    search_best_first,
)
from cecsp.search.objectives.goal_part import EFFORT_PER_FLOW
from cecsp.search.objectives.linear.flow_bounds import (
    MOST_TASKS_IN_A_TREE,
    best_bound,
    bound_the_root,
    cuts_of,
)
from cecsp.search.objectives.linear.milp_leaf import close_leaf
from cecsp.search.objectives.linear.part import LinearPart

_FEW_TASKS: Final = 12  # the tree has a good chance of closing
_SLICES_AT_A_NODE: Final = 6  # in a typical task's shortest duration
_FEW_BINARIES: Final = 70  # such a MILP is quicker than more splits

_EFFORT_PER_SQUARED_BINARY: Final = 2000
_HEAD_START: Final = 10 * EFFORT_PER_FLOW  # of the heuristics, once the root has its bound

_LATENESS: Final = 0.5  # once ends that are too early explain this share of the gap, split those
_REAL_PAUSE: Final = 1e-3  # a split's score, below which it cuts off next to nothing
_REAL_USAGE: Final = 1e-7  # less is the solver's noise
_EDGE: Final = 1 / 8  # no end is split nearer than this share to the edge of its range


def share(part: LinearPart) -> float:
    return 12 if len(part.context.instance.tasks) <= _FEW_TASKS else 0.25


def steps(part: LinearPart) -> Steps:
    if part.problem.size > MOST_TASKS_IN_A_TREE:
        yield from bound_the_root(part)
        return
    windows = part.windows.copy()
    pin_pauses(part.problem, windows, keeps_ends=part.goal.weighs_ends)
    root = BoundedNode(part.goal.floor(part.problem, windows), windows)
    yield from search_best_first(part, root, _Tree(part, root).visit)


class _Tree:
    def __init__(self, part: LinearPart, root: BoundedNode) -> None:
        self._part, self._root = part, root
        self._orders: OrderTrials | None = None
        if not part.goal.pays_for_usage:
            self._orders = OrderTrials(part.problem, part.goal, root.windows, part.context.solver)
        self._patterns = _pattern_bound(part, root.windows)

    def visit(self, node: BoundedNode) -> Visit:
        """Test and bound the node, close it if it is small enough, and else split it."""
        part, context, windows = self._part, self._part.context, node.windows
        if not passes_links(context, windows) or refute_by_energy(context, windows, is_full=False):
            return np.inf, []
        bound, flow = self._bound(node)
        if node is self._root:  # the heuristics may meet this bound before a leaf is needed
            part.root = flow
            part.raise_bound(part.goal.as_bound(bound))
            yield EndOfTurn(_HEAD_START)
        if bound >= part.cutoff:
            return bound, []
        bound_of_orders = yield from self._close_by_orders(windows)
        bound = max(bound, bound_of_orders)
        if bound >= part.cutoff:
            return bound, []

        lower, upper = event_bounds(windows)
        is_wide = (upper - lower > context.epsilon) & np.tile(part.problem.is_movable, 2)
        split_at = _choose_split(part, windows, flow, is_wide) if is_wide.any() else None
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
        """Try ever dearer bounds, until one reaches the cutoff."""
        part, context, windows = self._part, self._part.context, node.windows
        bound = max(node.bound, part.goal.floor(part.problem, windows))
        if bound >= part.cutoff:
            return bound, None
        flow = part.solve_flow(windows, cuts_of(part, windows, _SLICES_AT_A_NODE))
        if flow and context.uses("flow"):
            bound = max(bound, best_bound(part, windows, flow))
            if self._patterns and bound < part.cutoff:
                with context.timing("flow"):
                    bound = max(bound, self._patterns(windows))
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


def _pattern_bound(part: LinearPart, root: Windows) -> PatternBound | None:
    """It adds to the flow's bound only among general tasks, and in a crowd too little."""
    goal = part.goal
    is_suited = part.problem.has_general and goal.charges_usage and not part.is_very_crowded
    if not is_suited or goal.pays_for_usage:
        return None
    with part.context.timing("flow"):
        return PatternBound(part.problem, goal, root, part.context.solver)


def _choose_split(
    part: LinearPart, windows: Windows, flow: FlowBound | None, is_wide: Flags
) -> tuple[int, float]:
    """Split an end that the flow takes too early, or else where the flow pauses a task."""
    if flow is None:
        lower, upper = event_bounds(windows)
        widest = int(np.where(is_wide, upper - lower, 0.0).argmax())
        return widest, (lower[widest] + upper[widest]) / 2
    size, plan = part.problem.size, flow.plan
    times, scores = score_splits(part.problem, windows, flow)
    scores = np.where(is_wide, scores, 0.0)
    true_ends = np.zeros(size)
    np.maximum.at(true_ends, plan.task, np.where(plan.usage > _REAL_USAGE, plan.end, 0.0))
    unpaid = np.where(is_wide[size:], part.goal.weight * (true_ends - flow.ends).clip(0), 0.0)
    has_pauses = scores.max() > _REAL_PAUSE
    tolerated = _LATENESS * max(part.cutoff - flow.bound, 0) if has_pauses else 0.0
    if unpaid.sum() <= tolerated:
        event = int(scores.argmax())
        return event, times[event]
    task = int(unpaid.argmax())
    early, late = windows[EET, task], windows[LET, task]
    edge = _EDGE * (late - early)
    time = (true_ends[task] + flow.ends[task]) / 2
    return size + task, min(max(time, early + edge), late - edge)
