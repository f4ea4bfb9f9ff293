"""Writes out the reason of a refuted node, with only the tasks that it needs.

The proof format calls a toll a "price". `tasks` are numbers in the whole problem, and the windows
and a reason's arrays are those of `tasks` alone.
"""

from itertools import pairwise
from typing import Any, Final, NamedTuple

import numpy as np

from cecsp import tuning
from cecsp.inference import reduced_costs
from cecsp.inference.lagrangian import payment_trees
from cecsp.lp.pricing import SCRATCH_ROWS, greedy_fill
from cecsp.proofs.writer import Json, Writer
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import BASE_USAGE, MAYBE, OFF, ON, STATES, curves_of
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, link
from cecsp.search.core.outcome import FlowReason, TollReason

_TO_SPARE: Final = 1e-6  # by which the tasks that are kept overpay, since numbers are shortened


class Subproof(NamedTuple):
    """A subtree of a proof, and the tasks that it speaks of."""

    nodes: list[Json]
    tasks: set[int]


def empty_leaf(problem: Problem, tasks: Indices, windows: Windows) -> Subproof:
    """Name a task that has no start or end left."""
    for place, task in enumerate(tasks.tolist()):
        if not link(problem.select(tasks[[place]]), windows[:, [place]].copy()):
            return Subproof([{"rule": "empty"}], {task})
    return Subproof([{"rule": "empty"}], set(tasks.tolist()))


def toll_leaf(writer: Writer, tasks: Indices, windows: Windows, reason: TollReason) -> Subproof:
    """Write a Lagrangian bound, in which each task may have splits of its own."""
    problem, rounding = writer.problem.select(tasks), None
    if reason.usages is not None:
        is_rounded = (reason.usages != problem.min_usage).any()
        rounding = writer.rounding(tasks, reason.usages) if is_rounded else ["least", 0]
        kept = np.flatnonzero(reason.usages)
        problem = problem.select(kept).rigid(reason.usages[kept])
        tasks, windows = tasks[kept], windows[:, kept].copy()
    tolls = reduced_costs.usable_duals(reason.tolls)
    payments, trees = payment_trees(problem, windows, reason.cuts, tolls, reason.boxes)
    chosen = _enough(payments, supply=float(tolls @ np.diff(reason.cuts)))
    worths = {int(tasks[i]): _worth_tree(writer, tasks[i], trees[i]) for i in chosen}
    return _lagrangian_node(writer, reason.cuts, tolls, worths, rounding)


def _worth_tree(writer: Writer, task: int, tree: Any) -> Any:
    if not isinstance(tree, list):
        return writer.worth(task, tree)
    is_end, time, earlier, later = tree
    sides = _worth_tree(writer, task, earlier), _worth_tree(writer, task, later)
    return ["end" if is_end else "start", writer.time(time), *sides]


def flow_leaf(writer: Writer, tasks: Indices, windows: Windows, reason: FlowReason) -> Subproof:
    """Write the flow's duals as a Lagrangian bound if they are one, and else as a packing."""
    tolls, worths = (
        reduced_costs.usable_duals(reason.tolls),
        reduced_costs.usable_duals(reason.worths),
    )
    cuts = reason.cuts.copy()
    cuts[0], cuts[-1] = min(cuts[0], windows.min()), max(cuts[-1], windows.max())
    payments = reduced_costs.payments(writer.problem.select(tasks), windows, cuts, worths, tolls)
    supply = float(tolls @ np.diff(cuts))
    if payments.clip(0).sum() <= supply * CAPACITY:
        return _packing_leaf(writer, tasks, windows, worths)
    chosen = {int(tasks[i]): writer.worth(tasks[i], worths[i]) for i in _enough(payments, supply)}
    return _lagrangian_node(writer, cuts, tolls, chosen)


def _enough(payments: Floats, supply: float) -> Indices:
    """Return the fewest tasks that pay more than the supply."""
    payers = np.argsort(-payments, kind="stable")[: np.count_nonzero(payments > 0)]
    last_needed = np.searchsorted(payments[payers].cumsum(), supply * (1 + _TO_SPARE))
    return np.sort(payers[: last_needed + 1])


def _lagrangian_node(
    writer: Writer,
    cuts: Floats,
    tolls: Floats,
    worths: dict[int, Any],
    rounding: list[Any] | None = None,
) -> Subproof:
    node: Json = {"rule": "prices"}
    if rounding:
        node["rounding"] = rounding
    changes = np.flatnonzero(np.diff(tolls, prepend=0, append=0))
    times = cuts[changes] if len(changes) else cuts[:1]
    node |= writer.slices(times, [writer.toll(toll) for toll in tolls[changes[:-1]]])
    node["worths"] = [[task, worth] for task, worth in worths.items()]
    return Subproof([node], set(worths))


def _packing_leaf(writer: Writer, tasks: Indices, windows: Windows, worths: Floats) -> Subproof:
    """Fill each slice greedily, and try a task that comes out half on both ways."""
    kept = np.flatnonzero((worths > 0) | (windows[LST] < windows[EET]))
    tasks, windows, worths = tasks[kept], windows[:, kept], worths[kept]
    curves = curves_of(writer.problem.select(tasks), CAPACITY, depth=0)
    scratch, cuts = np.empty((SCRATCH_ROWS, len(tasks))), np.unique(windows)
    most_in_all = (worths.sum() + 1) * (cuts[-1] - cuts[0])

    def toll_of(members: Indices, length: float, depth: int) -> Any:
        overload = curves.base[members, BASE_USAGE].sum() - CAPACITY
        if overload > 0:  # at this toll the slice loses more than all the others can hold
            return writer.toll(2 * most_in_all / length / overload)
        _, toll, mixed = greedy_fill(curves, members, worths, scratch)
        if mixed < 0 or depth == tuning.PACKING_DEPTH:
            return writer.toll(toll)
        place = members[mixed] // STATES
        cases = []
        for state in (ON, OFF):
            decided = members.copy()
            decided[mixed] = STATES * place + state
            cases.append(toll_of(decided, length, depth + 1))
        return [int(tasks[place]), *cases]

    tolls = []
    for start, end in pairwise(cuts):
        present = np.flatnonzero((windows[EST] < end) & (start < windows[LET]))
        is_on = (windows[LST, present] <= start) & (end <= windows[EET, present])
        tolls.append(toll_of(STATES * present + np.where(is_on, ON, MAYBE), end - start, 0))
    node = {"rule": "packing", **writer.slices(cuts, tolls)}
    node["worths"] = [
        [int(task), writer.worth(task, worth)] for task, worth in zip(tasks, worths, strict=True)
    ]
    return Subproof([node], set(tasks.tolist()))
