"""Method: level the load, on ever finer slices.

The best spans of each round go to an LP if they nearly fit, and their order to the annealing.
"""

from collections.abc import Iterator
from typing import Final

import numpy as np

from cecsp import tuning
from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.inference import flow
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps

_FIRST_SLICES: Final = 4
_MOST_SLICES: Final = 64
_FIRST_PATIENCE: Final = 6.0
EFFORT_TO_BEGIN: Final = 20_000
_GROWTH: Final = 1.5
_MOST_CELLS: Final = 20_000_000


def share(part: Part) -> float:
    return 4 if part.is_wide else 0.35


def steps(part: Part) -> Steps:
    context, problem = part.context, part.problem
    cost_of_lp = 2 * problem.size * part.overlap * (problem.size + 50)
    for leveller, patience in rounds(part, problem):
        yield EndOfTurn(EFFORT_TO_BEGIN)
        lowest, spans = np.inf, part.windows[::3]
        while leveller.stalls < patience:
            with context.timing("heuristic"):
                leveller.sweep(context.solver)
                if leveller.peak < lowest:
                    lowest, spans = leveller.peak, leveller.spans()
                schedule = leveller.peak <= CAPACITY and checked_schedule(context, leveller.plan())
            yield schedule or EndOfTurn()
        part.offer(*spans)
        if lowest < tuning.NEAR_MISS and cost_of_lp < context.solver.effort:
            with context.timing("heuristic"):
                plan = flow.fill_spans(problem, spans, context.solver)
                schedule = plan and checked_schedule(context, plan)
            yield schedule or EndOfTurn()


def rounds(part: Part, problem: Problem) -> Iterator[tuple[Leveller, float]]:
    """Yield fresh levellers on ever finer slices, each with the sweeps that it may stall for."""
    slices, patience = _FIRST_SLICES, _FIRST_PATIENCE
    while True:
        leveller = Leveller(problem, cut_time(problem, slices), part.rng)
        yield leveller, patience
        if slices < _MOST_SLICES and 2 * len(leveller.table.usage) < _MOST_CELLS:
            slices *= 2
        patience *= _GROWTH
