"""Strong branching: solve both halves of a few splits, and keep the split that tells most.

A node's *margin* says how far its flow LP is from failing. The best split takes most of it from
both halves. Candidates are ranked by the flow that they cut off, and by their pseudocosts.

The flow LP always steers, but it refutes and narrows only if the user chose the flow test.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.pattern_flow import FlowSolution, PatternFlow
from cecsp.scaled.arrays import Flags
from cecsp.scaled.goal import Goal
from cecsp.scaled.windows import Windows, event_bounds, intersect, link, middle_of_widest, split
from cecsp.search.core.context import Context
from cecsp.search.core.event_milp import count_binaries
from cecsp.search.core.order_trials import OrderTrials
from cecsp.search.core.outcome import (
    Branch,
    FlowReason,
    Leaf,
    Outcome,
    PriceReason,
    Refuted,
    Undecided,
)
from cecsp.search.core.propagation import passes_links, refute_by_energy
from cecsp.search.core.settling import settle, settle_by_orders
from cecsp.search.core.split_scores import score_splits

_CANDIDATES: Final = 12  # splits whose halves are solved before one is kept
_TRUST_IN_PSEUDOCOSTS: Final = 1.5  # their exponent, beside 1 for the flow that is cut off
_FEW_BINARIES: Final = 150  # such a MILP is quicker than halving down to epsilon
_EFFORT_PER_SQUARED_BINARY: Final = 100
_LEAST_BLAME: Final = 1e-3  # so that among tasks without any, the widest range is halved
_LEAST_LOSS: Final = 0.01  # so that a half which loses nothing does not zero the product
_LEAST_MARGIN: Final = 1e-9  # to divide by


class Node(NamedTuple):
    windows: Windows
    flow: FlowSolution
    """Its own once it is solved, and until then the parent's, to start from."""
    branch: Branch | None = None

    def halves(self, event: int, time: float) -> list["Node"]:
        earlier, later = split(self.windows, event, time)
        return [
            Node(earlier, self.flow, Branch(self.branch, event, time, is_later=False)),
            Node(later, self.flow, Branch(self.branch, event, time, is_later=True)),
        ]

    def within(self, parent: "Node") -> "Node":
        """Return this half as a child of a node that has been narrowed since the split."""
        assert self.branch
        branch = self.branch._replace(parent=parent.branch)
        return Node(intersect(self.windows, parent.windows), self.flow, branch)


