"""Method: double justification, which ends tasks sooner even in a large schedule."""

from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.justification import justify
from cecsp.scaled.arrays import Floats
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.linear.part import LinearPart

_FEW_TASKS: Final = 12  # on no more than these, the annealing and the tree do better
_MOST_FAILURES: Final = 12  # in a row
_NOISE: Final = 0.05  # in the priorities, so that no two runs are the same
_LEAST_WEIGHT: Final = 1e-9  # to divide by


def share(part: LinearPart) -> float:
    return 8 if part.goal.weighs_ends and part.problem.size > _FEW_TASKS else 0


def steps(part: LinearPart) -> Steps:
    context, failures = part.context, 0
    for run in count():
        order = np.argsort(_urgencies(part, run)[part.problem.is_movable])
        value_before = part.value
        with context.timing("heuristic"):
            plan = justify(part.problem, part.plan(), order, context.solver)
            schedule = checked_schedule(context, plan)
        yield schedule or EndOfTurn()
        failures = 0 if part.value < value_before - part.allowance else failures + 1
        if failures == _MOST_FAILURES:
            return


def _urgencies(part: LinearPart, run: int) -> Floats:
    """By turns: Smith's ratio, the best schedule's ends, and the flow's. The lowest goes first."""
    problem = part.problem
    noise = _NOISE * part.rng.normal(size=problem.size)
    turn = run % (3 if part.root else 2)
    if turn == 0:
        ratios = problem.least_resource / part.goal.weight.clip(_LEAST_WEIGHT)
        return ratios + noise * problem.least_resource
    ends = part.root.ends if part.root and turn == 2 else part.spans()[1]
    return ends + noise * problem.full_work
