"""What a run does in place of a plain `cecsp.solve`, as the user's keys describe it."""

import json
import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from cecsp.model.errors import SettingError
from cecsp.plugins.fingerprint import files_of_command, stamps
from cecsp.plugins.functions import Function, InFile, find_function
from cecsp.settings import BRANCHING_RULES, CHOICES

COLUMNS: Final = ("method", "params", "extra_test", "branching")
"""What a row of results, and a run's record, say of its plugin. Without one, all are empty."""

FROM_THE_RUN: Final = ("time_limit", "seed", "objective")
"""The settings that a function or a command may ask for by name."""

FUNCTION_KEYS: Final = ("search", "extra_test", "branching")
"""These may name a function of the user's."""

_SEARCH_OF: Final = {"command": "command", "extra_test": "paper", "branching": "paper"}
_FILES: Final = ("instance", "result")
# The folders of an absolute path, at the start of a word or of an option's value.
_FOLDERS: Final = re.compile(r"""(?<![^\s='"])(?:~|[A-Za-z]:)?[\\/][^\s'"]*[\\/]""")


@dataclass(frozen=True, slots=True)
class Plugin:
    """A function, a command, or else one of our searches with a name or hooks of the user's."""

    name: str
    """The run's `search`, as reports show it."""
    method: str
    """What really runs, without any folder of this machine."""
    folder: Path
    """Where the run was started, from which the user's paths count."""
    function: Function | None = None
    command: tuple[str, ...] = ()
    extra_test: Function | None = None
    branching: Function | str = BRANCHING_RULES[0]
    params: str = ""
    """As JSON, with sorted keys."""
    fingerprint: str | None = None
    """A hash of its source, once a worker has loaded it."""
    stamps: tuple[int, ...] = ()
    """The `program_stamps` at that time."""

    @property
    def is_our_search(self) -> bool:
        return self.method in CHOICES["search"]

    @property
    def keywords(self) -> dict[str, Any]:
        return json.loads(self.params) if self.params else {}

    @property
    def functions(self) -> dict[str, Function]:
        """The user's functions, by the key that named each."""
        given = {
            "search": self.function,
            "extra_test": self.extra_test,
            "branching": self.branching,
        }
        return {key: each for key, each in given.items() if isinstance(each, Function)}

    @property
    def identity(self) -> str:
        """Tells it from any other plugin, even in a file of the same name. Edits leave it so."""
        files = [each.path for each in self.functions.values() if isinstance(each, InFile)]
        places = [
            path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
            for path in files
        ]
        return json.dumps([self.columns(), self.command, [path.as_posix() for path in places]])

    def program_stamps(self) -> tuple[int, ...]:
        """Return when a command's files were written. Each call reads them anew."""
        return stamps(self.program_files())

    def program_files(self) -> set[Path]:
        """Return the files that a command is made of, also those that its params name."""
        words = [filled(word, self.keywords) for word in self.command]
        return files_of_command(words, self.folder) if words else set()

    def columns(self) -> dict[str, str]:
        """Return its `COLUMNS`, and the name that takes the place of `search`."""
        branching = self.branching if isinstance(self.branching, str) else self.branching.name
        return {
            "search": self.name,
            "method": self.method,
            "params": self.params,
            "extra_test": self.extra_test.name if self.extra_test else "",
            "branching": "" if branching == BRANCHING_RULES[0] else branching,
        }


