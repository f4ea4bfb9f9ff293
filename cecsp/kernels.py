"""How kernels, the functions that Numba compiles, are declared and cached.

Python may call a `kernel`, and only other kernels an `inner_kernel`. Neither may allocate, so the
caller passes in *scratch* arrays. Both also run as plain Python, and must then give the same
results: see `interpreting`.

Numba's own cache misses a change in another file than the kernel's, and fails on a damaged file.
Ours names each file after all the source that the kernel can see and the values that it reads,
and checks it before use: ``module.function-<hash of the source>-<hash of the build>.nbc``.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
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

_IMPORT: Final = re.compile(rb"^ *from cecsp\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
"""An import from this package. The groups are the module below `cecsp`, and the names."""

_DIGEST_LENGTH: Final = 16
"""In hexadecimal digits: short enough for a file's name, and too long to collide by chance."""

_LONGEST_WAIT: Final = 300.0
"""In seconds, for another process's compiler: it may have been suspended."""

_interpreted_until: Final[ContextVar[float | None]] = ContextVar("until", default=None)


class CompilerNeeded(Exception):
    """The time for `interpreting` is up, and a kernel is not in the cache."""


@contextmanager
def interpreting(seconds: float) -> Iterator[None]:
    """Keep this thread from compiling. For so long, kernels not yet loaded run as plain Python.

    After that they are loaded from the cache, or raise `CompilerNeeded`.
    """
    token = _interpreted_until.set(time.perf_counter() + seconds)
    try:
        yield
    finally:
        _interpreted_until.reset(token)


@contextmanager
def compiling_alone() -> Iterator[None]:
    """Wait for any other process that fills the cache, so that this one finds its code there."""
    from filelock import FileLock

    with ExitStack() as held:
        for folder in _folders():
            # Without a lock each process compiles for itself, which costs only time.
            with suppress(OSError, NotImplementedError):
                folder.mkdir(parents=True, exist_ok=True)
                with suppress(TimeoutError):
                    held.enter_context(FileLock(folder / ".lock", timeout=_LONGEST_WAIT))
                break
        yield


def kernel(function: Function) -> Function:
    """Compile a function on its first call from Python. It must not allocate arrays."""
    plain = _as_if_compiled(function)
    if cast(Any, numba.config).DISABLE_JIT:
        return plain
    compiled: Any = _compile(function)
    compiled._cache = _Cache(function)
    compile_for = compiled._compile_for_args

    def code_for(*arguments: Any, **keywords: Any) -> Any:
        # Numba asks only if it has no code for these types, so compiled calls lose no time here.
        until = _interpreted_until.get()
        if until is not None and time.perf_counter() < until:
            return plain
        return compile_for(*arguments, **keywords)

    compiled._compile_for_args = code_for
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """Compile a function into each kernel that calls it. To Python it stays a plain function."""
    if cast(Any, numba.config).DISABLE_JIT:
        return function
    compiled: Any = _compile(function, no_cpython_wrapper=True, forceinline=True)
    get_call_template = compiled.get_call_template

    def by_types_alone(arguments: Any, keywords: Any) -> Any:
        # Numba would compile the function again for each constant that it is called with.
        return get_call_template(tuple(map(unliteral, arguments)), keywords)

    compiled.get_call_template = by_types_alone
    # Numba takes the function for what its type refers to, and that reference is a weak one.
    vars(function).update(_numba_type_=compiled._numba_type_, compiled=compiled)
    return function


def _as_if_compiled(function: Function) -> Function:
    """Like compiled code, warn of no arithmetic, and return Python's numbers and not NumPy's."""

    def unboxed(value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(unboxed, value))
        return value.item() if isinstance(value, np.generic) else value

    @wraps(function)
    def plain(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return unboxed(function(*arguments, **keywords))

    return cast(Function, plain)


def _compile(function: Function, **options: Any) -> Function:
    options |= {
        "nogil": True,
        "error_model": "numpy",  # a division by 0 gives infinity, and needs no check
        "_nrt": False,  # without reference counts, kernels compile and run several times faster
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(**options)(function))


@cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """Return a module's source, and the modules of this package that it imports."""
    source = path.read_bytes()
    candidates = []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.decode().split("."))
        candidates.append(base.with_suffix(".py"))
        for name in re.findall(rb"\w+", names):  # each may be a module too
            candidates.append(base / f"{name.decode()}.py")
        candidates.append(base / "__init__.py")
    top = _PACKAGE / "__init__.py"  # it imports nearly everything
    return source, [file for file in candidates if file != top and file.is_file()]


@cache
def source_key(path: Path) -> str:
    """Return a hash of this module, and of all that it imports from the package at any depth."""
    modules = [path]
    sources = []
    for module in modules:  # the list grows as we go
        source, imported = _source(module)
        sources.append(source)
        for other in imported:
            if other not in modules:
                modules.append(other)
    return _digest(b"".join(sources))


def _as_loaded(function: Any) -> list[object]:
    """List the code and constants that would be compiled now.

    They differ from the files after a reload, an edit since the import, or a patched constant.
    """
    found: list[object] = []
    functions = [function]
    for caller in functions:  # the list grows as we go
        code = caller.__code__
        found.append(code.co_code)
        found.append([literal for literal in code.co_consts if not isinstance(literal, CodeType)])
        for value in _globals_read(caller):
            if isinstance(value, np.ndarray):
                found.append(value.tolist())
            elif isinstance(value, int | float | tuple | np.generic):
                found.append(value)
            elif is_jitted(getattr(value, "compiled", value)):
                callee = getattr(value, "py_func", value)
                if callee not in functions:
                    functions.append(callee)
    return found


def _globals_read(function: Any) -> list[Any]:
    """List what the function's names may stand for, also as in ``module.NAME``."""
    values = []
    scopes = [function.__globals__]
    for scope in scopes:  # the list grows as we go
        for name in function.__code__.co_names:
            if name not in scope:
                continue
            value = scope[name]
            values.append(value)
            is_our_module = isinstance(value, ModuleType) and value.__name__.startswith("cecsp.")
            if is_our_module and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))
    return values


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGEST_LENGTH]


def _folders() -> list[Path]:
    """Return the places for compiled code, best first."""
    configured = cast(Any, numba.config).CACHE_DIR
    installation = f"cecsp-{_digest(os.fsencode(_PACKAGE))}"  # several may share a folder
    in_package = _PACKAGE / "__pycache__" / "kernels"
    in_home = Path(user_cache_dir("numba", False), installation)
    if configured:
        return [Path(configured, installation), in_home]
    return [in_package, in_home]


@cache
def _announce() -> None:
    """Explain the wait, once in each process."""
    logging.getLogger("cecsp").warning("cecsp: compiling, for up to about 40 s; the code is kept")


class _Cache(NullCache):
    """One file for each kernel and signature: a line with a checksum, and then the code.

    Whatever goes wrong with a file costs only a compile.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        path = Path(function.__code__.co_filename)
        self._prefix = f"{path.stem}.{function.__name__}-"
        # The source is read at import, since the files may change before the first call.
        self._version = self._prefix + source_key(path)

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
        if _interpreted_until.get() is not None:
            raise CompilerNeeded
        _announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        for folder in _folders():
            with suppress(Exception):
                self._save(folder, sig, cres)
                return

    def _save(self, folder: Path, signature: Any, compiled: Any) -> None:
        """Write the file so that no reader sees half of it, and remove those of other sources."""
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
