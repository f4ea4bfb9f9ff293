"""Writes out the reason of a refuted node, with only the tasks that it needs.

The proof format calls a dual price a "price". `tasks` are numbers in the whole problem, and the
windows and a reason's arrays are those of `tasks` alone.
"""

from typing import Any, Final, NamedTuple

import numpy as np

from cecsp.inference import reduced_costs
from cecsp.inference.lagrangian import payment_trees
from cecsp.proofs.slice_prices import slice_prices
from cecsp.proofs.writer import Json, Writer
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, LST, Windows, link
from cecsp.search.core.outcome import FlowReason, PriceReason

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


def price_leaf(writer: Writer, tasks: Indices, windows: Windows, reason: PriceReason) -> Subproof:
    """Write a Lagrangian bound, in which each task may have splits of its own."""
    dual_prices = reduced_costs.usable_duals(reason.dual_prices)
    problem, reason = writer.problem.select(tasks), reason._replace(dual_prices=dual_prices)
    if reason.usages is None:
        rounding = None
        payments, trees = payment_trees(problem, windows, reason.cuts, dual_prices, reason.boxes)
    else:
        rounding = writer.rounding(tasks, reason.usages)
        payments, trees = _rounded_payments(problem, windows, reason, reason.usages)
    chosen = _enough(payments, supply=float(dual_prices @ np.diff(reason.cuts)))
    multipliers = {int(tasks[i]): _multiplier_tree(writer, tasks[i], trees[i]) for i in chosen}
    return _lagrangian_node(writer, reason.cuts, dual_prices, multipliers, rounding)


def _rounded_payments(
    problem: Problem, windows: Windows, reason: PriceReason, usages: Floats
) -> tuple[Floats, list[Any]]:
    """Count each task as rigid at its rounded usage, and as preemptive too if it may pause."""
    payments = np.zeros(problem.size)
    trees: list[Any] = [0.0] * problem.size
    for may_pause in (False, True):
        group = np.flatnonzero((usages > 0) & (problem.may_pause == may_pause))
        rigid = problem.select(group).rigid(usages[group])
        rounded = rigid.preemptive() if may_pause else rigid
        payments[group], found = payment_trees(
            rounded, windows[:, group].copy(), reason.cuts, reason.dual_prices, reason.boxes
        )
        for task, tree in zip(group, found, strict=True):
            trees[task] = tree
    return payments, trees


def _multiplier_tree(writer: Writer, task: int, tree: Any) -> Any:
    if not isinstance(tree, list):
        return writer.multiplier(task, tree)
    is_end, time, earlier, later = tree
    sides = _multiplier_tree(writer, task, earlier), _multiplier_tree(writer, task, later)
    return ["end" if is_end else "start", writer.time(time), *sides]


def flow_leaf(writer: Writer, tasks: Indices, windows: Windows, reason: FlowReason) -> Subproof:
    """Write the flow's duals as a Lagrangian bound if they are one, and else as a packing."""
    dual_prices, multipliers = (
        reduced_costs.usable_duals(reason.dual_prices),
        reduced_costs.usable_duals(reason.multipliers),
    )
    cuts = reason.cuts.copy()
    cuts[0], cuts[-1] = min(cuts[0], windows.min()), max(cuts[-1], windows.max())
    payments = reduced_costs.payments(
        writer.problem.select(tasks), windows, cuts, multipliers, dual_prices
    )
    supply = float(dual_prices @ np.diff(cuts))
    if payments.clip(0).sum() <= supply * CAPACITY:
        return _packing_leaf(writer, tasks, windows, multipliers, reason.depth)
    chosen = {
        int(tasks[i]): writer.multiplier(tasks[i], multipliers[i])
        for i in _enough(payments, supply)
    }
    return _lagrangian_node(writer, cuts, dual_prices, chosen)


def _enough(payments: Floats, supply: float) -> Indices:
    """Return the fewest tasks that pay more than the supply."""
    payers = np.argsort(-payments, kind="stable")[: np.count_nonzero(payments > 0)]
    last_needed = np.searchsorted(payments[payers].cumsum(), supply * (1 + _TO_SPARE))
    return np.sort(payers[: last_needed + 1])


def _lagrangian_node(
    writer: Writer,
    cuts: Floats,
    dual_prices: Floats,
    multipliers: dict[int, Any],
    rounding: list[Any] | None = None,
) -> Subproof:
    node: Json = {"rule": "prices"}
    if rounding:
        node["rounding"] = rounding
    changes = np.flatnonzero(np.diff(dual_prices, prepend=0, append=0))
    times = cuts[changes] if len(changes) else cuts[:1]
    node |= writer.slices(
        times, [writer.dual_price(dual_price) for dual_price in dual_prices[changes[:-1]]]
    )
    node["worths"] = [[task, multiplier] for task, multiplier in multipliers.items()]
    return Subproof([node], set(multipliers))


def _packing_leaf(
    writer: Writer, tasks: Indices, windows: Windows, multipliers: Floats, depth: int
) -> Subproof:
    """Bound what each slice of time can earn, among the tasks that earn or that must be on."""
    must_be_on = (windows[LST] < windows[EET]) & ~writer.problem.may_pause[tasks]
    kept = np.flatnonzero((multipliers > 0) | must_be_on)
    tasks, windows, multipliers = tasks[kept], windows[:, kept], multipliers[kept]
    cuts, dual_prices = slice_prices(writer, tasks, windows, multipliers, depth)
    node = {"rule": "packing", **writer.slices(cuts, dual_prices)}
    node["worths"] = [
        [int(task), writer.multiplier(task, multiplier)]
        for task, multiplier in zip(tasks, multipliers, strict=True)
    ]
    return Subproof([node], set(tasks.tolist()))
