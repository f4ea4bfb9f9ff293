"""The guided branching rule: try the splits that cut off most flow, and keep the most telling.

The flow LP always steers, but it refutes and narrows only if the user chose the flow test.
"""

from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cecsp import tuning
from cecsp.inference.pattern_flow import FlowSolution, PatternFlow
from cecsp.scaled.windows import EET, EST, Windows, event_bounds, link, split
from cecsp.search.core.context import Context
from cecsp.search.core.event_milp import count_binaries, settle
from cecsp.search.core.propagation import passes_energetic, passes_links
from cecsp.search.core.split_scores import rate_splits
from cecsp.search.core.tree import Outcome, Refuted, Undecided

_TRUST_IN_HISTORY: Final = 1.5
_FEW_BINARIES: Final = 150
_EFFORT_PER_SQUARED_BINARY: Final = 100


Path = tuple[Any, ...]
"""Empty at the root. Else the parent's path, an event, a time, and 0 if before it or 1 if after."""


class Node(NamedTuple):
    """Windows, with the flow that their LP starts from."""

    windows: Windows
    flow: FlowSolution
    path: Path = ()

    def halves(self, event: int, time: float) -> list["Node"]:
        both = enumerate(split(self.windows, event, time))
        return [Node(half, self.flow, (self.path, event, time, side)) for side, half in both]


class StrongBranching:
    """Visits the nodes of one tree, and takes its work from `budget`."""

    def __init__(self, context: Context, flows: PatternFlow, budget: int) -> None:
        self._context, self._flows, self.budget = context, flows, budget
        # What splitting each event has gained so far, for each unit of flow that it cut off.
        self._payoff, self._trials = np.ones((2, 2 * context.problem.size))

    def visit(self, node: Node) -> Outcome | list[Node]:
        before = self._context.solver.effort
        found = self._visit(node)
        self.budget -= self._context.solver.effort - before
        return found

    def _visit(self, node: Node) -> Outcome | list[Node]:
        context, windows = self._context, node.windows
        if not (passes_links(context, windows) and passes_energetic(context, windows, False)):
            return Refuted()
        node = self._solve(node)
        if self._is_refuted(node):
            context.statistics.refuted_flow += 1
            return Refuted()
        lower, upper = event_bounds(node.windows)
        is_wide = upper - lower > context.epsilon
        if not is_wide.any():
            return self._settle(node)
        if node.flow.margin >= 0:
            return self._branch(node, is_wide)

        # No flow is left to steer by, and the flow test may not refute. Halving down to epsilon
        # would give thousands of leaves, so a small MILP is tried first.
        if count_binaries(context.problem, node.windows) <= _FEW_BINARIES:
            outcome = self._settle(node)
            if not isinstance(outcome, Undecided):
                return outcome
        blame = np.tile(node.flow.worths + 1e-3, 2)
        event = int((is_wide * (upper - lower) * blame).argmax())
        return node.halves(event, (lower[event] + upper[event]) / 2)

    def _is_refuted(self, node: Node) -> bool:
        return node.flow.margin < 0 and self._context.uses("flow")

    def _settle(self, node: Node) -> Outcome | list[Node]:
        """A MILP cannot be paused, so one that would outlast the budget waits for a larger one."""
        binaries = count_binaries(self._context.problem, node.windows)
        cost = _EFFORT_PER_SQUARED_BINARY * binaries**2
        self._context.solver.spend(min(cost, max(self.budget, 0)))
        return settle(self._context, node.windows) if cost < self.budget else [node]

    def _solve(self, node: Node) -> Node:
        """Solve the flow LP. A negative margin means that the windows hold no schedule."""
        context, (windows, parent, path), narrowed = self._context, node, node.windows.copy()
        with context.timing("flow"):
            if link(context.problem, narrowed):
                flow = self._flows.solve(narrowed, parent)
                if flow.margin >= 0 and link(context.problem, narrowed):
                    return Node(narrowed if context.uses("flow") else windows, flow, path)
                parent = flow
        return Node(windows, parent._replace(margin=-np.inf), path)

    def _branch(self, node: Node, is_wide: NDArray[np.bool_]) -> Refuted | list[Node]:
        """Try some splits. One with a refuted half narrows the node, and the trials go on."""
        statistics = self._context.statistics
        times, cut_off = rate_splits(self._context.problem, node.windows, node.flow)
        promise = is_wide * cut_off * (self._payoff / self._trials) ** _TRUST_IN_HISTORY
        best, most = [], 0.0
        for event in np.argsort(-promise, kind="stable")[
            : min(tuning.STRONG_BRANCHING_CANDIDATES, is_wide.sum())
        ]:
            lower, upper = event_bounds(node.windows)
            if not lower[event] < times[event] < upper[event]:
                continue
            halves = [self._solve(half) for half in node.halves(int(event), times[event])]
            gain = _share_lost(node, halves[0]) * _share_lost(node, halves[1])
            self._payoff[event] += np.sqrt(gain) / cut_off[event]
            self._trials[event] += 1
            alive = [half for half in halves if not self._is_refuted(half)]
            statistics.nodes += 2 - len(alive)
            statistics.refuted_flow += 2 - len(alive)
            if not alive:
                return Refuted()
            if len(alive) == 1:
                node = alive[0]
            elif gain > most:
                best, most = alive, gain
        children = [
            Node(_intersect(half.windows, node.windows), half.flow, (node.path, *half.path[1:]))
            for half in best
        ]
        return sorted(children, key=lambda child: -child.flow.margin) or [node]


def _share_lost(parent: Node, child: Node) -> float:
    """Return the share of the margin that the child has lost, kept above 0 for products."""
    return min(max(1 - child.flow.margin / (parent.flow.margin + 1e-9), 0), 1) + 0.01


def _intersect(first: Windows, second: Windows) -> Windows:
    both = np.minimum(first, second)
    both[[EST, EET]] = np.maximum(first, second)[[EST, EET]]
    return both
