"""Waiting for a long call, with progress on a terminal and a prompt end on Ctrl-C."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Final, NoReturn, TypeVar

Value = TypeVar("Value")

_QUIET_SECONDS: Final = 1.0  # a shorter call shows no progress
_TICK: Final = 0.1  # seconds between updates of the progress line


def wait_for(
    call: Callable[[], Value],
    doing: str,
    limit: float | None = None,
    standing: Callable[[], str] = str,
) -> Value:
    """Return what `call` returns, and show its `standing` meanwhile.

    Compiled code does not see Ctrl-C, so it runs in a thread while this one listens. Ctrl-C ends
    the process; but once there is a standing it raises, and the caller must end with `leave`.
    """
    began = time.monotonic()
    line = ""
    of_limit = f" of at most {limit:g} s" if limit else ""
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(call)
        while not wait([future], _TICK).done:
            seconds = time.monotonic() - began
            if seconds > _QUIET_SECONDS and sys.stderr.isatty():
                words = filter(None, [f"{doing}: {seconds:.0f} s{of_limit}", standing()])
                line = f"{'; '.join(words)} (Ctrl-C stops)".ljust(len(line))
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
    except KeyboardInterrupt:
        with suppress(OSError):
            print("\ninterrupted", file=sys.stderr, flush=True)
        if standing():
            raise
        leave(130)
    pool.shutdown()
    if line:
        print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
    return future.result()


def leave(code: int) -> NoReturn:
    """End the process now. An orderly exit would wait for the thread."""
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(code)
