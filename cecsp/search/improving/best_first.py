"""Method: the tree over time windows, lowest bound first.

The flow LP always steers, but it bounds a node only if the user chose the flow test.
"""

import heapq
from collections.abc import Generator
from itertools import count
from typing import Final

import numpy as np
from numpy.typing import NDArray

from cecsp.heuristic.levelling import cut_time
from cecsp.inference.flow_bound import FlowBound, bound_by_flow, count_cells
from cecsp.model.schedule import Schedule
from cecsp.scaled.windows import EET, EST, LET, Windows, event_bounds, split
from cecsp.search.core.event_milp import count_binaries
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.propagation import passes_energetic, passes_links
from cecsp.search.core.split_scores import rate_splits
from cecsp.search.improving.incumbent import Incumbent
from cecsp.search.improving.milp_leaf import close_leaf
from cecsp.search.improving.order_enumeration import Orders

_MOST_TASKS: Final = 100
_FEW_TASKS: Final = 12
_CELLS_PER_SLICING: Final = 15_000
_SLICES: Final = 6
_FEW_BINARIES: Final = 70
_EFFORT_PER_SQUARED_BINARY: Final = 2000
_EFFORT_PER_NODE: Final = 200_000
_LATENESS: Final = 0.5  # the share of a node's gap from which ends are split first


def share(part: Incumbent) -> float:
    return 12 if len(part.context.instance.tasks) <= _FEW_TASKS else 0.25


def steps(part: Incumbent) -> Steps:
    if part.problem.size > _MOST_TASKS:
        yield from _bound_the_root(part)
        return
    queue = [(part.goal.floor(part.problem, part.windows), 0, part.windows.copy())]
    numbers, closed = count(1), np.inf  # the lowest bound of the nodes that have no children
    orders = Orders(part) if part.goal.price >= 0 else None
    while queue:
        bound, number, windows = heapq.heappop(queue)
        children: list[Windows] = []
        if bound < part.cutoff:
            part.context.statistics.nodes += 1
            bound, children = yield from _visit(part, windows, bound, orders, number == 0)
        for child in children:
            heapq.heappush(queue, (bound, -next(numbers), child))
        closed = closed if children else min(closed, bound)
        part.prove(min(closed, queue[0][0] if queue else np.inf))
        yield EndOfTurn()


def _bound_the_root(part: Incumbent) -> Steps:
    for slices in (1, 4, 16):
        part.root = _flow(part, part.windows, slices) or part.root
        if part.root and part.context.uses("flow"):
            part.prove(part.root.bound)
        yield EndOfTurn(1000 * slices * part.problem.size)


def _visit(
    part: Incumbent, windows: Windows, bound: float, orders: Orders | None, is_root: bool
) -> Generator[EndOfTurn | Schedule, None, tuple[float, list[Windows]]]:
    """Return a bound for the node, and children that cover it unless that bound is final."""
    context, problem = part.context, part.problem
    if not (passes_links(context, windows) and passes_energetic(context, windows, False)):
        return np.inf, []
    bound = max(bound, part.goal.floor(problem, windows))
    flow = _flow(part, windows, _SLICES) if bound < part.cutoff else None
    if flow and context.uses("flow"):
        context.statistics.refuted_flow += bool(flow.bound >= part.cutoff)
        bound = max(bound, flow.bound)
    if is_root:  # the heuristics may meet this bound before a leaf is needed
        part.root = flow
        part.prove(bound)
        yield EndOfTurn(10 * _EFFORT_PER_NODE)
    if bound >= part.cutoff:
        return bound, []
    lower, upper = event_bounds(windows)
    is_wide = (upper - lower > context.epsilon) & ~np.tile(~problem.is_movable, 2)
    if orders:
        bound = max(bound, (yield from orders.close(windows)))
    binaries = count_binaries(problem, windows)
    is_small = not orders and binaries <= _FEW_BINARIES
    if bound < part.cutoff and (is_small or not is_wide.any()):
        context.solver.spend(_EFFORT_PER_SQUARED_BINARY * binaries**2)
        yield EndOfTurn()
        bound = max(bound, (yield from close_leaf(part, windows)))
    if bound >= part.cutoff or not is_wide.any():
        return bound, []
    if not flow:
        event = int((is_wide * (upper - lower)).argmax())
        return bound, list(split(windows, event, (lower[event] + upper[event]) / 2))
    return bound, list(split(windows, *_choose_split(part, windows, flow, is_wide)))


def _choose_split(
    part: Incumbent, windows: Windows, flow: FlowBound, is_wide: NDArray[np.bool_]
) -> tuple[int, float]:
    """Split an end that the flow takes too early, or else where the flow pauses a task."""
    size, plan = part.problem.size, flow.plan
    times, scores = rate_splits(part.problem, windows, flow)
    last_work = np.zeros(size)
    np.maximum.at(last_work, plan.task, plan.end * (plan.usage > 1e-7))
    unpaid = is_wide[size:] * part.goal.weight * (last_work - flow.ends).clip(0)
    pauses = (is_wide * scores).max() > 1e-3
    if unpaid.sum() <= pauses * _LATENESS * max(part.cutoff - flow.bound, 0):
        event = int((is_wide * scores).argmax())
        return event, times[event]
    task = int(unpaid.argmax())
    early, late = windows[EET, task], windows[LET, task]
    time = (last_work[task] + flow.ends[task]) / 2
    return size + task, min(max(time, early + (late - early) / 8), late - (late - early) / 8)


def _flow(part: Incumbent, windows: Windows, slices: float) -> FlowBound | None:
    problem, context = part.problem, part.context
    own, is_small = windows[:, problem.is_movable], problem.size <= _MOST_TASKS
    cuts = np.unique(own if is_small else own[[EST, LET]])
    if not is_small and count_cells(windows, cuts) > _CELLS_PER_SLICING * slices:
        cuts = cut_time(problem, slices)
    elif part.goal.weight.any():
        cuts = np.union1d(cuts, cut_time(problem, slices))
    with context.timing("flow"):
        context.solver.spend(_EFFORT_PER_NODE)
        return bound_by_flow(problem, windows, part.goal, cuts, context.solver)
