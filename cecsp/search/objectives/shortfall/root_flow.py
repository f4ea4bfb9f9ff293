"""Method: the flow LP of the root. It gives a bound, and the dual prices that `filling` follows."""

from typing import Final

from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.flow_bounds import bound_the_root
from cecsp.search.objectives.shortfall.part import ShortfallPart

# It waits until the other methods have had this effort, since most parts can serve all their tasks.
_EFFORT_TO_BEGIN: Final = 500_000
_EFFORT_PER_TASK: Final = 15_000


def share(part: ShortfallPart) -> float:
    return 2


def steps(part: ShortfallPart) -> Steps:
    yield EndOfTurn(_EFFORT_TO_BEGIN + _EFFORT_PER_TASK * part.problem.size)
    yield from bound_the_root(part)
