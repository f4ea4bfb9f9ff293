"""Method: ask the guided search about instances in which every task needs a little less.

In a schedule of value `v`, no task misses more than `v` over its weight. So if the instance is
refuted with that much taken off each energy, then `v` is a bound. This sees what the flow does not:
that tasks cannot pause, and that their minimum usages must fit together.
"""

import math
from dataclasses import replace
from typing import Final

from cecsp.model import tolerances
from cecsp.scaled.scaling import scale
from cecsp.search.core.bisection import Bisection
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Refuted, Undecided
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided.deciding import guided_steps
from cecsp.search.objectives.shortfall.part import ShortfallPart

_FIRST_BUDGET: Final = 5_000_000
_CLOSE: Final = 0.05  # a range of limits this narrow, as a share, is not worth a question


def share(part: ShortfallPart) -> float:
    return 1


def steps(part: ShortfallPart) -> Steps:
    bisection, feasible_at = Bisection(), math.inf
    yield EndOfTurn(_FIRST_BUDGET)
    while True:
        high = min(part.value, feasible_at)
        close_enough = max(_CLOSE * high, tolerances.ENERGY_MARGIN * part.magnitude)
        if high - part.bound <= close_enough:
            return
        limit = bisection.next_limit(part.bound, high, close_enough)
        budget = bisection.patience * _FIRST_BUDGET
        if limit is None:
            yield EndOfTurn(budget)
            continue
        for step in reduced_steps(part, limit, budget):
            yield step
        if isinstance(step, Refuted):
            part.raise_bound(limit)
        elif not isinstance(step, Undecided):
            feasible_at = limit


def reduced_steps(part: ShortfallPart, limit: float, budget: float = math.inf) -> Steps:
    """Decide whether each task can do with missing what this value would pay for.

    A task that may miss all its energy is left out, as one of weight 0 is at any limit.
    """
    context = part.context
    tasks = [
        replace(task, energy=task.energy - limit / task.weight)
        for task in context.instance.tasks
        if limit < (1 - tolerances.CHECK) * task.weight * task.energy
    ]
    if not tasks:
        yield {}
        return
    reduced = replace(context.instance, tasks=tasks)
    yield from guided_steps(
        Context(reduced, context.settings, *scale(reduced), context.solver), budget
    )
