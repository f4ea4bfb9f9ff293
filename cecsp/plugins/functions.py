"""A user's function, in a form that can travel to a worker on any machine."""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial, reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from threading import Lock
from types import ModuleType
from typing import Any, Final

import cloudpickle

from cecsp.model.errors import SettingError
from cecsp.plugins.content import describe_content
from cecsp.plugins.fingerprint import imported_names, is_users

_PICKLING: Final = Lock()  # cloudpickle's list of modules to pickle by value is global


@dataclass(frozen=True, slots=True)
class InModule:
    """``MODULE:FUNCTION``. Each machine imports its own copy."""

    module: str
    attribute: str

    @property
    def name(self) -> str:
        return f"{self.module}:{self.attribute}"

    @property
    def content(self) -> bytes:
        return self.name.encode()

    @property
    def imports(self) -> set[str]:
        return {self.module.partition(".")[0]}

    def load(self) -> Any:
        return _attribute(import_module(self.module), self.attribute)


@dataclass(frozen=True, slots=True)
class InFile:
    """``FILE.py:FUNCTION``. The file's text travels, so an edit during a run changes nothing."""

    name: str
    path: Path
    attribute: str
    source: bytes = field(repr=False)

    @property
    def content(self) -> bytes:
        return self.attribute.encode() + self.source

    @property
    def imports(self) -> set[str]:
        return imported_names(self.source)

    def load(self, scratch: Path) -> Any:
        return _attribute(_execute(self.path, self.source, scratch), self.attribute)


@dataclass(frozen=True, slots=True)
class Pickled:
    """A function object, as from a notebook, with all that it refers to."""

    name: str
    data: bytes = field(repr=False)
    content: bytes = field(repr=False)
    imports: frozenset[str]

    def load(self) -> Any:
        return pickle.loads(self.data)


Function = InModule | InFile | Pickled
"""Each has `load`, and a `name` that holds no folder. Its results depend on its `content`, and on
the modules that it `imports`."""


def find_function(key: str, text: str, folders: list[Path]) -> Function:
    """Read the value of a key. A file is sought in each of the folders. Nothing is imported."""
    where, _, attribute = text.rpartition(":")
    is_file = where.endswith(".py")
    if not _is_dotted_name(attribute) or not (is_file or _is_dotted_name(where)):
        raise SettingError(f"{key} must name MODULE:FUNCTION or FILE.py:FUNCTION, not {text!r}")
    for folder in folders:
        path = folder / (Path(where).expanduser() if is_file else f"{where}.py")
        if path.is_file():
            name = f"{path.name if is_file else where}:{attribute}"
            return InFile(name, path.resolve(), attribute, path.read_bytes())
    if is_file:
        raise SettingError(f"{key}={text}: there is no file {where}")
    return InModule(where, attribute)


def by_name(value: object, functions: dict[str, Function]) -> object:
    """Replace a function object, or each in a list, by a name under which `functions` has it."""
    if isinstance(value, list | tuple):
        return [by_name(each, functions) for each in value]
    if not callable(value):
        return value
    name = first_choice = _name_of(value)
    number = 1
    while name in functions:  # as with two lambdas
        number += 1
        name = f"{first_choice}_{number}"
    functions[name] = _pickled(value, name)
    return name


def _name_of(function: Callable[..., Any]) -> str:
    """Return ``MODULE:FUNCTION`` for a function object."""
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    return f"{function.__module__}:{name.strip('<>')}"


def _pickled(function: Callable[..., Any], name: str) -> Pickled:
    """Pack the function as it is in this process, whatever its file says by now."""
    module = sys.modules.get(name.partition(":")[0])
    by_value = module is not None and is_users(module)
    with _PICKLING:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        try:
            data, imports = cloudpickle.dumps(function), set[str]()
            content = describe_content(function, imports)
        except Exception as error:
            raise SettingError(
                f"{name} cannot be sent to a worker: {error}; make what it needs inside the "
                "function, or put it in a file"
            ) from None
        finally:
            if by_value:
                cloudpickle.unregister_pickle_by_value(module)
    return Pickled(name, data, content, frozenset(imports))


def _is_dotted_name(text: str) -> bool:
    return all(word.isidentifier() for word in text.split("."))


def _attribute(module: ModuleType, attribute: str) -> Any:
    return reduce(getattr, attribute.split("."), module)


@cache
def _execute(path: Path, source: bytes, scratch: Path) -> ModuleType:
    """Import a file from its text. It can import its neighbours, but they shadow no library."""
    is_free = path.stem.isidentifier() and path.stem not in sys.modules
    found = find_spec(path.stem) if is_free else None
    if found and Path(found.origin or "").resolve() != path:
        is_free = False
    module = ModuleType(path.stem if is_free else f"plugin_{len(sys.modules)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and multiprocessing look it up there
    sys.path.append(str(path.parent))
    if not (is_free and path.is_file()):  # a spawned process will import it under that name
        stand_in = f"__file__ = {str(path)!r}\nexec(compile({source!r}, __file__, 'exec'))\n"
        (scratch / f"{module.__name__}.py").write_text(stand_in, encoding="utf-8")
        sys.path.append(str(scratch))
    exec(compile(source, path, "exec"), vars(module))
    return module
