"""Runs HiGHS on a thread that is kept for it, one for each thread that calls us.

HiGHS gives every thread one scheduler, whose size the first model fixes. On the caller's thread
our models and the caller's would make each other fail. Waiting also lets the caller see Ctrl-C.
"""

import atexit
import threading
import weakref
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    import highspy

_Jobs = SimpleQueue[tuple["highspy.Highs", Future["highspy.HighsStatus"]] | None]
"""Each job is a loaded model and the place for its status. None ends the thread."""

_LONGEST_WAIT: Final = 1.0
"""On Windows, Ctrl-C does not end a wait. So we wait at most this many seconds at a time."""

_local = threading.local()
_abandoned: set[threading.Thread] = set()
"""The threads whose runs were told to stop, and may not have yet."""


class _Runner:
    """A thread with a queue. Unlike an executor, it takes jobs after the main thread has ended."""

    def __init__(self) -> None:
        self.jobs: _Jobs = SimpleQueue()
        self.thread = threading.Thread(target=_serve, args=[self.jobs], name="HiGHS", daemon=True)
        self.thread.start()
        # This is also called when the caller's thread ends, and so drops its runner.
        self.retire = weakref.finalize(self, self.jobs.put, None)


def _serve(jobs: _Jobs) -> None:
    while job := jobs.get():
        highs, status = job
        try:
            status.set_result(highs.run())
        except Exception as error:
            status.set_exception(error)
        del job, highs, status  # or the model would stay in memory until the next one


def run(highs: "highspy.Highs", seconds: float) -> "highspy.HighsStatus":
    """Return the status of the run. On `TimeoutError` or Ctrl-C, tell it to stop and leave it."""
    runner = getattr(_local, "runner", None)
    if runner is None or not runner.thread.is_alive():  # a fork copies no thread
        runner = _local.runner = _Runner()
    status: Future[highspy.HighsStatus] = Future()
    try:
        runner.jobs.put((highs, status))
        while seconds > _LONGEST_WAIT:
            with suppress(TimeoutError):
                return status.result(_LONGEST_WAIT)
            seconds -= _LONGEST_WAIT
        return status.result(seconds)
    finally:
        if not status.done():
            # HiGHS reads the limit as it goes. A callback would need the GIL at every pivot.
            highs.setOptionValue("time_limit", 0.0)
            _abandoned.add(runner.thread)
            _local.runner = None
            runner.retire()


@atexit.register
def wait_for_abandoned() -> None:
    """Wait until every run that was told to stop has stopped, so that it slows no timing."""
    for thread in _abandoned.copy():
        thread.join()
        _abandoned.discard(thread)
