from types import SimpleNamespace

import pytest

EFFORT_PER_SECOND = 1e8


@pytest.fixture
def counted_time(monkeypatch):
    """Let `time_limit` count effort, so that a solve gets equally far on any machine."""
    from cecsp.lp import Solver, TimeUp

    def check_time(solver):
        if solver.effort >= solver.deadline * EFFORT_PER_SECOND:
            raise TimeUp
        return 600.0

    monkeypatch.setattr("cecsp.lp.solver.time", SimpleNamespace(perf_counter=lambda: 0.0))
    monkeypatch.setattr(Solver, "check_time", check_time)
