"""Writes out the reason of a refuted node, with only the tasks that it needs."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cecsp import tuning
from cecsp.inference import reduced_costs
from cecsp.inference.lagrangian import TollReason, payment_trees
from cecsp.proofs.writer import Json, Writer
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.curves import MAYBE, OFF, ON, STATES, Curves, curves_of
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, link


class Piece(NamedTuple):
    """A subtree of a proof, and the tasks that it speaks of."""

    nodes: list[Json]
    tasks: set[int]


class Weighed(NamedTuple):
    """The duals of a flow LP whose margin is negative."""

    cuts: Floats
    prices: Floats
    weights: Floats


def empty_leaf(problem: Problem, tasks: Indices, windows: Windows) -> Piece:
    """Name a task that has no start or end left."""
    for place, task in enumerate(tasks.tolist()):
        if not link(problem.select(tasks[[place]]), windows[:, [place]].copy()):
            return Piece([{"rule": "empty"}], {task})
    return Piece([{"rule": "empty"}], set(tasks.tolist()))


def price_leaf(writer: Writer, tasks: Indices, windows: Windows, reason: TollReason) -> Piece:
    """`windows`, and the reason's rounded usages, are those of `tasks`."""
    problem, rounding = writer.problem.select(tasks), {}
    if reason.usages is not None:
        if (reason.usages != problem.min_usage).any():
            rounding = {"rounding": writer.rounding(tasks, reason.usages)}
        kept = np.flatnonzero(reason.usages)
        problem, tasks = problem.select(kept).rigid(reason.usages[kept]), tasks[kept]
        windows = windows[:, kept].copy()
        rounding = rounding or {"rounding": ["least", 0]}
    prices = reduced_costs.usable(reason.tolls)
    payments, trees = payment_trees(problem, windows, reason.cuts, prices, reason.boxes)

    def written(task: int, tree: Any) -> Any:
        if not isinstance(tree, list):
            return writer.worth(task, tree)
        is_end, time, *parts = tree
        return ["end" if is_end else "start", writer.time(time), *(written(task, p) for p in parts)]

    chosen = _enough(payments, float(prices @ np.diff(reason.cuts)))
    worths = [[int(tasks[place]), written(tasks[place], trees[place])] for place in chosen]
    return _priced(writer, reason.cuts, prices, worths, rounding)


def flow_leaf(writer: Writer, tasks: Indices, windows: Windows, reason: Weighed) -> Piece:
    problem, (cuts, prices, weights) = writer.problem.select(tasks), reason
    prices, weights, cuts = reduced_costs.usable(prices), reduced_costs.usable(weights), cuts.copy()
    cuts[0], cuts[-1] = min(cuts[0], windows.min()), max(cuts[-1], windows.max())
    payments = reduced_costs.payments(problem, windows, cuts, weights, prices)
    if payments.clip(0).sum() <= (supply := float(prices @ np.diff(cuts))) * CAPACITY:
        return _packing_leaf(writer, tasks, windows, weights)
    chosen = _enough(payments, supply)
    worths = [[int(tasks[place]), writer.worth(tasks[place], weights[place])] for place in chosen]
    return _priced(writer, cuts, prices, worths, {})


def _enough(payments: Floats, supply: float) -> Indices:
    """Return the fewest tasks that pay more than the supply."""
    order = np.argsort(-payments, kind="stable")[: np.count_nonzero(payments > 0)]
    return np.sort(order[: np.searchsorted(payments[order].cumsum(), supply * (1 + 1e-6)) + 1])


def _priced(writer: Writer, cuts: Floats, prices: Floats, worths: list[Any], more: Json) -> Piece:
    changes = np.flatnonzero(np.diff(prices, prepend=0, append=0))
    steps = [writer.price(price) for price in prices[changes[:-1]]]
    slices = writer.slices(cuts[changes] if len(changes) else cuts[:1], steps)
    node = {"rule": "prices", **more, **slices, "worths": worths}
    return Piece([node], {task for task, _ in worths})


def _packing_leaf(writer: Writer, tasks: Indices, windows: Windows, weights: Floats) -> Piece:
    """Fill each slice greedily, and try a task that comes out half on both ways."""
    kept = np.flatnonzero((weights > 0) | (windows[LST] < windows[EET]))
    tasks, windows, weights = tasks[kept], windows[:, kept], weights[kept]
    problem, cuts = writer.problem.select(tasks), np.unique(windows)
    curves = curves_of(problem, CAPACITY, 0)
    # A price at which an overloaded slice loses more than all the others can hold.
    forbidding = (weights.sum() + 1) * (cuts[-1] - cuts[0])

    def price_of(members: Indices, length: float, depth: int) -> Any:
        if (excess := curves.base[members, 0].sum() - CAPACITY) > 0:
            return writer.price(2 * forbidding / length / excess)
        price, mixed = _fill(curves, members, weights, -excess)
        if mixed < 0 or depth == tuning.PACKING_DEPTH:
            return writer.price(price)
        is_mixed = np.arange(len(members)) == mixed
        both = (members + (state - MAYBE) * is_mixed for state in (ON, OFF))
        task = int(tasks[members[mixed] // STATES])
        return [task, *(price_of(each, length, depth + 1) for each in both)]

    prices = []
    for start, end in pairwise(cuts):
        present = np.flatnonzero((windows[EST] < end) & (start < windows[LET]))
        is_on = (windows[LST, present] <= start) & (end <= windows[EET, present])
        prices.append(price_of(STATES * present + np.where(is_on, ON, MAYBE), end - start, 0))
    worths = [
        [int(task), writer.worth(task, each)] for task, each in zip(tasks, weights, strict=True)
    ]
    node = {"rule": "packing", **writer.slices(cuts, prices), "worths": worths}
    return Piece([node], set(tasks.tolist()))


def _fill(curves: Curves, members: Indices, weights: Floats, free: float) -> tuple[float, int]:
    """Return the price at which the members' pieces use up what is free, and a mixed one or -1."""
    ends = np.append(curves.first[1:], len(curves.pieces))
    place, piece = expand(curves.first[members], ends[members])
    worth = weights[members[place] // STATES] * curves.pieces[piece, 1]
    order = np.argsort(-worth, kind="stable")
    last = np.searchsorted(curves.pieces[piece[order], 0].cumsum(), free)
    if last == len(order) or not worth[order[last]]:
        return 0.0, -1
    curve = members[place[order[last]]]
    is_mixed = curve % STATES == MAYBE and piece[order[last]] == curves.first[curve]
    has_minimum = is_mixed and curves.base[curve - MAYBE, 0] > 0
    return worth[order[last]], place[order[last]] if has_minimum else -1
