"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_NUMBA_CONFIG: Any = numba.config


@cache
def _cache_folder() -> str:
    """Name the cache after all kernels' source, as Numba misses a change in a callee's file."""
    digest = hashlib.sha256()
    for folder in ("model", "lp", "inference", "heuristic"):
        for path in sorted((_PACKAGE / folder).glob("*.py")):
            source = path.read_bytes()
            if b"kernel" in source or path.stem in ("tolerances", "windows"):
                digest.update(source)
    base = _NUMBA_CONFIG.CACHE_DIR or _PACKAGE / "__pycache__"
    return str(Path(base, f"kernels-{digest.hexdigest()[:12]}"))


class _QuickCache(FunctionCache):
    """Loads a kernel without first importing Numba's compiler, which doubles the start-up time.

    Numba does so to start its memory allocator, which kernels never call.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):  # an unreadable cache is a miss
            return self._load_overload(sig, target_context)
        return None


def _compile(function: Function, **options: Any) -> Function:
    # Kernels allocate nothing. Without reference counts they compile and run several times faster.
    options |= {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function on its first call from Python. It must not allocate arrays."""
    folder, users_folder = _cache_folder(), _NUMBA_CONFIG.CACHE_DIR
    compiled: Any = _compile(function)
    _NUMBA_CONFIG.CACHE_DIR = folder
    try:
        # The quick cache leans on a private method, so a Numba without it keeps its own cache.
        is_known = hasattr(FunctionCache, "_load_overload")
        compiled._cache = (_QuickCache if is_known else FunctionCache)(function)
    except RuntimeError:
        pass  # no folder is writable, so each process compiles for itself
    finally:
        _NUMBA_CONFIG.CACHE_DIR = users_folder
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """Compile a function that only other kernels call, into each of them."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)
