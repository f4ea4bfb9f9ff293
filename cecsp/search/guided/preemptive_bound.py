"""Method: level the load as if tasks could pause, and put a price on what stays overloaded."""

from typing import Final

import numpy as np

from cecsp.heuristic.reinsertion import Table
from cecsp.inference.lagrangian import TollReason, tolls_refute
from cecsp.scaled.problem import CAPACITY
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.tree import Refuted
from cecsp.search.guided import load_levelling

_BOXES: Final = 8


def share(part: Part) -> float:
    return 2 * (part.is_wide or part.overlap > 50) * part.context.uses("flow")


def steps(part: Part) -> Steps:
    context = part.context
    for leveller, patience in load_levelling.rounds(part, part.problem.preemptive()):
        yield EndOfTurn(load_levelling.EFFORT_TO_BEGIN)
        while leveller.stalls < patience:
            with context.timing("flow"):
                leveller.sweep(context.solver)
                reason = leveller.peak > CAPACITY and _overpricing(part, leveller.table)
            if leveller.peak <= CAPACITY:
                return
            context.statistics.refuted_flow += bool(reason)
            yield Refuted("flow", reason) if reason else EndOfTurn()


def _overpricing(part: Part, table: Table) -> TollReason | None:
    """Try a flat price on the dearest slices, one on all that have a toll, and the tolls."""
    dearest = np.where(table.load + table.toll > 1 + table.toll.max() / 2, 1.0, 0.0)
    options = (dearest, _BOXES), (np.sign(table.toll), _BOXES), (table.toll, 1)
    for prices, boxes in options:
        if tolls_refute(part.problem, part.windows, table.cuts, prices, boxes, part.context.solver):
            return TollReason(np.arange(part.problem.size), table.cuts, prices, boxes)
    return None
