"""Method: ask about the master MILP's cheapest choice, and learn a cover from each refutation.

This is an implicit hitting set, or logic-based Benders decomposition. If the guided search leaves a
choice undecided, that gives a *doubt*: a row that keeps the master from repeating the choice.
Unlike a cover it is not proved, so no bound is taken while there is one.
"""

from collections.abc import Generator
from typing import Final

import numpy as np

from cecsp.lp.model import Solution, Termination
from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Indices
from cecsp.search.core.outcome import Refuted, Undecided
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.penalty.covers import Cover
from cecsp.search.objectives.penalty.master import master_milp, solve_milp
from cecsp.search.objectives.penalty.part import PenaltyPart

_WAIT: Final = 3  # budgets before the first MILP, in which `rounding` finds most covers by LPs
_MOST_DOUBTS: Final = 4  # then they are forgotten, and all questions get more effort
_PATIENCE_GROWTH: Final = 3
_WORTH_PROVING: Final = 0.05  # a second MILP proves a bound only if it closes this share of the gap
_EFFORT_TO_SHRINK: Final = 2  # each question of `_shrink` gets this many times the refutation's


def share(part: PenaltyPart) -> float:
    return 1.5


def steps(part: PenaltyPart) -> Steps:
    table, solver = part.table, part.context.solver
    patience = 1.0
    doubts: list[Cover] = []
    yield EndOfTurn(_WAIT * part.budget)
    while True:
        limit = part.limit
        solution = _solve(part, limit, doubts)
        paid = solution.values > 0.5
        if solution.termination is Termination.INFEASIBLE and not doubts:
            part.raise_bound(part.table.as_bound(limit))
        elif not len(solution.values) or len(doubts) >= _MOST_DOUBTS:
            patience *= _PATIENCE_GROWTH
            doubts.clear()
        elif not part.separate(paid):
            if not doubts:
                _prove(part, limit * solution.bound)
                yield EndOfTurn()
            before = solver.effort
            outcome = part.ask(paid, patience)
            if isinstance(outcome, Undecided):
                doubts.append(Cover.one_of(table.first_met(paid)))
            elif isinstance(outcome, Refuted) and not part.rules_out(paid):
                budgets = _EFFORT_TO_SHRINK * (solver.effort - before) / part.budget
                conflict = yield from _shrink(part, paid, outcome, budgets)
                part.covers.append(Cover.one_of(conflict))
        yield EndOfTurn()


def _solve(part: PenaltyPart, limit: float, doubts: list[Cover]) -> Solution:
    return solve_milp(master_milp(part.table, part.covers + doubts, limit), part.context.solver)


def _prove(part: PenaltyPart, claimed: float) -> None:
    """Turn the MILP solver's own bound into a proved one, by refuting every lower cost."""
    limit = claimed - max(part.table.grain / 2, tolerances.MILP_MARGIN * abs(claimed))
    is_worth_it = part.table.floor + limit > part.bound + _WORTH_PROVING * part.gap
    if is_worth_it and _solve(part, limit, []).termination is Termination.INFEASIBLE:
        part.raise_bound(part.table.as_bound(limit))


def _shrink(
    part: PenaltyPart, paid: Flags, refuted: Refuted, patience: float
) -> Generator[EndOfTurn, None, Indices]:
    """Return steps that cannot all be met, by a deletion filter on those of a refuted choice.

    It tries to drop steps in chunks that halve, the cheapest first. A step that must stay is moved
    to its task's next later one if the rest is still refuted. Both make the cover stronger.
    """
    table = part.table

    def is_refuted(steps: Indices) -> bool:
        return len(steps) > 0 and isinstance(
            part.ask(table.choice_meeting(steps), patience), Refuted
        )

    conflict = table.first_met(paid)
    if refuted.tasks is not None:
        conflict = conflict[np.isin(table.task[conflict], refuted.tasks)]
    waiting = [conflict[np.argsort(table.amount[conflict], kind="stable")]]
    while waiting and len(conflict):
        yield EndOfTurn()
        some = waiting.pop()
        rest = np.setdiff1d(conflict, some)
        if is_refuted(rest):
            conflict = rest
        elif len(some) > 1:
            waiting += np.array_split(some, 2)[::-1]
        elif some[0] in table.not_last and is_refuted(later := np.append(rest, some + 1)):
            conflict = later
            waiting.append(some + 1)
    return conflict
