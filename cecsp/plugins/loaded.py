"""A plugin inside a worker: imported, checked against the run's keys, and ready to be called."""

import hashlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from pickle import PicklingError
from typing import Any, Final

from cecsp.model.instance import Instance
from cecsp.model.result import Result
from cecsp.plugins import fingerprint
from cecsp.plugins.functions import Function, InFile, InModule
from cecsp.plugins.plugin import FROM_THE_RUN, Plugin
from cecsp.plugins.programs import run_program
from cecsp.plugins.progress import Progress, Send
from cecsp.plugins.returns import Misconduct
from cecsp.settings import Settings

IMPORTING: Final = "CECSP_IMPORTING_PLUGIN"
"""An environment variable that is set while the user's modules run."""

_ARGUMENTS: Final = {
    "search": ("instance",),
    "extra_test": ("instance", "windows"),
    "branching": ("instance", "windows"),
}
_ON_PROGRESS: Final = "on_progress"
_LONGEST_ERROR: Final = 500
_PICKLING_ADVICE: Final = (
    "; a pool of processes takes only functions from the top level of a file, so give "
    "search=FILE.py:FUNCTION, or use joblib.Parallel"
)


class LoadedPlugin:
    """Making one runs the user's modules, and raises `Misconduct` if they do not fit the keys."""

    def __init__(self, plugin: Plugin, scratch: Path) -> None:
        self._plugin, self._scratch = plugin, scratch
        self._enter_folder()
        sys.path.append(str(plugin.folder))  # last, so that a "random.py" there shadows nothing
        before = set(sys.modules)
        os.environ[IMPORTING] = "1"
        self._functions = {key: _load(key, each, scratch) for key, each in plugin.functions.items()}
        del os.environ[IMPORTING]
        self._keywords = {key: self._keywords_of(key) for key in self._functions}
        for name in plugin.keywords if self._functions else ():
            if not any(name in each for each in self._keywords.values()):
                names = " or ".join(each.name for each in plugin.functions.values())
                raise Misconduct(f"params.{name} would have no effect: it is no keyword of {names}")
        self.fingerprint = self._fingerprint(set(sys.modules) - before)

    def solve(self, instance: Instance, settings: Settings, send: Send) -> Result:
        """Return the plugin's last answer, or raise `Misconduct`. Earlier ones go to `send`."""
        plugin = self._plugin
        self._enter_folder()  # the last call may have left it
        values = {name: getattr(settings, name) for name in FROM_THE_RUN} | plugin.keywords
        start_clock = partial(Progress, instance.name, settings, send)
        if plugin.command:
            return run_program(plugin.command, values, instance, self._scratch, start_clock)
        before = instance.to_dict()
        progress = start_clock()
        values = {_ON_PROGRESS: progress.on_progress} | values
        bound = {
            key: partial(function, **{name: values[name] for name in self._keywords[key]})
            for key, function in self._functions.items()
        }
        try:
            if plugin.function:
                result = progress.run(partial(bound["search"], instance))
            else:
                result = _solve_with({"branching": plugin.branching, **bound}, instance, settings)
        except Misconduct:
            raise
        except BaseException as error:  # sys.exit too
            advice = _PICKLING_ADVICE if isinstance(error, PicklingError) else ""
            raise Misconduct(f"the method raised {describe(error)}{advice}") from None
        with suppress(Exception):  # a damaged instance may fail in any way
            if instance.to_dict() == before:
                return result
        raise Misconduct("the method changed its instance")

    def _enter_folder(self) -> None:
        with suppress(OSError):  # a machine of a cluster need not have it
            os.chdir(self._plugin.folder)

    def _keywords_of(self, key: str) -> list[str]:
        """Return the settings and params that this function takes, and check that they suffice."""
        name, params = self._plugin.functions[key].name, self._plugin.keywords
        try:
            signature = inspect.signature(self._functions[key])
        except ValueError:  # a compiled function may not tell
            return list(params)
        kinds = {each.kind for each in signature.parameters.values()}
        takes_any = inspect.Parameter.VAR_KEYWORD in kinds
        offered = [*FROM_THE_RUN, _ON_PROGRESS] if key == "search" else FROM_THE_RUN
        keywords = [each for each in offered if each in signature.parameters]
        keywords += [each for each in params if takes_any or each in signature.parameters]
        try:
            signature.bind(*_ARGUMENTS[key], **dict.fromkeys(keywords))
        except TypeError as error:
            raise Misconduct(
                f"{key}={name} cannot be called with ({', '.join(_ARGUMENTS[key])}): {error}; "
                "give any further argument as params.NAME=VALUE"
            ) from None
        return keywords

    def _fingerprint(self, imported: set[str]) -> str:
        """Hash the contents alone, so that the same source gives the same hash in any folder."""
        plugin, functions = self._plugin, self._plugin.functions.values()
        packages = {
            each.module.partition(".")[0] for each in functions if isinstance(each, InModule)
        }
        files = fingerprint.files_of_modules((sys.modules[name] for name in imported), packages)
        in_files = [each for each in functions if isinstance(each, InFile)]
        # A function may import more once it is called.
        files |= fingerprint.users_files_behind(
            {name for each in functions for name in each.imports}
        )
        files -= {each.path for each in in_files}  # these count as they were sent
        program_files = plugin.program_files()
        files |= program_files | fingerprint.modules_beside(program_files)
        contents = [repr(plugin.command).encode(), *(each.content for each in functions)]
        contents += sorted(path.read_bytes() for path in files)
        hashes = b"".join(hashlib.sha256(content).digest() for content in contents)
        return hashlib.sha256(hashes).hexdigest()[:16]


def _solve_with(hooks: dict[str, Any], instance: Instance, settings: Settings) -> Result:
    from cecsp.search import solve  # here, so that a program's worker need not load Numba

    return solve(instance, **asdict(settings), **hooks, steady=False)


def _load(key: str, function: Function, scratch: Path) -> Callable[..., Any]:
    try:
        loaded = function.load(scratch) if isinstance(function, InFile) else function.load()
    except BaseException as error:
        raise Misconduct(f"{key}={function.name} cannot be imported: {describe(error)}") from None
    if not callable(loaded):
        raise Misconduct(
            f"{key}={function.name} is no function, but of type {type(loaded).__name__}"
        )
    return loaded


def describe(error: BaseException) -> str:
    """Name an exception, and the last line of the user's code on its way."""
    text = traceback.format_exception_only(error)[-1].strip()[:_LONGEST_ERROR]
    if isinstance(error, SyntaxError):
        return f"{text} ({Path(error.filename or '').name}, line {error.lineno})"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if fingerprint.is_users_file(Path(frame.filename)) and not frame.filename.startswith("<"):
            return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    return text
