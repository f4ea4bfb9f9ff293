"""Method: ask about the master MILP's cheapest choice, and learn a cover from each refutation.

This is an implicit hitting set, or logic-based Benders decomposition. A choice that stays
undecided is only a *doubt*: it is stepped around, and asked again later with more patience.
"""

from collections.abc import Generator
from typing import Final

import numpy as np

from cecsp.lp.model import Solution, Termination
from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Indices
from cecsp.search.core.outcome import Refuted, Undecided
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.stepping.covers import Cover
from cecsp.search.stepping.master import master_milp, solve_milp
from cecsp.search.stepping.step_part import StepPart

_WAIT: Final = 3  # budgets, in which the LP finds most covers more cheaply
_MOST_DOUBTS: Final = 4
_PATIENCE_GROWTH: Final = 3
_WORTH_PROVING: Final = 0.05  # a bound must close this share of the gap
_EFFORT_TO_SHRINK: Final = 2  # for one question, times that of the refutation


def share(part: StepPart) -> float:
    return 1.5


def steps(part: StepPart) -> Steps:
    ladder, solver = part.ladder, part.context.solver
    patience = 1.0
    doubts: list[Cover] = []
    yield EndOfTurn(_WAIT * part.budget)
    while True:
        limit = part.limit
        solution = _solve(part, limit, doubts)
        paid = solution.values > 0.5
        if solution.termination is Termination.INFEASIBLE and not doubts:
            part.raise_bound(limit)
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
                doubts.append(Cover.one_of(ladder.first_met(paid)))
            elif isinstance(outcome, Refuted) and not part.rules_out(paid):
                budgets = _EFFORT_TO_SHRINK * (solver.effort - before) / part.budget
                conflict = yield from _shrink(part, paid, outcome, budgets)
                part.covers.append(Cover.one_of(conflict))
        yield EndOfTurn()


def _solve(part: StepPart, limit: float, doubts: list[Cover]) -> Solution:
    return solve_milp(master_milp(part.ladder, part.covers + doubts, limit), part.context.solver)


def _prove(part: StepPart, claimed: float) -> None:
    """Turn the MILP solver's own bound into a proved one, by refuting every lower cost."""
    limit = claimed - max(part.ladder.grain / 2, tolerances.MILP_MARGIN * abs(claimed))
    is_worth_it = limit > part.bound + _WORTH_PROVING * (part.cost - part.bound)
    if is_worth_it and _solve(part, limit, []).termination is Termination.INFEASIBLE:
        part.raise_bound(limit)


def _shrink(
    part: StepPart, paid: Flags, refuted: Refuted, patience: float
) -> Generator[EndOfTurn, None, Indices]:
    """Return few and late steps that cannot all be met. Cheap ones are left out first."""
    ladder = part.ladder

    def is_refuted(steps: Indices) -> bool:
        return len(steps) > 0 and isinstance(
            part.ask(ladder.choice_meeting(steps), patience), Refuted
        )

    conflict = ladder.first_met(paid)
    if refuted.tasks is not None:
        conflict = conflict[np.isin(ladder.task[conflict], refuted.tasks)]
    waiting = [conflict[np.argsort(ladder.amount[conflict], kind="stable")]]
    while waiting and len(conflict):
        yield EndOfTurn()
        some = waiting.pop()
        rest = np.setdiff1d(conflict, some)
        if is_refuted(rest):
            conflict = rest
        elif len(some) > 1:
            waiting += np.array_split(some, 2)[::-1]
        elif some[0] in ladder.not_last and is_refuted(later := np.append(rest, some + 1)):
            conflict = later
            waiting.append(some + 1)
    return conflict
