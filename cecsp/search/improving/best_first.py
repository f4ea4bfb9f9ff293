"""Method: best-first branch-and-bound over time windows.

The flow LP always steers, but it and its tolls bound a node only if the user chose the flow test.
"""

import heapq
from collections.abc import Generator
from itertools import count
from typing import Final, NamedTuple

import numpy as np

from cecsp.heuristic.levelling import cut_time
from cecsp.inference.cells import count_cells
from cecsp.inference.dantzig_wolfe import bound_by_spans
from cecsp.inference.flow_bound import FlowBound, bound_by_flow
from cecsp.inference.pattern_bound import PatternBound
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Flags
from cecsp.scaled.windows import (
    EET,
    EST,
    LET,
    Windows,
    event_bounds,
    middle_of_widest,
    pin_pauses,
    split,
)
from cecsp.search.core.event_milp import count_binaries
from cecsp.search.core.order_trials import OrderTrials
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.propagation import passes_links, refute_by_energy
from cecsp.search.core.split_scores import score_splits
from cecsp.search.improving.goal_part import GoalPart
from cecsp.search.improving.milp_leaf import close_leaf
from cecsp.search.improving.order_enumeration import close_by_orders

_FEW_TASKS: Final = 12  # the tree has a good chance of closing
_MOST_TASKS: Final = 100  # a larger part gets the root's bound alone
# How finely the flow LP cuts a typical task's shortest duration.
_SLICES_AT_A_NODE: Final = 6
_SLICES_AT_A_LARGE_ROOT: Final = (1, 4, 16)
_CELLS_PER_SLICING: Final = 15_000  # with more, an even grid replaces the cuts at every date
_FEW_BINARIES: Final = 70  # such a MILP is quicker than more splits

_EFFORT_PER_SQUARED_BINARY: Final = 2000
_EFFORT_PER_NODE: Final = 200_000
_EFFORT_PER_ROOT_CELL: Final = 1000
_HEAD_START: Final = 10 * _EFFORT_PER_NODE  # of the heuristics, once the root has its bound

_LATENESS: Final = 0.5  # once ends that are too early explain this share of the gap, split those
_REAL_PAUSE: Final = 1e-3  # a split's score, below which it cuts off next to nothing
_REAL_USAGE: Final = 1e-7  # less is the solver's noise
_EDGE: Final = 1 / 8  # no end is split nearer than this share to the edge of its range

_Visit = Generator[EndOfTurn | Schedule, None, tuple[float, list[Windows]]]


class _OpenNode(NamedTuple):
    bound: float
    minus_number: int
    """Of equal bounds, the newest node comes first."""
    windows: Windows


def share(part: GoalPart) -> float:
    return 12 if len(part.context.instance.tasks) <= _FEW_TASKS else 0.25


def steps(part: GoalPart) -> Steps:
    if part.problem.size > _MOST_TASKS:
        yield from _bound_the_root(part)
        return
    problem, goal, windows = part.problem, part.goal, part.windows.copy()
    pin_pauses(problem, windows, keeps_ends=goal.weighs_ends)
    root = _OpenNode(goal.floor(problem, windows), 0, windows)
    queue, numbers = [root], count(1)
    lowest_leaf = np.inf
    orders = (
        None if goal.pays_for_usage else OrderTrials(problem, goal, windows, part.context.solver)
    )
    patterns = _pattern_bound(part, windows)
    while queue:
        node = heapq.heappop(queue)
        bound = node.bound
        children: list[Windows] = []
        if bound < part.cutoff:
            part.context.statistics.nodes += 1
            visit = _visit(part, node.windows, bound, orders, patterns, node is root)
            bound, children = yield from visit
        for child in children:
            heapq.heappush(queue, _OpenNode(bound, -next(numbers), child))
        if not children:
            lowest_leaf = min(lowest_leaf, bound)
        part.raise_bound(min(lowest_leaf, queue[0].bound) if queue else lowest_leaf)
        yield EndOfTurn()


def _pattern_bound(part: GoalPart, root: Windows) -> PatternBound | None:
    """It adds to the flow's bound only among general tasks, and in a crowd too little."""
    goal = part.goal
    is_suited = part.problem.has_general and goal.charges_usage and not part.is_very_crowded
    if not is_suited or goal.pays_for_usage:
        return None
    with part.context.timing("flow"):
        return PatternBound(part.problem, goal, root, part.context.solver)


