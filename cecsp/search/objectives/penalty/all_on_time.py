"""Method: while it is open whether all steps can be met, ask that with ever more patience."""

from typing import Final

from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.penalty.part import PenaltyPart

_PATIENCE_GROWTH: Final = 6
_MOST_PATIENCE: Final = 1e6  # more would not help a search that gives up


def share(part: PenaltyPart) -> float:
    return 16


def steps(part: PenaltyPart) -> Steps:
    patience = _PATIENCE_GROWTH
    while part.may_pay_nothing and patience < _MOST_PATIENCE:
        part.ask_to_pay_nothing(patience)
        patience *= _PATIENCE_GROWTH
        yield EndOfTurn()
