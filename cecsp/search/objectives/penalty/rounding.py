"""Method: bound by the master's LP, and ask about its solution, rounded up.

While that has no schedule, the covers must be exceeded by ever more.
"""

from typing import Final

from cecsp.lp.model import Termination
from cecsp.search.core.outcome import Refuted, Undecided
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.penalty.master import master_lp
from cecsp.search.objectives.penalty.part import PenaltyPart

_FIRST_HEADROOM: Final = 0.03
_MOST_HEADROOM: Final = 4
_PATIENCE: Final = 2
_ZERO: Final = 1e-6


def share(part: PenaltyPart) -> float:
    return 2


def steps(part: PenaltyPart) -> Steps:
    headroom = 0.0
    while headroom < _MOST_HEADROOM:
        limit = part.limit
        model = master_lp(part.table, part.covers, limit, headroom)
        solution = part.context.solver.solve(model)
        if solution.termination is not Termination.SOLVED:
            return
        if not headroom:
            least_cost = limit * min(model.safe_bound(solution.duals), 1)
            part.raise_bound(part.table.as_bound(least_cost))
        if not part.separate(solution.values):
            paid = solution.values > _ZERO
            if part.table.cost(paid) > limit:
                break
            yield EndOfTurn(part.budget)
            known = len(part.covers)
            if not isinstance(part.ask(paid, _PATIENCE), Refuted | Undecided):
                break
            if not any(cover.rules_out(solution.values) for cover in part.covers[known:]):
                headroom = max(2 * headroom, _FIRST_HEADROOM)
        yield EndOfTurn()
    yield EndOfTurn()
