"""Asks the event MILP for better schedules in a node, until it proves that there is none."""

from collections.abc import Generator
from typing import Final

import numpy as np

from cecsp.model.schedule import Schedule
from cecsp.scaled.windows import Windows
from cecsp.search.core.event_milp import beat
from cecsp.search.core.tree import Refuted, Undecided
from cecsp.search.improving.incumbent import Incumbent

_MOST_ROUNDS: Final = 4


def close_leaf(
    part: Incumbent, windows: Windows, share_of_time: float = 1.0
) -> Generator[Schedule, None, float]:
    """Yield schedules, which the caller gives to the part. Return a bound for the node.

    The bound is a cutoff that the MILP has refuted, and not merely an optimum that it claims.
    """
    cutoff = part.cutoff
    for _ in range(_MOST_ROUNDS):
        outcome, claim, is_finished = beat(part.context, windows, part.goal, cutoff, share_of_time)
        if isinstance(outcome, Refuted):
            return cutoff
        if not isinstance(outcome, Undecided):
            yield outcome
        if not is_finished or claim == -np.inf:
            return claim
        cutoff = min(part.cutoff, claim)  # the MILP's margins may put it below the true optimum
    return -np.inf
