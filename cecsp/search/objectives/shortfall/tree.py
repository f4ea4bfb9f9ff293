"""Method: a best-first tree over windows, in which a task may be as short as the cutoff allows.

A schedule that beats the cutoff gives each task some least work, and the windows are narrowed for
that. The flow of patterns bounds a node. Where few orders of events remain, an LP solves each. A
task with no least work may also not run at all, so the orders without it are tried too.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Final

import numpy as np

from cecsp.inference.pattern_bound import PatternSolution
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import (
    EET,
    LST,
    Windows,
    event_bounds,
    link,
    middle_of_widest,
    pin_pauses,
    split,
)
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.order_trials import Order, OrderTrials, plan_in_patterns
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.propagation import passes_links, refute_by_energy
from cecsp.search.core.split_scores import score_splits
from cecsp.search.objectives.best_first import (
    BoundedNode,
    Visit,
    close_by_orders,
    search_best_first,
)
from cecsp.search.objectives.shortfall.part import ShortfallPart

_MOST_TASKS: Final = 40  # with the blocks
_FEW_TASKS: Final = 12  # so many can often be proved
_MOST_OPTIONAL: Final = 4  # each doubles the orders of a node
_SPLITS_TRIED: Final = 5
_LEAST_GAIN: Final = 0.001  # of the node's gap
_EFFORT_PER_NODE: Final = 100_000
_HEAD_START: Final = 1_000_000  # of the heuristics


def share(part: ShortfallPart) -> float:
    size = part.problem.size
    if size <= _FEW_TASKS:
        return 8
    return 1 if size <= _MOST_TASKS else 0


def steps(part: ShortfallPart) -> Steps:
    yield EndOfTurn(_HEAD_START)
    context, root = part.context, part.windows.copy()
    pin_pauses(part.problem, root)
    leaves = _Leaves(part)

    def visit(node: BoundedNode) -> Visit:
        cutoff, windows = part.cutoff, node.windows  # it bounds the schedules that narrowing drops
        reduced = part.problem._replace(work=_least_work(part))
        if not _narrow(part, reduced, windows):
            return cutoff, []
        flow = None
        if context.uses("flow"):
            with context.timing("flow"):
                flow = part.bound_by_patterns(windows, node.multipliers, reduced)
            if flow is None:
                return cutoff, []
        by_orders = yield from leaves.close(reduced.work, windows)
        if by_orders is not None:
            return min(cutoff, max(node.bound, by_orders)), []
        children = [
            child._replace(bound=max(node.bound, child.bound))
            for child in _children(part, flow, reduced, windows)
        ]
        return (cutoff, children) if children else (node.bound, [])

    yield from search_best_first(part, BoundedNode(0.0, root), visit)


def _least_work(part: ShortfallPart) -> Floats:
    """Return the work that each task does in any schedule that beats the cutoff."""
    problem, cost = part.problem, part.miss_cost
    most_missed = np.divide(part.cutoff, cost, out=np.full(problem.size, np.inf), where=cost > 0)
    return (problem.work - np.where(problem.is_movable, most_missed, 0)).clip(0, problem.work)


def _narrow(part: ShortfallPart, reduced: Problem, windows: Windows) -> bool:
    """Narrow the windows in place. False if no schedule in them gives each task its least work."""
    context = replace(part.context, problem=reduced)
    context.solver.spend(_EFFORT_PER_NODE)
    if not passes_links(context, windows):
        return False
    needed = np.flatnonzero(reduced.work > 0)
    if not reduced.is_movable[needed].any():
        return True
    narrowed = windows[:, needed].copy()
    refuted = refute_by_energy(context.select(needed), narrowed, is_full=False)
    windows[:, needed] = narrowed
    return not refuted


def _children(
    part: ShortfallPart, flow: PatternSolution | None, reduced: Problem, windows: Windows
) -> list[BoundedNode]:
    """Try a few splits, and return the two sides of the best with their bounds: strong branching.

    If none raises the bound, or there is no flow, the widest range is halved, so that few orders
    remain in the end.
    """
    context = part.context
    widest = middle_of_widest(windows, context.finest)
    if widest is None:
        return []
    if flow is None:
        return [BoundedNode(0.0, half) for half in split(windows, *widest)]

    def bounded(half: Windows) -> BoundedNode:
        own = part.patterns.solve(half, flow.multipliers) if link(reduced, half) else None
        return BoundedNode(own.bound, half, own.multipliers) if own else BoundedNode(np.inf, half)

    with context.timing("flow"):
        times, scores = score_splits(part.problem, windows, flow)
        lower, upper = event_bounds(windows)
        scores *= (upper - lower > context.finest) * np.tile(flow.multipliers, 2)
        events = [event for event in np.argsort(-scores)[:_SPLITS_TRIED] if scores[event] > 0]
        best: list[BoundedNode] = []
        best_score, least_gain = 0.0, _LEAST_GAIN * abs(part.cutoff - flow.bound)
        for where in [widest, *((event, times[event]) for event in events)]:
            sides = [bounded(half) for half in split(windows, *where)]
            gains = [max(min(side.bound, part.cutoff) - flow.bound, least_gain) for side in sides]
            if not best or math.prod(gains) > best_score:
                best, best_score = sides, math.prod(gains)
    return best


class _Leaves:
    """Closes nodes by their orders. It keeps the trials of each set of tasks that run."""

    def __init__(self, part: ShortfallPart) -> None:
        self._part = part
        self._trials: dict[bytes, OrderTrials] = {}

    def close(
        self, shortest: Floats, windows: Windows
    ) -> Generator[Schedule | EndOfTurn, None, float | None]:
        """Yield schedules, and return the node's bound unless its orders are too many."""
        part, problem = self._part, self._part.problem
        may_be_absent = (shortest == 0) & (windows[LST] >= windows[EET] - problem.noise)
        optional = np.flatnonzero(may_be_absent & (problem.min_usage > 0) & problem.is_movable)
        if len(optional) > _MOST_OPTIONAL:
            return None
        bound, listed = np.inf, []
        for size in range(len(optional) + 1):
            for absent in map(list, combinations(optional, size)):
                lost = float(part.miss_cost[absent] @ problem.work[absent])
                tasks = np.delete(part.tasks, absent)
                if lost >= part.cutoff or not problem.is_movable[tasks].any():
                    bound = min(bound, lost)
                    continue
                orders = self._trials_of(tasks).list_orders(windows[:, tasks], shortest[tasks])
                if orders is None:
                    return None
                listed.append((tasks, lost, orders))
        for tasks, lost, orders in listed:
            cutoff, schedule_of = partial(self._cutoff, lost), partial(self._schedule, tasks)
            least = yield from close_by_orders(self._trials_of(tasks), orders, cutoff, schedule_of)
            bound = min(bound, lost + least)
        return bound

    def _cutoff(self, lost: float) -> float:
        return self._part.cutoff - lost

    def _trials_of(self, tasks: Indices) -> OrderTrials:
        part, key = self._part, tasks.tobytes()
        if key not in self._trials:
            problem, goal = part.problem.select(tasks), part.goal.select(tasks)
            self._trials[key] = OrderTrials(
                problem, goal, part.windows[:, tasks], part.context.solver
            )
        return self._trials[key]

    def _schedule(self, tasks: Indices, order: Order) -> Schedule | None:
        context, goal = self._part.context.select(tasks), self._part.goal.select(tasks)
        plan = plan_in_patterns(context.problem, np.array(order), goal, context.solver)
        return checked_schedule(context, plan)
