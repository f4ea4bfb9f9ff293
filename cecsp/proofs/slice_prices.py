"""Writes the dual prices of a `packing` leaf: for each slice of time one, or a tree of cases.

A greedy fill gives the dual price. If it leaves a task mixed, both cases of that task's curve are
filled in turn, as in `lp.pricing`. They are written as ``[task, if_on, if_off]``, or as
``[task, usage, if_above, if_below]`` where they split an efficiency at a convex corner.
"""

from itertools import pairwise
from typing import Any, Final, NamedTuple

import numpy as np

from cecsp.lp.pricing import greedy_fill, pricing_scratch
from cecsp.proofs.writer import Writer
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import (
    BASE_USAGE,
    MAYBE,
    OFF,
    ON,
    STATES,
    TASK,
    UPPER_CASE,
    Curves,
    curves_of,
)
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_MARGIN_GIVEN_UP: Final = 0.5  # for fewer cases; the rest allows for the shortened numbers


class _Fill(NamedTuple):
    """A node of one slice's branch-and-bound."""

    earning: float
    """Minus infinity if the least usages do not fit."""
    dual_price: float
    overload: float
    bound: float
    """The highest earning among the leaves below it."""
    mixed_curve: int | None = None
    cases: tuple["_Fill", ...] = ()
    """The upper case of that curve, and the lower one."""


def slice_prices(
    writer: Writer, tasks: Indices, windows: Windows, multipliers: Floats, depth: int
) -> tuple[Floats, list[Any]]:
    """Return the cuts, and what to write for each slice between them."""
    problem = writer.problem.select(tasks)
    curves, cuts = curves_of(problem, CAPACITY, depth), np.unique(windows)
    # Without general tasks the trees are shallow, and their proofs list every case.
    prunes = writer.problem.has_general
    roots = []
    for start, end in pairwise(cuts):
        writer.solver.check_time()
        present = np.flatnonzero((windows[EST] < end) & (start < windows[LET]))
        is_on = (windows[LST, present] <= start) & (end <= windows[EET, present])
        members = STATES * present + np.where(is_on, ON, MAYBE)
        roots.append(_branch_and_bound(curves, members, multipliers, prunes))

    lengths, span = np.diff(cuts), cuts[-1] - cuts[0]
    bounds = np.array([root.bound for root in roots])
    margin = max(multipliers @ problem.work - bounds.clip(0) @ lengths, 0)
    low_enough = bounds + _MARGIN_GIVEN_UP * margin / span
    most_in_all = (multipliers.sum() + 1) * span

    def written(fill: _Fill, slice_: int) -> Any:
        if fill.overload > 0:  # at this price the slice loses more than all the others can hold
            return writer.dual_price(2 * most_in_all / lengths[slice_] / fill.overload)
        if not fill.cases or (prunes and fill.earning <= low_enough[slice_]):
            return writer.dual_price(fill.dual_price)
        place = curves.links[fill.mixed_curve, TASK]
        upper, lower = curves.links[fill.mixed_curve, UPPER_CASE:]
        task, sides = int(tasks[place]), [written(case, slice_) for case in fill.cases]
        if lower == STATES * place + OFF:
            return [task, *sides]
        return [task, writer.corner(task, curves.base[upper, BASE_USAGE]), *sides]

    return cuts, [written(root, slice_) for slice_, root in enumerate(roots)]


def _branch_and_bound(curves: Curves, members: Indices, multipliers: Floats, prunes: bool) -> _Fill:
    """Return the tree of fills. If it `prunes`, a fill that beats no earlier leaf has no cases."""
    scratch = pricing_scratch(len(members))

    def visit(members: Indices, depth: int, to_beat: float) -> _Fill:
        overload = curves.base[members, BASE_USAGE].sum() - CAPACITY
        if overload > 0:
            return _Fill(-np.inf, 0.0, overload, bound=-np.inf)
        earning, dual_price, mixed = greedy_fill(curves, members, multipliers, scratch)
        if mixed < 0 or depth == curves.depth or (prunes and earning <= to_beat):
            return _Fill(earning, dual_price, overload, bound=earning)
        cases: list[_Fill] = []
        for curve in curves.links[members[mixed], UPPER_CASE:]:
            decided = members.copy()
            decided[mixed] = curve
            cases.append(visit(decided, depth + 1, to_beat))
            to_beat = max(to_beat, cases[-1].bound)
        bound = max(case.bound for case in cases)
        return _Fill(earning, dual_price, overload, bound, int(members[mixed]), tuple(cases))

    return visit(members, 0, -np.inf)
