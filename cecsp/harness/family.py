"""A plugin's worker and all the processes that it starts, none of which may outlive the run.

A *keeper* stands between the run and such a worker. It runs none of the user's code, so it still
acts when that hangs or crashes. On Linux even a daemon that lost its parent stays in the family.
"""

import ctypes
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final, NoReturn

import psutil

_WATCH_INTERVAL: Final = 0.2
_NAP: Final = 0.05  # long enough for a busy thread to get a core, even on a loaded machine
_PR_SET_CHILD_SUBREAPER: Final = 36  # from Linux's prctl.h
_MOST_ROUNDS: Final = 100  # of killing, against processes that start others meanwhile


def descendants(process: psutil.Process) -> list[psutil.Process]:
    """Return those that still run."""
    found = []
    with suppress(psutil.Error):
        for child in process.children(recursive=True):
            with suppress(psutil.Error):
                if child.status() != psutil.STATUS_ZOMBIE:
                    found.append(child)
    return found


def kill_descendants(process: psutil.Process) -> None:
    for _ in range(_MOST_ROUNDS):
        if not (children := descendants(process)):
            return
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        time.sleep(0.01)


@contextmanager
def suspended(worker: psutil.Process) -> Iterator[None]:
    """Keep a worker and its descendants from computing. Its keeper stays awake."""
    processes = [worker, *descendants(worker)]
    try:
        for process in processes:
            with suppress(psutil.Error):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.resume()


def has_children() -> bool:
    """Tell whether this process has a child that runs."""
    if _is_childless():
        return False
    return not all(map(_is_pythons_helper, descendants(psutil.Process())))


def cpu_seconds() -> float:
    """Return the processor time of this process and of all its descendants, ended or not."""
    times = os.times()
    seconds = time.process_time() + times.children_user + times.children_system
    if _is_childless():
        return seconds
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            own = process.cpu_times()
            seconds += own.user + own.system + own.children_user + own.children_system
    return seconds


def _is_childless() -> bool:
    """A quick look, which spares listing all processes. In doubt it is False."""
    if sys.platform != "win32":
        try:  # this leaves a child that has ended for whoever waits for it
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return True
        except AttributeError:  # macOS lacks it before Python 3.13
            pass
    return False


def keeps_computing(threads_before: set[threading.Thread]) -> bool:
    """Tell whether a thread has been started since, and this process is busy while it sleeps."""
    if threads_before.issuperset(threading.enumerate()):
        return False
    cpu_before = time.process_time()
    time.sleep(_NAP)
    return time.process_time() - cpu_before > _NAP / 10


def _is_pythons_helper(process: psutil.Process) -> bool:
    """Even a pool that was closed properly leaves these, idle, until its parent ends."""
    with suppress(psutil.Error):
        command = " ".join(process.cmdline())
        is_helper = "resource_tracker import main" in command or "forkserver import main" in command
        return is_helper and not process.children()
    return True  # it has just ended


def end_with(run_id: int, scratch: Path | None = None) -> None:
    """However the run's process ends, end this one and its descendants too."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            run = psutil.Process(run_id)
            while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_INTERVAL)
        leave(scratch)

    # On Windows, importing NumPy hangs while a thread reads stdin. So this one polls instead.
    threading.Thread(target=watch, daemon=True).start()


def leave(scratch: Path | None = None) -> NoReturn:
    """End this process at once, and leave nothing behind."""
    _clear_up(scratch)
    os._exit(0)


def start_keeper(run_id: int, scratch: Path) -> None:
    """Fork, and return only in the child. Where there is no fork, this process watches alone."""
    if sys.platform == "win32":
        end_with(run_id, scratch)
        return
    _adopt_orphans()
    worker_id = os.fork()
    if worker_id == 0:
        _adopt_orphans()
        return
    os.closerange(0, 3)  # so that the run notices when the worker's ends of the pipes close
    end_with(run_id, scratch)
    _, status = os.waitpid(worker_id, 0)
    _clear_up(scratch)
    code = os.waitstatus_to_exitcode(status)
    if code < 0:  # die of the same signal, so that the run can name it
        with suppress(OSError, ValueError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)


def _clear_up(scratch: Path | None) -> None:
    kill_descendants(psutil.Process())
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)


def _adopt_orphans() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
