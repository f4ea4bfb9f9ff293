"""The process that solves: it reads pickled jobs on stdin, and writes outcomes on stdout."""

import os
import pickle
import sys
import threading
import warnings
from dataclasses import asdict
from queue import SimpleQueue
from typing import NamedTuple

from cecsp.harness.provenance import code_hash
from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.model.settings import Settings


class Job(NamedTuple):
    """One solve, with all that another machine needs for it."""

    number: int
    instance: Instance
    settings: Settings
    memory_limit: float
    code_hash: str


class Outcome(NamedTuple):
    """A job's result, and the text of each kind of warning that it raised."""

    number: int
    result: Result
    warnings: dict[str, str]


def failure(job: Job, message: str, seconds: float = 0.0) -> Outcome:
    """Return the outcome of a job that gave no result."""
    return Outcome(
        job.number, Result(job.instance.name, Status.ERROR, seconds, message=message), {}
    )


def serve() -> None:
    """Compile the kernels, say so, and then solve jobs until stdin closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not land among the replies
    jobs: SimpleQueue[Job] = SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    own_code = code_hash()
    from cecsp.search import warm_up  # only now, so that a slow import cannot outlive the run

    warm_up()
    reply: Outcome | str = "ready"
    while True:
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except OSError:
            os._exit(0)
        reply = _solve(jobs.get(), own_code)


def _listen(jobs: SimpleQueue[Job]) -> None:
    """Queue the jobs. However the parent ends, stdin closes, and this ends a solve at once."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _solve(job: Job, own_code: str) -> Outcome:
    from cecsp.search import solve

    if job.code_hash != own_code:
        return failure(job, "the worker has other solver code than the run; install the same cecsp")
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = solve(job.instance, **asdict(job.settings))
        except Exception as error:
            return failure(job, f"the solver raised {type(error).__name__}: {error}")
    return Outcome(
        job.number, result, {each.category.__name__: str(each.message) for each in caught}
    )
