"""Method: both tests at the root, without adjustments, and with the prices that they find."""

from itertools import count
from typing import Final

import numpy as np

from cecsp.inference import energetic
from cecsp.inference.flow_bound import bound_by_flow
from cecsp.inference.lagrangian import TollReason, tolls_refute
from cecsp.proofs.splits import on_interval
from cecsp.scaled.arrays import Indices
from cecsp.scaled.goal import Goal
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.tree import Refuted

_REACH: Final = 15


def share(part: Part) -> float:
    return 1


def steps(part: Part) -> Steps:
    problem, solver = part.problem, part.context.solver
    yield EndOfTurn(100 * problem.size * max(part.overlap - 30, 0))
    found = energetic.reason(problem, part.windows, solver.spend, False, _REACH)
    if isinstance(found, energetic.OverloadedInterval):
        yield Refuted(reason=on_interval(np.arange(problem.size), found))
    for doublings in count():
        tasks = part.neighbours(doublings)
        for test in (_by_energy, _by_flow):
            yield EndOfTurn(3 * len(tasks) * min(len(tasks), part.overlap) * (len(tasks) + 50))
            if reason := test(part, tasks):
                yield Refuted(reason=reason)
        if len(tasks) == problem.size:
            return


def _by_energy(part: Part, tasks: Indices) -> TollReason | None:
    problem, windows = part.problem.select(tasks), part.windows[:, tasks].copy()
    found = energetic.reason(problem, windows, part.context.solver.spend)
    return on_interval(tasks, found) if isinstance(found, energetic.OverloadedInterval) else None


def _by_flow(part: Part, tasks: Indices) -> TollReason | None:
    problem, windows = part.problem.select(tasks), part.windows[:, tasks].copy()
    solver, zeros = part.context.solver, np.zeros(len(tasks))
    no_goal = Goal(False, False, zeros, 0.0, zeros, zeros, 1.0, 0.0, 0.0)
    flow = bound_by_flow(problem, windows, no_goal, np.unique(windows), solver)
    if flow and flow.bound > 0 and tolls_refute(problem, windows, flow.cuts, flow.tolls, 1, solver):
        return TollReason(tasks, flow.cuts, flow.tolls, 1)
    return None