def plugin_from_keys(
    keys: Mapping[str, Any],
    name: str | None,
    config_dir: Path | None,
    objects: Mapping[str, Function],
) -> Plugin | None:
    """Return None for a plain search of ours. `objects` are functions that Python handed over."""
    here = Path.cwd()
    folders = [here, config_dir, config_dir / "search"] if config_dir else [here]

    def function_of(key: str) -> Function:
        text = str(keys[key])
        return objects.get(text) or find_function(key, text, folders)

    search, params = keys.get("search"), _params(keys.get("params"))
    has_test = keys.get("extra_test") is not None
    branching = keys.get("branching") or BRANCHING_RULES[0]
    _require_its_search(keys, "command", keys.get("command") is not None)
    _require_its_search(keys, "extra_test", has_test)
    _require_its_search(keys, "branching", branching != BRANCHING_RULES[0])
    if search == "command":
        words = _command(keys.get("command"), params, must_exist=not _is_on_dask(keys))
        method = _FOLDERS.sub("", shlex.join(words)).replace("'{instance}'", "{instance}")
        method = method.replace("'{result}'", "{result}")
        return Plugin(name or "command", method, here, command=words, params=params)
    if ":" in str(search):
        function = function_of("search")
        return Plugin(name or function.name, function.name, here, function, params=params)
    if not (name or params or has_test or branching != BRANCHING_RULES[0]):
        return None
    if branching not in BRANCHING_RULES and ":" not in str(branching):
        allowed = ", ".join(BRANCHING_RULES)
        raise SettingError(f"branching must be {allowed} or MODULE:FUNCTION, not {branching!r}")
    plugin = Plugin(
        name or str(search),
        str(search),
        here,
        extra_test=function_of("extra_test") if has_test else None,
        branching=branching if branching in BRANCHING_RULES else function_of("branching"),
        params=params,
    )
    if params and not plugin.functions:
        raise SettingError(f"search={search} takes no params; they are for a method of your own")
    return plugin


def share_out(sweep: Sequence[dict[str, Any]]) -> None:
    """In a sweep over several searches, leave each key only to the runs that take it.

    One that no run takes stays, and is refused.
    """
    for key in ("command", "extra_test", "branching", "params"):
        if any(_takes(keys, key) for keys in sweep):
            for keys in sweep:
                if not _takes(keys, key):
                    keys.pop(key, None)


def _takes(keys: Mapping[str, Any], key: str) -> bool:
    if key in _SEARCH_OF:
        return keys.get("search") == _SEARCH_OF[key]
    has_function = any(":" in str(keys.get(each)) for each in FUNCTION_KEYS)
    return has_function or keys.get("search") == "command"


def placeholders(name: str) -> tuple[str, str]:
    """Return the two ways in which a command may ask for a parameter."""
    return f"{{{name}}}", f"{{params.{name}}}"


def filled(word: str, values: Mapping[str, Any]) -> str:
    """Fill in a command's placeholders. Other braces stay, since they may be the program's own."""

    def fill(found: re.Match[str]) -> str:
        if found[1] not in values:
            return found[0]
        value = values[found[1]]
        return value if isinstance(value, str) else json.dumps(value)

    return re.sub(r"(?<!\$)\{(?:params\.)?(\w+)\}", fill, word)


def _require_its_search(keys: Mapping[str, Any], key: str, is_given: bool) -> None:
    if is_given and not _takes(keys, key):
        raise SettingError(f"{key} needs search={_SEARCH_OF[key]}, not search={keys.get('search')}")


def _is_on_dask(keys: Mapping[str, Any]) -> bool:
    return (keys.get("parallel") or {}).get("backend") == "dask"


def _params(given: Any) -> str:
    if not given:
        return ""
    if not isinstance(given, Mapping):
        raise SettingError(f"params is {given!r}; name each one, as in params.tries=10")
    for name in given:
        if name in (*FROM_THE_RUN, *_FILES):
            raise SettingError(f"params.{name} would hide the run's own {name}; rename it")
        if not str(name).isidentifier():
            raise SettingError(f"params.{name} is no name for a keyword; rename it")
    return json.dumps(given, sort_keys=True, ensure_ascii=False)


def _command(text: Any, params: str, must_exist: bool) -> tuple[str, ...]:
    """Split the command into words, once and for all. No shell ever sees it."""
    example = "such as command='./solver {instance} {result}'"
    if not isinstance(text, str):
        raise SettingError(f"search=command needs a command, {example}")
    try:  # on Windows a backslash is part of a path
        words = shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text)
    except ValueError as error:
        raise SettingError(f"cannot split the command into words: {error}") from None
    for name in _FILES:
        if f"{{{name}}}" not in text:
            raise SettingError(f"the command lacks {{{name}}}; give one {example}")
    for name in json.loads(params or "{}"):
        if not any(each in text for each in placeholders(name)):
            raise SettingError(f"params.{name} would have no effect: the command lacks {{{name}}}")
    words = [os.path.expanduser(word) for word in words]  # noqa: PTH111 - pathlib would raise
    if must_exist and not shutil.which(words[0]):
        hint = "; begin a path with ./, and make the file executable"
        raise SettingError(f"the command's program {words[0]!r} cannot be run{hint}")
    return tuple(words)