def _bound_the_root(part: GoalPart) -> Steps:
    for slices in _SLICES_AT_A_LARGE_ROOT:
        part.root = _solve_flow(part, part.windows, slices) or part.root
        if part.root and part.context.uses("flow"):
            part.raise_bound(_without_pauses(part, part.windows, part.root))
        yield EndOfTurn(_EFFORT_PER_ROOT_CELL * slices * part.problem.size)


def _visit(
    part: GoalPart,
    windows: Windows,
    bound: float,
    orders: OrderTrials | None,
    patterns: PatternBound | None,
    is_root: bool,
) -> _Visit:
    """Return a bound for the node, and children that cover it unless that bound is final."""
    context, problem = part.context, part.problem
    if not passes_links(context, windows) or refute_by_energy(context, windows, is_full=False):
        return np.inf, []
    bound = max(bound, part.goal.floor(problem, windows))
    flow = _solve_flow(part, windows, _SLICES_AT_A_NODE) if bound < part.cutoff else None
    if flow and context.uses("flow"):
        bound = max(bound, _without_pauses(part, windows, flow))
        if patterns and bound < part.cutoff:
            with context.timing("flow"):
                bound = max(bound, patterns(windows))
        if bound >= part.cutoff:
            context.statistics.refuted_flow += 1
    if is_root:  # the heuristics may meet this bound before a leaf is needed
        part.root = flow
        part.raise_bound(bound)
        yield EndOfTurn(_HEAD_START)
    if bound >= part.cutoff:
        return bound, []

    if orders:
        bound_of_orders = yield from close_by_orders(part, orders, windows)
        bound = max(bound, bound_of_orders)
    lower, upper = event_bounds(windows)
    is_wide = (upper - lower > context.epsilon) & np.tile(problem.is_movable, 2)
    binaries = count_binaries(problem, windows)
    is_leaf = not is_wide.any()
    if is_leaf and orders and problem.has_general and bound < part.cutoff:
        # The MILP knows only the hulls. So go below epsilon, until few orders are left.
        split_at = middle_of_widest(windows, context.finest) if bound_of_orders == -np.inf else None
        return bound, list(split(windows, *split_at)) if split_at else []
    if bound < part.cutoff and (is_leaf or (not orders and binaries <= _FEW_BINARIES)):
        context.solver.spend(_EFFORT_PER_SQUARED_BINARY * binaries**2)
        yield EndOfTurn()
        bound_of_milp = yield from close_leaf(part, windows)
        bound = max(bound, bound_of_milp)
    if bound >= part.cutoff or is_leaf:
        return bound, []

    if flow:
        event, time = _choose_split(part, windows, flow, is_wide)
    else:
        event = int(np.where(is_wide, upper - lower, 0.0).argmax())
        time = (lower[event] + upper[event]) / 2
    return bound, list(split(windows, event, time))


def _choose_split(
    part: GoalPart, windows: Windows, flow: FlowBound, is_wide: Flags
) -> tuple[int, float]:
    """Split an end that the flow takes too early, or else where the flow pauses a task."""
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


def _solve_flow(part: GoalPart, windows: Windows, slices: float) -> FlowBound | None:
    problem, context = part.problem, part.context
    own, is_small = windows[:, problem.is_movable], problem.size <= _MOST_TASKS
    cuts = np.unique(own if is_small else own[[EST, LET]])
    if not is_small and count_cells(windows, cuts).sum() > _CELLS_PER_SLICING * slices:
        cuts = cut_time(problem, slices)
    elif part.goal.weighs_ends:  # short slices tell better when the work is done
        cuts = np.union1d(cuts, cut_time(problem, slices))
    with context.timing("flow"):
        context.solver.spend(_EFFORT_PER_NODE)
        return bound_by_flow(problem, windows, part.goal, cuts, context.solver)


def _without_pauses(part: GoalPart, windows: Windows, flow: FlowBound) -> float:
    """Raise the flow's bound by what the tasks pay at its tolls if they cannot pause."""
    if flow.bound >= part.cutoff:
        return flow.bound
    problem, context = part.problem, part.context
    with context.timing("flow"):
        bound, _ = bound_by_spans(
            problem, windows, part.goal, flow.cuts, flow.tolls, context.solver
        )
    return max(bound, flow.bound)
