"""Asks the event MILP for better schedules in a node, until it proves that there is none."""

from collections.abc import Generator
from typing import Final

import numpy as np

from cecsp.model.schedule import Schedule
from cecsp.scaled.windows import Windows
from cecsp.search.core.outcome import (
    Refuted,
    Undecided,
)
from cecsp.search.core.settling import beat
from cecsp.search.objectives.linear.part import LinearPart

_MOST_ROUNDS: Final = 4  # the second nearly always refutes its cutoff


def close_leaf(
    part: LinearPart, windows: Windows, share_of_time: float = 1.0
) -> Generator[Schedule, None, float]:
    """Yield schedules, which the caller gives to the part. Return a bound for the node.

    The bound is a cutoff that the MILP has refuted, and not merely an optimum that it claims.
    """
    cutoff = part.cutoff
    for _ in range(_MOST_ROUNDS):
        challenge = beat(part.context, windows, part.goal, cutoff, share_of_time)
        if isinstance(challenge.outcome, Refuted):
            return cutoff
        if not isinstance(challenge.outcome, Undecided):
            yield challenge.outcome
        if not challenge.is_finished or challenge.solvers_bound == -np.inf:
            return challenge.solvers_bound
        # The MILP's margins may put its optimum below the true one.
        cutoff = min(part.cutoff, challenge.solvers_bound)
    return -np.inf
