"""The messages between a run and its workers."""

from typing import NamedTuple

from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.plugins.plugin import Plugin
from cecsp.proofs.proving import Attempt
from cecsp.settings import Settings


class Known(NamedTuple):
    """What is known of one instance, under one objective."""

    status: Status | None = None
    value: float | None = None
    """That of the best known schedule."""


class Job(NamedTuple):
    """One solve, with all that another machine needs for it."""

    number: int
    instance: Instance
    settings: Settings
    memory_limit: float
    code_hash: str
    proofs: bool = False
    plugin: Plugin | None = None
    known: Known = Known()
    claim: Result | None = None
    """If given, nothing is solved: this "infeasible" of a plugin is to be proved."""

    @property
    def seconds(self) -> float:
        """How long it may take: a proof has the time limit once more, and is then checked."""
        limit = self.settings.time_limit
        return limit + (6 * limit + 60 if self.proofs else 0)


class Reply(NamedTuple):
    """A job's result, and the text of each kind of warning that it raised."""

    number: int
    result: Result
    warnings: dict[str, str]
    cpu_seconds: float = 0.0
    proof: Attempt | None = None
    has_children: bool = False
    """Whether the plugin left processes running, so that its worker must go."""
    is_busy: bool = False
    """Whether a thread that it left still computes. That would slow the worker's next job."""


class Ready(NamedTuple):
    """A worker's first message, unless that is the text of what failed."""

    process_id: int
    fingerprint: str | None = None


def failure(job: Job, message: str, seconds: float = 0.0) -> Reply:
    """Return the reply to a job that gave no result."""
    return Reply(job.number, Result(job.instance.name, Status.ERROR, seconds, message=message), {})
