"""Method: let the master choose anew for a few tasks, while the others keep their steps.

All tasks may move, so this suits parts in which most windows overlap. A choice that fails is only
stepped around, which is quicker than to learn why.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.scaled.arrays import Flags
from cecsp.search.core.outcome import Refuted, Undecided
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.penalty.covers import Cover
from cecsp.search.objectives.penalty.master import master_milp, solve_milp
from cecsp.search.objectives.penalty.part import PenaltyPart

FEW_TASKS: Final = 50
_WAIT: Final = 2  # budgets, in which rounding may find a better start
_FIRST_STEPS: Final = 6  # that are drawn; their tasks are the free ones
_FEWEST_STEPS: Final = 2
_GROWTH: Final = 1.1
_MOST_FAILURES: Final = 4


def share(part: PenaltyPart) -> float:
    return 1.5 if len(part.context.instance.tasks) <= FEW_TASKS else 0.25


def steps(part: PenaltyPart) -> Steps:
    table, size = part.table, float(_FIRST_STEPS)
    yield EndOfTurn(_WAIT * part.budget)
    while True:
        centre = table.time[part.rng.choice(np.flatnonzero(part.paid))]
        distance = np.abs(table.time - centre) * part.rng.exponential(size=table.size)
        drawn = np.argsort(distance, kind="stable")[: int(size)]
        is_settled = yield from _trade(part, np.isin(table.task, table.task[drawn]))
        size = np.clip(size * _GROWTH if is_settled else size / _GROWTH, _FEWEST_STEPS, table.size)
        yield EndOfTurn()


def _trade(part: PenaltyPart, is_free: Flags) -> Generator[EndOfTurn, None, bool]:
    """Tell whether a cheaper choice had a schedule, or none was left, before too many failed."""
    failures: list[Cover] = []
    while len(failures) < _MOST_FAILURES:
        model = master_milp(part.table, part.covers + failures, part.limit)
        kept = model.upper * part.paid
        model = replace(model, lower=kept * ~is_free, upper=np.where(is_free, model.upper, kept))
        paid = solve_milp(model, part.context.solver).values > 0.5
        if not len(paid):
            return True
        if not part.separate(paid):
            if not isinstance(part.ask(paid), Refuted | Undecided):
                return True
            if not part.rules_out(paid):
                met = part.table.first_met(paid)
                failures.append(Cover.one_of(met[part.paid[met]]))
        yield EndOfTurn()
    return False
