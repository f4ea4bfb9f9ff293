"""A time limit that counts effort, so that a solve gets equally far on any machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from cecsp.lp import Solver, TimeUp

EFFORT_PER_SECOND = 1e8
_SECONDS_FOR_A_MODEL = 600.0  # ample, since a back end still has a real limit


def _check_effort(solver: Solver) -> float:
    if solver.effort >= solver.deadline * EFFORT_PER_SECOND:
        raise TimeUp
    return _SECONDS_FOR_A_MODEL


@contextmanager
def counting_effort() -> Iterator[None]:
    """Let each second of a `time_limit` stand for `EFFORT_PER_SECOND`. The clock stays at 0."""
    stopped_clock = SimpleNamespace(perf_counter=lambda: 0.0)
    with (
        patch("cecsp.lp.solver.time", stopped_clock),
        patch.object(Solver, "check_time", _check_effort),
    ):
        yield
