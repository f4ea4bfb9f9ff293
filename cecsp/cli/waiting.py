"""Waiting for a long call, with progress on a terminal and a prompt end on Ctrl-C."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Final, TypeVar

Value = TypeVar("Value")

_QUIET_SECONDS: Final = 1.0
_TICK: Final = 0.1


def wait_for(work: Callable[[], Value], doing: str, limit: float | None = None) -> Value:
    """Return what `work` returns. Ctrl-C ends the process.

    Compiled code does not see Ctrl-C, so it runs in a thread while this one listens.
    """
    began, line = time.monotonic(), ""
    of_limit = f" of at most {limit:g} s" if limit else ""
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work)
            while not wait([future], _TICK).done:
                seconds = time.monotonic() - began
                if seconds > _QUIET_SECONDS and sys.stderr.isatty():
                    line = f"{doing}: {seconds:.0f} s{of_limit} (Ctrl-C stops)"
                    print(f"\r{line}", end="", file=sys.stderr, flush=True)
        except KeyboardInterrupt:
            with suppress(OSError):
                print("\ninterrupted", file=sys.stderr, flush=True)
            os._exit(130)  # an orderly exit would wait for the thread
    if line:
        print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
    return future.result()
