"""A time limit that counts effort, so that a solve gets equally far on any machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from unittest.mock import patch

from cecsp.lp import Solver, TimeUp

EFFORT_PER_SECOND = 1e8
_SECONDS_FOR_A_MODEL = 600.0  # ample, since a back end still has a real limit


@dataclass
class Meter:
    effort: int = 0
    """The most that any solve has spent."""


@contextmanager
def counting_effort() -> Iterator[Meter]:
    """Let each second of a `time_limit` stand for `EFFORT_PER_SECOND`. The clock stays at 0."""
    meter, stopped_clock = Meter(), SimpleNamespace(perf_counter=lambda: 0.0)

    def check_effort(solver: Solver) -> float:
        meter.effort = max(meter.effort, solver.effort)
        if solver.effort >= solver.deadline * EFFORT_PER_SECOND:
            raise TimeUp
        return _SECONDS_FOR_A_MODEL

    with (
        patch("cecsp.lp.solver.time", stopped_clock),
        patch.object(Solver, "check_time", check_effort),
    ):
        yield meter
