"""Method: both tests at the root, without adjustments, and with the prices that they find."""

from itertools import count
from typing import Final

import numpy as np

from cecsp.inference import energetic
from cecsp.inference.cheapest_flow import cheapest_flow
from cecsp.inference.goal import Goal
from cecsp.inference.prices import Overpriced, is_overpriced
from cecsp.lp.model import Indices
from cecsp.proofs.branching import on_interval
from cecsp.search.guided.method import Pause, Steps
from cecsp.search.guided.part import Part
from cecsp.search.tree import Refuted

_REACH: Final = 15


def share(part: Part) -> float:
    return 1


def steps(part: Part) -> Steps:
    problem, solver = part.problem, part.context.solver
    yield Pause(100 * problem.size * max(part.rivals - 30, 0))
    found = energetic.reason(problem, part.windows, solver.spend, False, _REACH)
    if isinstance(found, energetic.Interval):
        yield Refuted(reason=on_interval(np.arange(problem.size), found))
    for doublings in count():
        tasks = part.neighbours(doublings)
        for test in (_by_energy, _by_flow):
            yield Pause(3 * len(tasks) * min(len(tasks), part.rivals) * (len(tasks) + 50))
            if reason := test(part, tasks):
                yield Refuted(reason=reason)
        if len(tasks) == problem.size:
            return


def _by_energy(part: Part, tasks: Indices) -> Overpriced | None:
    problem, windows = part.problem.select(tasks), part.windows[:, tasks].copy()
    found = energetic.reason(problem, windows, part.context.solver.spend)
    return on_interval(tasks, found) if isinstance(found, energetic.Interval) else None


def _by_flow(part: Part, tasks: Indices) -> Overpriced | None:
    problem, windows = part.problem.select(tasks), part.windows[:, tasks].copy()
    solver, zeros = part.context.solver, np.zeros(len(tasks))
    no_goal = Goal(zeros, 0.0, zeros, zeros, 1.0, 0.0, 0.0)
    flow = cheapest_flow(problem, windows, no_goal, np.unique(windows), solver)
    if (
        flow
        and flow.bound > 0
        and is_overpriced(problem, windows, flow.cuts, flow.tolls, 1, solver)
    ):
        return Overpriced(tasks, flow.cuts, flow.tolls, 1)
    return None