class StrongBranching:
    """Visits the nodes of one tree, and takes its effort from `budget`."""

    def __init__(self, context: Context, flows: PatternFlow, root: Windows, budget: int) -> None:
        self._context, self._flows = context, flows
        problem = context.problem
        self._orders: OrderTrials | None = None
        if problem.has_general:
            self._orders = OrderTrials(problem, Goal.nothing(problem.size), root, context.solver)
        self.budget = budget
        self.leaves: list[Leaf] = []
        """The refuted nodes, if the context is proving."""
        # The pseudocosts: what splitting each event has gained for each unit of flow cut off.
        self._gains = np.ones(2 * context.problem.size)
        self._trials = np.ones(2 * context.problem.size)

    def visit(self, node: Node) -> Outcome | list[Node]:
        effort_before = self._context.solver.effort
        found = self._visit(node)
        self.budget -= self._context.solver.effort - effort_before
        return found

    def _visit(self, node: Node) -> Outcome | list[Node]:
        context = self._context
        if not passes_links(context, node.windows):
            self._note_leaf(node, None)
            return Refuted()
        if refuted := refute_by_energy(context, node.windows, is_full=False):
            if isinstance(refuted.reason, PriceReason):
                self._note_leaf(node, refuted.reason)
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
        return self._branch_without_flow(node, is_wide)

    def _solve(self, node: Node) -> Node:
        """Solve the flow LP. A negative margin means that the windows hold no schedule."""
        context, linked = self._context, node.windows.copy()
        with context.timing("flow"):
            if not link(context.problem, linked):
                self._note_leaf(node, None)
                return _failed(node, node.flow)
            narrowed = linked.copy()
            flow = self._flows.solve(narrowed, node.flow)
            if context.is_proving:
                node = node._replace(windows=linked)
                if flow.margin < 0:
                    self._note_leaf(
                        node,
                        FlowReason(
                            flow.cuts, flow.dual_prices, flow.multipliers, self._flows.depth
                        ),
                    )
                return node._replace(flow=flow)
            if flow.margin < 0 or not link(context.problem, narrowed):
                return _failed(node, flow)
        return Node(narrowed if context.uses("flow") else node.windows, flow, node.branch)

    def _is_refuted(self, node: Node) -> bool:
        return node.flow.margin < 0 and self._context.uses("flow")

    def _note_leaf(self, node: Node, reason: PriceReason | FlowReason | None) -> None:
        if self._context.is_proving:
            self.leaves.append(Leaf(node.branch, node.windows, reason))

    def _settle(self, node: Node) -> Outcome | list[Node]:
        """A MILP takes one turn, so one that would outlast the budget waits for a larger one."""
        context = self._context
        if context.is_proving:
            return Undecided()
        if self._orders:
            outcome = settle_by_orders(context, self._orders, node.windows)
            return self._halve_widest(node) if outcome is None else outcome
        effort = _EFFORT_PER_SQUARED_BINARY * count_binaries(context.problem, node.windows) ** 2
        context.solver.spend(min(effort, max(self.budget, 0)))
        return settle(context, node.windows) if effort < self.budget else [node]

    def _halve_widest(self, node: Node) -> Undecided | list[Node]:
        """Go below epsilon, until few orders are left."""
        split_at = middle_of_widest(node.windows, self._context.finest)
        return node.halves(*split_at) if split_at else Undecided()

    def _branch(self, node: Node, is_wide: Flags) -> Refuted | list[Node]:
        """Try some splits. One with a refuted half narrows the node, and the trials go on."""
        statistics = self._context.statistics
        times, cut_off = score_splits(self._context.problem, node.windows, node.flow)
        pseudocosts = (self._gains / self._trials) ** _TRUST_IN_PSEUDOCOSTS
        promise = np.where(is_wide, cut_off * pseudocosts, 0.0)
        candidates = min(_CANDIDATES, np.count_nonzero(is_wide))
        best_halves: list[Node] = []
        best_gain = 0.0
        for event in np.argsort(-promise, kind="stable")[:candidates].tolist():
            lower, upper = event_bounds(node.windows)
            if not lower[event] < times[event] < upper[event]:
                continue
            earlier, later = map(self._solve, node.halves(event, times[event]))
            gain = _share_lost(node, earlier) * _share_lost(node, later)
            self._gains[event] += np.sqrt(gain) / cut_off[event]
            self._trials[event] += 1
            alive = [half for half in (earlier, later) if not self._is_refuted(half)]
            statistics.nodes += 2 - len(alive)
            statistics.refuted_flow += 2 - len(alive)
            if not alive:
                return Refuted()
            if len(alive) == 1:
                node = alive[0]
            elif gain > best_gain:
                best_halves, best_gain = alive, gain
        if not best_halves:
            return [node]
        children = [half.within(node) for half in best_halves]
        return sorted(children, key=lambda child: -child.flow.margin)

    def _branch_without_flow(self, node: Node, is_wide: Flags) -> Outcome | list[Node]:
        """The flow LP has failed, but may not refute. Try a small MILP, or else halve a range."""
        if count_binaries(self._context.problem, node.windows) <= _FEW_BINARIES:
            outcome = self._settle(node)
            if not isinstance(outcome, Undecided):
                return outcome
        lower, upper = event_bounds(node.windows)
        blame = np.tile(node.flow.multipliers + _LEAST_BLAME, 2)
        event = int(np.where(is_wide, (upper - lower) * blame, 0.0).argmax())
        return node.halves(event, (lower[event] + upper[event]) / 2)


def _failed(node: Node, flow: FlowSolution) -> Node:
    return node._replace(flow=flow._replace(margin=-np.inf))


def _share_lost(parent: Node, child: Node) -> float:
    """Return the share of the margin that the child has lost."""
    share = 1 - child.flow.margin / (parent.flow.margin + _LEAST_MARGIN)
    return min(max(share, 0), 1) + _LEAST_LOSS
