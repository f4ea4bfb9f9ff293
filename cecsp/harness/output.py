"""The end of what a plugin printed. The rest is read and dropped, so it can print without end."""

import os
import threading
from queue import Empty, SimpleQueue
from typing import IO, Final

END_OF_JOB: Final = b"\0cecsp: end of job\0"
"""A worker prints this after each job, so that output is never put down to the next one."""

_KEPT_BYTES: Final = 1000
_CHUNK: Final = 1 << 16
_PATIENCE: Final = 2.0  # seconds, for output that is still in the pipe


class OutputTail:
    def __init__(self, stream: IO[bytes]) -> None:
        self._finished: SimpleQueue[bytes] = SimpleQueue()
        self._latest = b""
        threading.Thread(target=self._listen, args=(stream,), daemon=True).start()

    def take(self) -> str:
        """Return the end of the output of the job that has just ended, or whose worker is gone."""
        try:
            tail = self._finished.get(timeout=_PATIENCE)
        except Empty:
            tail = self._latest
        return tail[-_KEPT_BYTES:].decode("utf-8", "replace").replace("\0", "").strip()

    def _listen(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), _CHUNK):
                *finished, latest = (self._latest + chunk).split(END_OF_JOB)
                for each in finished:
                    self._finished.put(each[-_KEPT_BYTES:])
                self._latest = latest[-_KEPT_BYTES:]
        self._finished.put(self._latest)
