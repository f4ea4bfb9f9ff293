"""One worker process under watch, so that a crash, a hang or a memory leak costs one job."""

import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, Final

import psutil

from cecsp.harness import environment, family
from cecsp.harness.answers import Answers
from cecsp.harness.jobs import Job, Ready, Reply
from cecsp.harness.output import OutputTail
from cecsp.plugins.plugin import Plugin
from cecsp.plugins.programs import cause_of_death
from cecsp.plugins.progress import HandOver

GRACE: Final = 5.0
"""Seconds past its time limit after which a solve has hung."""

STARTUP: Final = 900.0
"""Seconds allowed for imports and compilation."""

POLL: Final = 0.05
ENTRY_POINT = "from cecsp.harness.worker import serve; serve()"
_PLUGIN_ENTRY_POINT: Final = "from cecsp.harness.worker import serve_plugin; serve_plugin()"


class WorkerLostError(Exception):
    """A worker died, or must be ended. The message says why."""


class WorkerHungError(WorkerLostError):
    """A worker did not answer in time."""


class WorkerRefusedError(WorkerLostError):
    """A worker could not get ready, and said why."""


class Worker:
    """Solves one job at a time, with our own searches or with one plugin."""

    def __init__(self, plugin: Plugin | None = None) -> None:
        self.plugin = plugin
        self._who = "the method" if plugin else "the worker"
        self._scratch = tempfile.mkdtemp(prefix="cecsp-") if plugin else ""
        if plugin:  # unbuffered, so that a crash loses no output
            arguments = ["-u", "-c", _PLUGIN_ENTRY_POINT, str(os.getpid()), self._scratch]
            arguments.append(environment.users_values())
        else:
            arguments = ["-c", ENTRY_POINT, str(os.getpid())]
        self._process = self._solver = psutil.Popen(
            [sys.executable, "-P", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if plugin else None,
            env=environment.for_worker(),
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers
        )
        self._output = OutputTail(self._process.stderr) if plugin else None
        self._replies: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    def wait_until_ready(self, seconds: float = STARTUP, memory_limit: float = math.inf) -> Ready:
        """Return once the kernels and any plugin are loaded, or raise `WorkerLostError`."""
        self._send(self.plugin)  # no worker compiles before this message
        ready: Ready | str = self._receive(seconds, memory_limit)
        if isinstance(ready, str):
            raise WorkerRefusedError(ready)
        self.take_output()  # what the imports printed belongs to no job
        # A keeper, or on Windows a venv's Python, only launches the process that solves.
        with suppress(psutil.Error):
            self._solver = psutil.Process(ready.process_id)
        return ready

    def solve(self, job: Job, answers: Answers) -> Reply:
        """Return the job's reply, or raise `WorkerLostError`. Earlier answers go to `answers`."""
        self._send(job._replace(plugin=None))  # the worker has it already
        reply: Reply = self._receive(job.seconds + GRACE, job.memory_limit, answers)
        return reply

    def take_output(self) -> str:
        """Return the end of what a plugin printed. Call it once for each job."""
        if not self._output:
            return ""
        return self._output.take().replace(self._scratch, "...")

    def is_alive(self) -> bool:
        """Return whether the process still exists."""
        return self._process.poll() is None

    def kill(self) -> None:
        """End the process and all that it started, if they still run."""
        if self.plugin:
            family.kill_descendants(self._process)
            if sys.platform != "win32":  # orphans that no keeper could adopt
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
        for process in (self._solver, self._process):
            with suppress(psutil.Error):
                process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, message: object) -> None:
        with suppress(OSError, ValueError):  # the process is gone, as `_receive` will find
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _listen(self, stream: IO[bytes]) -> None:
        with suppress(Exception), stream:  # the pipe has closed, or a plugin has garbled it
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put(None)

    def _receive(self, seconds: float, memory_limit: float, answers: Answers | None = None) -> Any:
        deadline = time.monotonic() + seconds
        while True:
            is_late = time.monotonic() > deadline
            next_look = time.monotonic() + POLL
            with suppress(Empty):
                while (wait := next_look - time.monotonic()) > 0:
                    message = self._replies.get(timeout=wait)
                    if not (answers and isinstance(message, HandOver)):
                        return self._last_message(message, memory_limit)
                    deadline += self._pass_on(message, answers)
            children = family.descendants(self._solver) if self.plugin else []
            self._check_memory([self._solver, *children], memory_limit)
            if is_late:
                raise WorkerHungError(f"{self._who} hung: no answer in {seconds:g} s")

    def _pass_on(self, message: HandOver, answers: Answers) -> float:
        """Return the seconds for which the worker had to wait."""
        answers.add(message.result)
        if not message.ends_batch:
            return 0.0
        began = time.monotonic()
        with family.suspended(self._solver):  # its clock stands still, so its threads must too
            answers.check()
        self._send(None)
        return time.monotonic() - began

    def _last_message(self, message: Any, memory_limit: float) -> Any:
        if message is None:
            with suppress(psutil.TimeoutExpired):
                self._process.wait(GRACE)
            raise WorkerLostError(f"{self._who} died ({cause_of_death(self._process.returncode)})")
        self._check_memory([self._solver], memory_limit)
        return message

    def _check_memory(self, processes: list[psutil.Process], limit: float) -> None:
        resident = 0
        for process in processes:
            with suppress(psutil.Error):
                resident += process.memory_info().rss
        if resident > limit * 1e9:
            raise WorkerLostError(f"{self._who} exceeded memory_limit, {limit:g} GB")
