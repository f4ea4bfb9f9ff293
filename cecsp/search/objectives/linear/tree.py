"""Method: best-first branch-and-bound over time windows.

The flow of patterns bounds a node, narrows its windows, and suggests an order of events. Its bound
nears the optimum as the windows shrink, so this tree needs no leaves. That takes the flow test, and
prices of at least 0. Otherwise `leaves` visits the nodes.
"""

from collections.abc import Iterator
from typing import Final

import numpy as np

from cecsp.inference.pattern_bound import PatternSolution
from cecsp.model.schedule import Schedule
from cecsp.scaled.windows import Windows, pin_pauses, split
from cecsp.search.core.checking import schedule_of_order
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.order_trials import OrderTrials
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.propagation import passes_links, refute_by_energy
from cecsp.search.objectives.best_first import BoundedNode, Visit, search_best_first
from cecsp.search.objectives.goal_part import EFFORT_PER_FLOW
from cecsp.search.objectives.linear.branching import choose_split
from cecsp.search.objectives.linear.flow_bounds import (
    MOST_TASKS_IN_A_TREE,
    SLICES_AT_A_NODE,
    bound_the_root,
)
from cecsp.search.objectives.linear.leaves import TreeWithLeaves
from cecsp.search.objectives.linear.part import LinearPart

_FAIR_SIZE: Final = 30  # the share falls with the cube of the tasks, and is 1 at so many
_LEAST_SHARE: Final = 0.25
_MOST_SHARE: Final = 4

_HEAD_START: Final = 10 * EFFORT_PER_FLOW  # of the heuristics, which may meet the root's bound
_FIRST_FLOW: Final = 10  # times the fourth power of the tasks, about the effort of the first node
_EFFORT_PER_NODE: Final = 50_000


def share(part: LinearPart) -> float:
    size = len(part.context.instance.tasks)
    return float(np.clip((_FAIR_SIZE / size) ** 3, _LEAST_SHARE, _MOST_SHARE))


def steps(part: LinearPart) -> Steps:
    problem, goal = part.problem, part.goal
    if problem.size > MOST_TASKS_IN_A_TREE:
        yield from bound_the_root(part)
        return
    yield from bound_the_root(part, [SLICES_AT_A_NODE])
    yield EndOfTurn(_HEAD_START + _FIRST_FLOW * len(part.context.instance.tasks) ** 4)

    windows = part.windows.copy()
    pin_pauses(problem, windows, keeps_ends=goal.weighs_ends)
    has_patterns = part.context.uses("flow") and not goal.pays_for_usage
    tree = _PatternTree(part, windows) if has_patterns else TreeWithLeaves(part, windows)
    yield from search_best_first(
        part, BoundedNode(goal.floor(problem, windows), windows), tree.visit
    )


class _PatternTree:
    def __init__(self, part: LinearPart, root: Windows) -> None:
        self._part = part
        self._orders = OrderTrials(part.problem, part.goal, root, part.context.solver)

    def visit(self, node: BoundedNode) -> Visit:
        part, context, windows = self._part, self._part.context, node.windows
        context.solver.spend(_EFFORT_PER_NODE)
        if not passes_links(context, windows) or refute_by_energy(context, windows, is_full=False):
            return np.inf, []
        cutoff = part.cutoff  # it bounds the schedules that narrowing drops
        with context.timing("flow"):
            flow = part.bound_by_patterns(windows, node.multipliers, part.problem)
        if flow is None:
            return cutoff, []

        yield from self._round(flow)
        bound = max(node.bound, flow.bound)
        split_at = choose_split(part, windows, flow, context.finest)
        if split_at is None:
            return bound, []
        halves = split(windows, *split_at)
        return cutoff, [BoundedNode(bound, half, flow.multipliers) for half in halves]

    def _round(self, flow: PatternSolution) -> Iterator[Schedule]:
        """Yield the best schedule with the flow's order of events, if that beats the cutoff."""
        part, order = self._part, order_of(*flow.spans)
        with part.context.timing("heuristic"):
            promises = self._orders.promises(tuple(order.tolist()), part.cutoff)
            schedule = schedule_of_order(part.context, order, part.goal) if promises else None
        if schedule:
            yield schedule
