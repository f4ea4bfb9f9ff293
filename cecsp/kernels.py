"""How kernels are compiled and cached.

Numba's own cache misses a change in another file than the kernel's, and fails on a damaged file.
Ours names each file after all the source that the kernel can see and the values that it
reads, and checks it before use.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Final, TypeVar, cast
from uuid import uuid4

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.types import unliteral
from numba.extending import is_jitted
from numba.misc.appdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE: Final = Path(__file__).parent
_IMPORT: Final = re.compile(rb"^from cecsp\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function on its first call from Python. It must not allocate arrays."""
    compiled: Any = _compile(function)
    compiled._cache = _Cache(function)
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """Compile a function that only other kernels call, into each of them."""
    compiled: Any = _compile(function, no_cpython_wrapper=True, forceinline=True)
    # Numba would compile it again for each constant that it is called with.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: for_types(tuple(map(unliteral, args)), kws)
    return cast(Function, compiled)


def _compile(function: Function, **options: Any) -> Function:
    # Kernels allocate nothing. Without reference counts they compile and run several times faster.
    options |= {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """Return a module's source, and the modules of this package that it imports."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.decode().split("."))
        options = [base, *(base / name.decode() for name in re.findall(rb"\w+", names))]
        imported += [*(each.with_suffix(".py") for each in options), base / "__init__.py"]
    top = _PACKAGE / "__init__.py"
    return source, [each for each in imported if each != top and each.is_file()]


@cache
def source_key(path: Path) -> str:
    """Return a hash of this module, and of all that it imports from the package at any depth."""
    seen = [path]
    for module in seen:
        seen += [each for each in dict.fromkeys(_source(module)[1]) if each not in seen]
    return _digest(b"".join(_source(module)[0] for module in seen))


def _as_loaded(function: Any) -> list[object]:
    """List the code and constants that would be compiled now.

    They differ from the files after a reload, an edit since the import, or a patched constant.
    """
    found: list[object] = []
    functions = [function]
    for each in functions:
        code, scopes = each.__code__, [each.__globals__]
        found += [code.co_code, [c for c in code.co_consts if not isinstance(c, CodeType)]]
        for scope in scopes:
            for value in (scope[name] for name in code.co_names if name in scope):
                if isinstance(value, int | float | tuple | np.ndarray | np.generic):
                    found.append(value.tolist() if isinstance(value, np.ndarray) else value)
                elif is_jitted(value) and value.py_func not in functions:
                    functions.append(value.py_func)
                elif isinstance(value, ModuleType) and value.__name__.startswith("cecsp."):
                    scopes += [] if any(vars(value) is s for s in scopes) else [vars(value)]
    return found


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _folders() -> list[Path]:
    """Return the places for compiled code, best first."""
    chosen = cast(Any, numba.config).CACHE_DIR
    install = f"cecsp-{_digest(os.fsencode(_PACKAGE))}"
    first = Path(chosen, install) if chosen else _PACKAGE / "__pycache__" / "kernels"
    return [first, Path(user_cache_dir("numba", False), install)]


@cache
def _announce() -> None:
    logging.getLogger("cecsp").warning("cecsp: compiling for some 20 s, on the first run only")


class _Cache(NullCache):
    """One file for each kernel and signature. Whatever goes wrong with it costs a compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        path = Path(function.__code__.co_filename)
        self._prefix = f"{path.stem}.{function.__name__}-"
        self._version = self._prefix + source_key(path)  # now, since the files may change later

    def _file_name(self, signature: Any, context: Any) -> str:
        arguments = tuple(getattr(signature, "args", signature))
        config: Any = numba.config
        compiler = (numba.__version__, sys.version, config.BOUNDSCHECK, int(config.OPT))
        machine = context.codegen().magic_tuple()
        build = (str(arguments), _as_loaded(self._function), compiler, machine)
        return f"{self._version}-{_digest(repr(build).encode())}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its compiler, which doubles the start-up time. It does so to
        # start its memory allocator, which kernels never call.
        for folder in _folders():
            with suppress(Exception):
                content = (folder / self._file_name(sig, target_context)).read_bytes()
                checksum, _, data = content.partition(b"\n")
                if checksum == _digest(data).encode():
                    return CompileResult._rebuild(target_context, *pickle.loads(data))
        _announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        for folder in _folders():
            with suppress(Exception):
                self._save(folder, sig, cres)
                return

    def _save(self, folder: Path, signature: Any, compiled: Any) -> None:
        data = numba.core.serialize.dumps(compiled._reduce())
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f"{uuid4().hex}.partial"
        try:
            partial.write_bytes(_digest(data).encode() + b"\n" + data)
            partial.replace(folder / self._file_name(signature, compiled.target_context))
        finally:
            partial.unlink(missing_ok=True)
        for old in folder.glob(f"{self._prefix}*.nbc"):
            if not old.name.startswith(self._version):
                old.unlink(missing_ok=True)  # another process may be clearing up too
