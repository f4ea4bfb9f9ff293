import pytest

from cecsp.harness import runner
from cecsp.harness.jobs import Reply, failure
from tests.harness import support


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solved(monkeypatch):
    """Solve in this process, with the scripted solver, and list the names of what was solved."""
    names = []

    def solve_all(jobs, config):
        for job in jobs:
            if job.instance.name == "interrupt":
                raise KeyboardInterrupt
            names.append(job.instance.name)
            if job.instance.name == "fail":
                yield failure(job, "the worker died")
            else:
                yield Reply(job.number, support.scripted_solve(job.instance), {})

    monkeypatch.setattr(runner, "solve_all", solve_all)
    return names
