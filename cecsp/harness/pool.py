"""The workers of one machine, and a job's way through them and past the judge.

joblib's own processes would not do: one death aborts their whole batch. So joblib runs threads,
here or on a cluster, and each thread hands its job to a process from this pool.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Final

from cecsp.harness.answers import Answers
from cecsp.harness.jobs import Job, Reply, failure
from cecsp.harness.process import Worker, WorkerHungError, WorkerLostError, WorkerRefusedError
from cecsp.model.errors import SettingError
from cecsp.model.result import Result, Status
from cecsp.plugins.loaded import IMPORTING
from cecsp.plugins.plugin import Plugin

_SECONDS_TO_IMPORT: Final = 120.0
_LONGEST_CAUSE: Final = 1000  # it may quote whatever the method returned
_KILLED: Final = "it did not stop at the time limit, and was killed"
_LEFT_CHILDREN: Final = "the method left child processes running, which were ended"

_spares: Final[list[Worker]] = []
"""Workers for our own searches, which the next pool takes before it starts any."""


@contextmanager
def spare_workers() -> Iterator[Callable[[], None]]:
    """Yield a function that starts a worker early, so that it imports while the run gets ready."""
    started: list[Worker] = []

    def start_one() -> None:
        with suppress(OSError):  # the pool will try again, and report it
            started.append(Worker())
            _spares.append(started[-1])

    try:
        yield start_one
    finally:
        for worker in started:
            with suppress(ValueError):  # a pool has taken it
                _spares.remove(worker)
                worker.kill()


def _new_worker(plugin: Plugin | None) -> Worker:
    if not plugin:
        with suppress(IndexError):
            return _spares.pop(0)
    return Worker(plugin)


def with_fingerprint(plugin: Plugin, memory_limit: float) -> Plugin:
    """Load the plugin in a process of its own, or raise `SettingError` with the reason."""
    if os.environ.get(IMPORTING):  # or each worker would start another, without end
        raise SettingError('importing it starts a run; put that under if __name__ == "__main__"')
    plugin = replace(plugin, stamps=plugin.program_stamps())
    worker = Worker(plugin)
    try:
        ready = worker.wait_until_ready(_SECONDS_TO_IMPORT, memory_limit)
        return replace(plugin, fingerprint=ready.fingerprint)
    except WorkerRefusedError as error:
        raise SettingError(str(error)) from None
    except WorkerLostError as error:
        raise SettingError(f"{plugin.name} cannot be imported: {error}") from None
    finally:
        worker.kill()


class Pool:
    """As many workers as threads call `solve` at once. A lost one is replaced."""

    def __init__(self) -> None:
        self._workers: set[Worker] = set()
        self._idle: list[Worker] = []
        self._is_closed = False
        self._lock = threading.Lock()

    def solve(self, job: Job) -> Reply:
        """Return the job's judged reply, whatever becomes of its worker."""
        if not job.plugin:
            return self._ask(job)
        reply = self._ask(job._replace(proofs=False))
        if not (job.proofs and reply.result.status == Status.INFEASIBLE):
            return reply
        # The proof is sought in a worker that none of the user's code has touched.
        proved = self._ask(job._replace(plugin=None, claim=reply.result))
        return proved._replace(cpu_seconds=reply.cpu_seconds)

    def close(self) -> None:
        """End every worker, busy or not, and start no more."""
        with self._lock:
            self._is_closed = True
            workers = list(self._workers)
        for worker in workers:
            self._discard(worker)

    def _ask(self, job: Job) -> Reply:
        try:
            worker = self._take(job.plugin)
        except (WorkerLostError, OSError) as error:
            return failure(job, f"no worker started: {getattr(error, 'strerror', error)}")
        answers, started = Answers(job), time.monotonic()
        try:
            reply = worker.solve(job, answers)
            has_hung, is_reusable = False, not (reply.has_children or reply.is_busy)
        except WorkerLostError as error:
            reply = failure(job, str(error), time.monotonic() - started)
            has_hung, is_reusable = isinstance(error, WorkerHungError), False
        if not is_reusable:
            self._discard(worker)
        if has_hung and answers.has_answer():  # that stands, though it had to be killed
            stopped = replace(reply.result, status=Status.UNKNOWN, message=_KILLED)
            reply = reply._replace(result=stopped)
        output = worker.take_output()
        if is_reusable:
            with self._lock:
                self._idle.append(worker)
        return reply._replace(result=_with_remarks(answers.row(reply.result), reply, output))

    def _take(self, plugin: Plugin | None) -> Worker:
        while worker := self._take_idle(plugin):
            if worker.is_alive():
                return worker
            self._discard(worker)
        return self._start(plugin)

    def _take_idle(self, plugin: Plugin | None) -> Worker | None:
        with self._lock:
            for worker in self._idle:
                if worker.plugin == plugin:
                    self._idle.remove(worker)
                    return worker
        return None

    def _start(self, plugin: Plugin | None) -> Worker:
        with self._lock:
            if self._is_closed:
                raise WorkerLostError("the run has ended")
            worker = _new_worker(plugin)
            self._workers.add(worker)
        try:
            ready = worker.wait_until_ready()
            # A program may well be built for each machine.
            if plugin and not plugin.command and ready.fingerprint != plugin.fingerprint:
                raise WorkerLostError(
                    "what the method imports has changed since the run began, or differs on "
                    "this machine"
                )
        except WorkerLostError:
            self._discard(worker)
            raise
        return worker

    def _discard(self, worker: Worker) -> None:
        worker.kill()
        with self._lock:
            self._workers.discard(worker)


def _with_remarks(result: Result, reply: Reply, output: str) -> Result:
    """Add how a plugin misbehaved, and then the end of its output."""
    remarks = [result.message[:_LONGEST_CAUSE]] if result.message else []
    if reply.has_children:
        remarks.append(_LEFT_CHILDREN)
    if output and (reply.has_children or result.status == Status.ERROR):
        remarks.append(f"its output ended with: {output}")
    return replace(result, message="; ".join(remarks)) if remarks else result
