"""Method: pull tasks forward one by one, which suits `completion` on large instances."""

from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.justification import justify
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.improving.incumbent import Incumbent

_MOST_FAILURES: Final = 12  # in a row
_NOISE: Final = 0.05


def share(part: Incumbent) -> float:
    return 8 * bool(part.goal.weight.any() and part.problem.size > 12)


def steps(part: Incumbent) -> Steps:
    context, own, failures = part.context, len(part.context.instance.tasks), 0
    problem, weight = part.problem, part.goal.weight
    for run in count():
        # By turns: the least resource for its weight, the flow's ends, and the best schedule's.
        keys = [problem.least_resource / weight.clip(1e-9), part.spans()[1]]
        keys += [part.root.ends] if part.root else []
        key = keys[run % len(keys)] + _NOISE * part.rng.normal(size=problem.size) * (
            problem.least_resource if run % len(keys) == 0 else problem.full_work
        )
        before = part.value
        with context.timing("heuristic"):
            plan = justify(problem, part.plan(), np.argsort(key[:own]), context.solver)
            schedule = checked_schedule(context, plan)
        yield schedule or EndOfTurn()
        failures = 0 if part.value < before - part.allowance else failures + 1
        if failures == _MOST_FAILURES:
            return
