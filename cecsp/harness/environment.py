"""The environment variables of a worker, and the way back to the user's own for a plugin."""

import json
import os
import sys
from typing import Final

_THREADS: Final = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_NOT_INHERITED: Final = (
    "PYTHONINSPECT",
    "PYTHONWARNINGS",
    "PYTHONBREAKPOINT",
    "MPLBACKEND",
    "NUMBA_DISABLE_JIT",  # a run's times are those of compiled code
)


def for_worker() -> dict[str, str]:
    """Give the worker our modules and one thread, without the caller's interactive settings."""
    paths = [os.fspath(each) for each in sys.path if isinstance(each, str | os.PathLike)]
    kept = {key: value for key, value in os.environ.items() if key not in _NOT_INHERITED}
    # The current folder stays out, lest a user's "random.py" there be imported.
    python_path = os.pathsep.join(filter(None, paths))
    return kept | dict.fromkeys(_THREADS, "1") | {"PYTHONPATH": python_path}


def users_values() -> str:
    """Return as JSON what the user has in each variable that `for_worker` changes."""
    names = ["PYTHONPATH", *_THREADS, *_NOT_INHERITED]
    return json.dumps({name: os.environ.get(name) for name in names})


def restore(users: str, is_program: bool) -> None:
    """In a plugin's worker, give back the `users_values`. This process has its modules already.

    A program gets them all. A function keeps one thread, unless the user has set a number.
    """
    for name, value in json.loads(users).items():
        is_chosen = name in _THREADS and value is not None
        if is_program or is_chosen or name == "PYTHONPATH":
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value
