"""The process that solves: it reads pickled jobs on stdin, and writes outcomes on stdout.

The standard library's spawned processes would run the caller's script again, unless it has a
``__main__`` guard.
"""

import os
import pickle
import sys
import threading
import time
import warnings
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Final, NamedTuple

import psutil

from cecsp.harness.provenance import code_hash
from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.proofs.proving import Attempt, attempt_proof
from cecsp.settings import Settings

_WATCH_INTERVAL: Final = 0.2


class Job(NamedTuple):
    """One solve, with all that another machine needs for it."""

    number: int
    instance: Instance
    settings: Settings
    memory_limit: float
    code_hash: str
    proofs: bool = False

    @property
    def seconds(self) -> float:
        """How long it may take: a proof has the time limit once more, and is then checked."""
        return self.settings.time_limit + self.proofs * (6 * self.settings.time_limit + 60)


class Reply(NamedTuple):
    """A job's result, and the text of each kind of warning that it raised."""

    number: int
    result: Result
    warnings: dict[str, str]
    cpu_seconds: float = 0.0
    proof: Attempt | None = None


def failure(job: Job, message: str, seconds: float = 0.0) -> Reply:
    """Return the outcome of a job that gave no result."""
    return Reply(job.number, Result(job.instance.name, Status.ERROR, seconds, message=message), {})


def serve() -> None:
    """Compile the kernels, reply with this process's id or with what failed, and solve jobs."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not land among the replies
    # On Windows, importing NumPy hangs while a thread reads stdin. So this one polls instead.
    threading.Thread(target=_end_with, args=[int(sys.argv[1])], daemon=True).start()
    reply: Reply | int | str = os.getpid()
    try:
        own_code = code_hash()
        from cecsp.search import warm_up

        warm_up()
    except Exception as error:
        reply = f"the worker raised {type(error).__name__}: {error}"
    with suppress(OSError, EOFError):  # the run has ended
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            reply = _solve(pickle.load(sys.stdin.buffer), own_code)
    os._exit(0)


def _end_with(run_id: int) -> None:
    """However the run's process ends, end this one too, even in the middle of a solve."""
    with suppress(psutil.NoSuchProcess):
        run = psutil.Process(run_id)
        while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_INTERVAL)
    os._exit(0)


def _solve(job: Job, own_code: str) -> Reply:
    from cecsp.lp.highs_thread import wait_for_abandoned
    from cecsp.search import solve

    if job.code_hash != own_code:
        return failure(job, "the worker has other solver code than the run; install the same cecsp")
    wait_for_abandoned()
    with warnings.catch_warnings(record=True, action="default") as caught:
        began = time.process_time()
        try:
            result = solve(job.instance, **asdict(job.settings), steady=False)
            cpu_seconds, wants_proof = time.process_time() - began, job.proofs and result.proved_by
            proof = attempt_proof(job.instance, job.settings) if wants_proof else None
        except Exception as error:
            return failure(job, f"the solver raised {type(error).__name__}: {error}")
    if proof and proof.outcome == "rejected":
        result = replace(result, status=Status.ERROR, proved_by=None, message=proof.message)
    elif proof and proof.outcome == "none":
        result = replace(result, message=f"it has no proof: {proof.message}")
    notes = {each.category.__name__: str(each.message) for each in caught}
    return Reply(job.number, result, notes, cpu_seconds, proof)
