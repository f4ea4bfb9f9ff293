"""A method's clock, and the way in which it hands over schedules while it runs.

The run checks each one, in batches. Once a method has sent a full batch, it is suspended for that,
and its clock stops. So checking costs it no time, and a flood of schedules costs bounded memory.
"""

import os
import pickle
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from threading import Lock
from typing import Any, Final, NamedTuple

from cecsp.model.errors import Stop
from cecsp.model.result import Result, Status
from cecsp.plugins.returns import Misconduct, as_result
from cecsp.settings import Settings

_BYTES_PER_BATCH: Final = 8_000_000

# A method that searches until its time is up still has to wind up. It gets the longer of these.
_SECONDS_TO_FINISH: Final = 0.5
_SHARE_TO_FINISH: Final = 0.05


class HandOver(NamedTuple):
    """A message from the worker to the run, during a job."""

    result: bytes
    """A pickled `Result`, whose `seconds` say when it came."""
    ends_batch: bool
    """Whether the worker now waits until the run has checked all."""


Send = Callable[[HandOver], None]


def latest_answer(time_limit: float) -> float:
    """Return the seconds after which a method's last answer no longer counts."""
    return time_limit + max(_SECONDS_TO_FINISH, _SHARE_TO_FINISH * time_limit)


class Progress:
    """One solve by someone's method. The clock starts when this is made."""

    def __init__(self, name: str, settings: Settings, send: Send) -> None:
        self.name, self.settings, self._send = name, settings, send
        self._lock, self._process_id = Lock(), os.getpid()
        self._bytes_in_batch = 0
        self.has_sent = self._is_closed = False
        self._fault: Misconduct | None = None
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def hand_over(self, result: Result, seconds: float) -> None:
        """Send a result that came after these seconds."""
        data = pickle.dumps(replace(result, seconds=seconds))
        self.has_sent = True
        self._bytes_in_batch += len(data)
        ends_batch = self._bytes_in_batch > _BYTES_PER_BATCH
        waiting_since = time.perf_counter()
        self._send(HandOver(data, ends_batch))
        if ends_batch:
            self._bytes_in_batch = 0
            self._began += time.perf_counter() - waiting_since

    def settles(self, result: Result) -> bool:
        """Tell whether the solve is over with this result."""
        if result.status == Status.FEASIBLE:
            return self.settings.objective == "none"
        return result.status != Status.UNKNOWN

    def on_progress(self, answer: Any) -> None:
        """Take what a function hands over, from any thread. Raise `Stop` if it is to end."""
        if os.getpid() != self._process_id:
            raise RuntimeError("on_progress works only in the process that was given it")
        with self._lock:
            if self._is_closed:
                raise Stop
            seconds = self.seconds
            try:
                result = as_result(self.name, answer, self.settings.objective)
            except Misconduct as fault:  # kept, since the method may catch whatever we raise
                self._fault = Misconduct(f"in what it handed over, {fault}")
                raise Stop from None
            if answer is not None:
                self.hand_over(result, seconds)
            if self.settles(result) or self.seconds >= self.settings.time_limit:
                raise Stop

    def run(self, call: Callable[[], Any]) -> Result:
        """Call a function, or run a generator, to its end or until it is stopped."""
        try:
            answer = call()
            if isinstance(answer, Generator):
                answer = self._drain(answer)
        except Stop:
            answer = None
        finally:
            with self._lock:
                self._is_closed = True
        if self._fault:
            raise self._fault
        seconds = self.seconds
        return replace(as_result(self.name, answer, self.settings.objective), seconds=seconds)

    def _drain(self, generator: Generator[Any, None, Any]) -> Any:
        """Hand over all that it yields, and return what it returns."""
        with closing(generator):
            try:
                while True:
                    self.on_progress(next(generator))
            except StopIteration as end:
                return end.value
