"""Method: the flow tree, with only such steps as a proof can hold.

It narrows no window except by a split, and it splits on where a leaf would go to the MILP.
"""

from itertools import count
from typing import Final, NamedTuple

import numpy as np

from cecsp.inference import energetic
from cecsp.inference.lagrangian import TollReason
from cecsp.inference.pattern_flow import PatternFlow
from cecsp.proofs.leaves import Piece, Weighed, empty_leaf, flow_leaf, price_leaf
from cecsp.proofs.writer import Writer
from cecsp.scaled.arrays import Indices
from cecsp.scaled.windows import Windows, event_bounds, link
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.tree import Outcome, Refuted, Undecided, walk
from cecsp.search.guided import flow_tree
from cecsp.search.guided.strong_branching import Node, Path, StrongBranching

BOXES_FOR_AN_INTERVAL: Final = 16
_NARROWEST: Final = 1e-8
_FIRST_RUN: Final = 4000  # work for each squared task


class Leaf(NamedTuple):
    path: Path
    windows: Windows
    reason: TollReason | Weighed | None


class Branched(NamedTuple):
    """The leaves of a refuted tree on these tasks."""

    tasks: Indices
    leaves: list[Leaf]


def share(part: Part) -> float:
    return flow_tree.share(part)


def steps(part: Part) -> Steps:
    for run in count():
        budget = _FIRST_RUN * min(part.problem.size, flow_tree.MOST_TASKS) ** 2 * 2**run
        yield EndOfTurn(budget / 16)
        tasks = part.neighbours(run, flow_tree.MOST_TASKS)
        context, windows = part.context.select(tasks), part.windows[:, tasks].copy()
        rewards = flow_tree.rewards(context, windows, part.pressure[tasks] * (run % 2))
        rule = _ProvingRule(
            context, flows := PatternFlow(context.problem, context.solver, rewards), budget
        )
        nodes = walk(context, rule.visit, Node(windows, flows.empty()))
        if isinstance((yield from flow_tree.run_tree(rule, nodes)), Refuted):
            yield Refuted(reason=Branched(tasks, rule.leaves))


def on_interval(tasks: Indices, interval: energetic.OverloadedInterval) -> TollReason:
    return TollReason(tasks, np.array(interval), np.ones(1), BOXES_FOR_AN_INTERVAL)


class _ProvingRule(StrongBranching):
    def __init__(self, context: Context, flows: PatternFlow, budget: int) -> None:
        super().__init__(context, flows, budget)
        self.leaves: list[Leaf] = []

    def _visit(self, node: Node) -> Outcome | list[Node]:
        problem = self._context.problem
        if self._is_refuted(node := self._solve(node)):
            return Refuted()
        found = energetic.reason(problem, node.windows, self._context.solver.spend, False)
        if isinstance(found, energetic.OverloadedInterval):
            self.leaves.append(Leaf(node.path, node.windows, on_interval(np.empty(0, int), found)))
            return Refuted()
        lower, upper = event_bounds(node.windows)
        is_wide = upper - lower > _NARROWEST + 8 * problem.noise
        return self._branch(node, is_wide) if is_wide.any() else Undecided()

    def _solve(self, node: Node) -> Node:
        windows = node.windows.copy()
        if not link(self._context.problem, windows):
            self.leaves.append(Leaf(node.path, node.windows, None))
            return node._replace(flow=node.flow._replace(margin=-np.inf))
        flow = self._flows.solve(windows.copy(), node.flow)
        if flow.margin < 0:
            reason = Weighed(flow.cuts, flow.tolls, flow.worths)
            self.leaves.append(Leaf(node.path, windows, reason))
        return Node(windows, flow, node.path)


def tree_of(writer: Writer, tasks: Indices, leaves: list[Leaf]) -> Piece:
    """Put the leaves together. A split goes if one of its sides does not speak of its task."""
    reasons = {leaf.path: leaf for leaf in leaves}
    splits = {}
    for path in reasons:
        while path and path[0] not in splits:
            splits[path[0]], path = path[1:3], path[0]
    written: list[Piece] = []
    waiting: list[tuple[Path, int]] = [((), 0)]  # with the number of its sides that are written
    while waiting:
        writer.solver.check_time()
        path, sides = waiting.pop()
        if path in reasons:
            written.append(_leaf(writer, tasks, reasons[path]))
            continue
        event, time = splits[path]
        is_end, task = event // len(tasks), int(tasks[event % len(tasks)])
        if sides and task not in written[-1].tasks:
            written[-sides:] = written[-1:]
        elif sides < 2:
            waiting += [(path, sides + 1), ((path, event, time, sides), 0)]
        else:
            late, early = written.pop(), written.pop()
            split = {"rule": "split", "task": task, "event": ("start", "end")[is_end]}
            nodes = [split | {"at": writer.time(time)}, *early.nodes, *late.nodes]
            written.append(Piece(nodes, early.tasks | late.tasks))
    return written[0]


def _leaf(writer: Writer, tasks: Indices, leaf: Leaf) -> Piece:
    if leaf.reason is None:
        return empty_leaf(writer.problem, tasks, leaf.windows)
    if isinstance(leaf.reason, Weighed):
        return flow_leaf(writer, tasks, leaf.windows, leaf.reason)
    return price_leaf(writer, tasks, leaf.windows, leaf.reason)
