"""Method: level the preemptive relaxation, and try its dual prices in the Lagrangian bound.

It does the job of the flow test where that LP would be too large. Tasks that may pause get two
more arguments, since their hulls hide how they pack: the capacity that no subset of them can use,
and dual feasible functions of the least usages at which they run.
"""

from collections.abc import Generator, Iterator
from typing import Final, NamedTuple

import numpy as np

from cecsp.heuristic.levelling import Leveller
from cecsp.inference.lagrangian import prices_refute
from cecsp.rigid.dual_feasible import best_roundings
from cecsp.scaled.arrays import Floats
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.subset_sums import unusable
from cecsp.scaled.windows import Windows
from cecsp.search.core.outcome import (
    PriceReason,
    Refuted,
)
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided import load_levelling

_BOXES: Final = 8  # for each task, under a dual price that is either 0 or 1
_MUCH_OVERLAP: Final = 50  # with more open windows, the flow LP is slow
_ROUNDINGS: Final = 2  # the most promising ones


class _Relaxation(NamedTuple):
    problem: Problem
    windows: Windows
    usages: Floats | None = None
    """The rounded usages of all the part's tasks, if the problem has those."""


def share(part: Part) -> float:
    is_suited = part.is_crowded or part.overlap > _MUCH_OVERLAP or part.problem.may_pause.any()
    return 2 if is_suited and part.context.uses("flow") else 0


def steps(part: Part) -> Steps:
    queue = [
        (relaxation, load_levelling.rounds(part, relaxation.problem.preemptive()))
        for relaxation in _relaxations(part)
    ]
    while queue:
        relaxation, rounds = queue.pop(0)
        fits = yield from _level(part, relaxation, *next(rounds))
        if not fits:  # one that fits refutes nothing
            queue.append((relaxation, rounds))


def _relaxations(part: Part) -> Iterator[_Relaxation]:
    """Yield the tasks as they are, and rounded if that makes them need more in all."""
    problem = part.problem
    yield _Relaxation(problem, part.windows)
    if not problem.may_pause.any():
        return
    for usages in best_roundings(problem.least_on, problem.work, _ROUNDINGS):
        kept = np.flatnonzero(usages)
        if usages @ problem.work > problem.least_resource.sum() and problem.is_movable[kept].any():
            rounded = problem.select(kept).rigid(usages[kept]).preemptive()
            yield _Relaxation(rounded, part.windows[:, kept].copy(), usages)


def _level(
    part: Part, relaxation: _Relaxation, leveller: Leveller, patience: float
) -> Generator[EndOfTurn | Refuted, None, bool]:
    """Make one round of sweeps, and tell whether the load came to fit."""
    context, table = part.context, leveller.table
    yield EndOfTurn(load_levelling.EFFORT_TO_BEGIN)
    idle = unusable(relaxation.problem, table.cuts)
    if context.is_proving:  # a proof has no rule for it
        idle[:] = 0
    table.load[:] = idle
    while leveller.stalls < patience:
        with context.timing("flow"):
            leveller.sweep(context.solver)
            if leveller.peak <= CAPACITY:
                return True
            reason = _refuting_prices(part, relaxation, leveller, idle)
        if reason:
            context.statistics.refuted_flow += 1
            yield Refuted("flow", None if idle.any() else reason)
        else:
            yield EndOfTurn()
    return False


def _refuting_prices(
    part: Part, relaxation: _Relaxation, leveller: Leveller, idle: Floats
) -> PriceReason | None:
    """Try a dual price of 1 on the dearest slices, then on all that have one, then their own."""
    (problem, windows, usages), table = relaxation, leveller.table
    dearest = np.where(table.load + table.dual_price > 1 + table.dual_price.max() / 2, 1.0, 0.0)
    for dual_prices, boxes in (
        (dearest, _BOXES),
        (np.sign(table.dual_price), _BOXES),
        (table.dual_price, 1),
    ):
        if prices_refute(
            problem, windows, table.cuts, dual_prices, boxes, part.context.solver, idle
        ):
            return PriceReason(table.cuts, dual_prices, boxes, usages)
    return None
