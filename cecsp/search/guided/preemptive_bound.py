"""Method: level the preemptive relaxation, and try its tolls in the Lagrangian bound.

It does the job of the flow test where that LP would be too large.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.reinsertion import Placements
from cecsp.inference.lagrangian import tolls_refute
from cecsp.scaled.problem import CAPACITY
from cecsp.search.core.outcome import (
    Refuted,
    TollReason,
)
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided import load_levelling

_BOXES: Final = 8  # for each task, under a toll that is either 0 or 1
_MUCH_OVERLAP: Final = 50  # with more open windows, the flow LP is slow


def share(part: Part) -> float:
    is_suited = part.is_crowded or part.overlap > _MUCH_OVERLAP
    return 2 if is_suited and part.context.uses("flow") else 0


def steps(part: Part) -> Steps:
    context = part.context
    for leveller, patience in load_levelling.rounds(part, part.problem.preemptive()):
        yield EndOfTurn(load_levelling.EFFORT_TO_BEGIN)
        while leveller.stalls < patience:
            with context.timing("flow"):
                leveller.sweep(context.solver)
                if leveller.peak <= CAPACITY:  # the relaxation fits, so it refutes nothing
                    return
                reason = _refuting_tolls(part, leveller.table)
            if reason:
                context.statistics.refuted_flow += 1
                yield Refuted("flow", reason)
            else:
                yield EndOfTurn()


def _refuting_tolls(part: Part, table: Placements) -> TollReason | None:
    """Try a flat toll on the dearest slices, one on all that have a toll, and the tolls."""
    dearest = np.where(table.load + table.toll > 1 + table.toll.max() / 2, 1.0, 0.0)
    for tolls, boxes in ((dearest, _BOXES), (np.sign(table.toll), _BOXES), (table.toll, 1)):
        if tolls_refute(part.problem, part.windows, table.cuts, tolls, boxes, part.context.solver):
            return TollReason(table.cuts, tolls, boxes)
    return None
