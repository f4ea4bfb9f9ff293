"""Waiting for a long call, with progress on a terminal and a prompt end on Ctrl-C."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Final, NoReturn, TypeVar

Value = TypeVar("Value")

_QUIET_SECONDS: Final = 1.0
_TICK: Final = 0.1


def wait_for(
    work: Callable[[], Value],
    doing: str,
    limit: float | None = None,
    standing: Callable[[], str] = str,
) -> Value:
    """Return what `work` returns, and show its `standing` meanwhile.

    Compiled code does not see Ctrl-C, so it runs in a thread while this one listens. Ctrl-C ends
    the process; but once there is a standing it raises, and the caller must end with `leave`.
    """
    began, line = time.monotonic(), ""
    of_limit = f" of at most {limit:g} s" if limit else ""
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(work)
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
