"""Method: level the load as if tasks could pause, and put a price on what stays overloaded."""

from typing import Final

import numpy as np

from cecsp.heuristic.placing import Table
from cecsp.inference.prices import Overpriced, is_overpriced
from cecsp.inference.problem import CAPACITY
from cecsp.search.guided import levelling
from cecsp.search.guided.method import Pause, Steps
from cecsp.search.guided.part import Part
from cecsp.search.tree import Refuted

_BOXES: Final = 8


def share(part: Part) -> float:
    return 2 * (part.is_wide or part.rivals > 50) * part.context.uses("flow")


def steps(part: Part) -> Steps:
    context = part.context
    for leveller, patience in levelling.rounds(part, part.problem.with_pauses()):
        yield Pause(levelling.WORK_TO_BEGIN)
        while leveller.stalls < patience:
            with context.timing("flow"):
                leveller.sweep(context.solver)
                reason = leveller.peak > CAPACITY and _overpricing(part, leveller.table)
            if leveller.peak <= CAPACITY:
                return
            context.statistics.refuted_flow += bool(reason)
            yield Refuted("flow", reason) if reason else Pause()


def _overpricing(part: Part, table: Table) -> Overpriced | None:
    """Try a flat price on the dearest slices, one on all that have a toll, and the tolls."""
    dearest = np.where(table.load + table.toll > 1 + table.toll.max() / 2, 1.0, 0.0)
    options = (dearest, _BOXES), (np.sign(table.toll), _BOXES), (table.toll, 1)
    for prices, boxes in options:
        if is_overpriced(
            part.problem, part.windows, table.cuts, prices, boxes, part.context.solver
        ):
            return Overpriced(np.arange(part.problem.size), table.cuts, prices, boxes)
    return None
