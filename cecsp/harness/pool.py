"""Worker processes under watch, so that a crash, a hang or a memory leak costs one job.

joblib's own processes cannot give that: one death aborts the whole batch. So joblib runs threads,
here or on a cluster, and each thread hands its job to a process from this pool.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, Final

import psutil

from cecsp.harness.worker import Job, Reply, failure

GRACE: Final = 5.0
"""Seconds past its time limit after which a solve has hung."""

STARTUP: Final = 900.0
"""Seconds allowed for imports and compilation."""

_NOT_INHERITED: Final = ("PYTHONINSPECT", "PYTHONWARNINGS", "PYTHONBREAKPOINT", "MPLBACKEND")
POLL: Final = 0.05
ENTRY_POINT = "from cecsp.harness.worker import serve; serve()"


class WorkerLostError(Exception):
    """A worker died, or must be ended. The message says why."""


def _environment() -> dict[str, str]:
    """Give the worker our modules and one thread, without the caller's interactive settings."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    paths = [os.fspath(each) for each in sys.path if isinstance(each, str | os.PathLike)]
    kept = {key: value for key, value in os.environ.items() if key not in _NOT_INHERITED}
    # The current folder stays out, lest a user's "random.py" there be imported.
    return kept | threads | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


class Worker:
    """One process, which solves one job at a time."""

    def __init__(self) -> None:
        self._process = self._solver = psutil.Popen(
            [sys.executable, "-P", "-c", ENTRY_POINT, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_environment(),
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers
        )
        self._replies: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    def wait_until_ready(self) -> None:
        """Return once the kernels are loaded."""
        reply = self._receive(STARTUP, float("inf"))
        if isinstance(reply, str):
            raise WorkerLostError(reply)
        # On Windows, a venv's Python only launches the process that solves.
        with suppress(psutil.Error):
            self._solver = psutil.Process(reply)

    def solve(self, job: Job) -> Reply:
        """Return the job's reply, or raise `WorkerLostError`."""
        with suppress(OSError, ValueError):  # the process is gone, as `_receive` will find
            pickle.dump(job, self._process.stdin)
            self._process.stdin.flush()
        reply: Reply = self._receive(job.seconds + GRACE, job.memory_limit)
        return reply

    def is_alive(self) -> bool:
        """Return whether the process still exists."""
        return self._process.poll() is None

    def kill(self) -> None:
        """End the process, if it still runs."""
        for process in (self._solver, self._process):
            with suppress(psutil.Error):
                process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self, stream: IO[bytes]) -> None:
        try:
            with stream:
                while True:
                    self._replies.put(pickle.load(stream))
        except (EOFError, OSError, pickle.UnpicklingError):
            self._replies.put(None)

    def _receive(self, seconds: float, memory_limit: float) -> Any:
        deadline = time.monotonic() + seconds
        while True:
            is_late = time.monotonic() > deadline
            try:
                reply = self._replies.get(timeout=POLL)
            except Empty:
                self._check_memory(memory_limit)
                if is_late:
                    raise WorkerLostError(f"the worker hung: no answer in {seconds:g} s") from None
                continue
            if reply is None:
                raise WorkerLostError(f"the worker died ({self._cause_of_death()})")
            self._check_memory(memory_limit)
            return reply

    def _check_memory(self, limit: float) -> None:
        with suppress(psutil.Error):
            if self._solver.memory_info().rss > limit * 1e9:
                raise WorkerLostError(f"the worker exceeded memory_limit, {limit:g} GB")

    def _cause_of_death(self) -> str:
        with suppress(psutil.TimeoutExpired):
            self._process.wait(GRACE)
        code = self._process.returncode
        with suppress(TypeError, ValueError):
            return signal.Signals(-code).name
        return f"exit code {code}"


class Pool:
    """As many workers as threads call `solve` at once. A lost one is replaced."""

    def __init__(self) -> None:
        self._workers: set[Worker] = set()
        self._idle: list[Worker] = []
        self._is_closed = False
        self._is_compiled = False
        self._lock = threading.Lock()
        self._compiling = threading.Lock()

    def solve(self, job: Job) -> Reply:
        """Return the job's reply, whatever becomes of its worker."""
        try:
            worker = self._take()
        except (WorkerLostError, OSError) as error:
            return failure(job, f"no worker started: {getattr(error, 'strerror', error)}")
        started = time.monotonic()
        try:
            reply = worker.solve(job)
        except WorkerLostError as error:
            self._discard(worker)
            return failure(job, str(error), time.monotonic() - started)
        with self._lock:
            self._idle.append(worker)
        return reply

    def close(self) -> None:
        """End every worker, busy or not, and start no more."""
        with self._lock:
            self._is_closed = True
            workers = list(self._workers)
        for worker in workers:
            self._discard(worker)

    def _take(self) -> Worker:
        while True:
            with self._lock:
                if not self._idle:
                    break
                worker = self._idle.pop()
            if worker.is_alive():
                return worker
            self._discard(worker)
        with self._compiling:  # the first worker fills Numba's cache for the others
            if not self._is_compiled:
                worker = self._start()
                self._is_compiled = True
                return worker
        return self._start()

    def _start(self) -> Worker:
        with self._lock:
            if self._is_closed:
                raise WorkerLostError("the run has ended")
            worker = Worker()
            self._workers.add(worker)
        try:
            worker.wait_until_ready()
        except WorkerLostError:
            self._discard(worker)
            raise
        return worker

    def _discard(self, worker: Worker) -> None:
        worker.kill()
        with self._lock:
            self._workers.discard(worker)
