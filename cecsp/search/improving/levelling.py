"""Method: level the load with the prices among the tolls, and fill the spans by an LP."""

from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.inference.cheapest_flow import cheapest_flow
from cecsp.lp.model import Floats
from cecsp.model.schedule import Schedule
from cecsp.search.guided.method import Pause, Steps
from cecsp.search.improving.incumbent import Incumbent
from cecsp.search.plan import checked_schedule

_WEIGHTS: Final = (30, 100, 10)  # of the mean price, beside a load of at most 1
_FIRST_SWEEPS: Final = 8
_WORK_PER_CELL: Final = 500
_MOST_SLICES: Final = 32


def share(part: Incumbent) -> float:
    return (2 if part.is_wide else 0.25) * (not part.goal.weight.any())


def steps(part: Incumbent) -> Steps:
    context, problem = part.context, part.problem
    yield Pause(1000 * problem.size)  # the root's flow comes first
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
            yield Pause()
        yield _fill(part, leveller.spans()) or Pause()


def _fill(part: Incumbent, spans: Floats) -> Schedule | None:
    """Return the best usages for these starts and ends."""
    problem, windows = part.problem, spans.repeat(2, axis=0)
    with part.context.timing("heuristic"):
        exact = problem._replace(work=problem.full_work)
        flow = cheapest_flow(exact, windows, part.goal, np.unique(spans), part.context.solver)
        part.context.solver.spend(_WORK_PER_CELL * len(flow.plan.task) if flow else 0)
        return checked_schedule(part.context, flow.plan) if flow else None
