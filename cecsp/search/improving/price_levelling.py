"""Method: level the load with the prices among the tolls, and fill the spans by an LP."""

from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.inference.flow_bound import bound_by_flow
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Floats
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.improving.incumbent import Incumbent

_WEIGHTS: Final = (30, 100, 10)  # of the mean price, beside a load of at most 1
_FIRST_SWEEPS: Final = 8
_EFFORT_PER_CELL: Final = 500
_MOST_SLICES: Final = 32


def share(part: Incumbent) -> float:
    return (2 if part.is_wide else 0.25) * (not part.goal.weight.any())


def steps(part: Incumbent) -> Steps:
    context, problem = part.context, part.problem
    yield EndOfTurn(1000 * problem.size)  # the root's flow comes first
    for run in count():
        level, weight = run // len(_WEIGHTS), _WEIGHTS[run % len(_WEIGHTS)]
        cuts = cut_time(problem, min(4 << level, _MOST_SLICES))
        leveller, middles = Leveller(problem, cuts, part.rng), (cuts[:-1] + cuts[1:]) / 2
        leveller.tariff = leveller.table.toll[:] = weight * part.goal.prices_at(problem, middles)
        if part.root:
            tolls = part.root.tolls[np.searchsorted(part.root.cuts[1:-1], middles)]
            leveller.table.toll[:] += weight * tolls
        for _ in range(_FIRST_SWEEPS * (1 + level)):
            with context.timing("heuristic"):
                leveller.sweep(context.solver)
            yield EndOfTurn()
        yield _fill(part, leveller.spans()) or EndOfTurn()


def _fill(part: Incumbent, spans: Floats) -> Schedule | None:
    """Return the best usages for these starts and ends."""
    problem, windows = part.problem, spans.repeat(2, axis=0)
    with part.context.timing("heuristic"):
        exact = problem._replace(work=problem.full_work)
        flow = bound_by_flow(exact, windows, part.goal, np.unique(spans), part.context.solver)
        part.context.solver.spend(_EFFORT_PER_CELL * len(flow.plan.task) if flow else 0)
        return checked_schedule(part.context, flow.plan) if flow else None
