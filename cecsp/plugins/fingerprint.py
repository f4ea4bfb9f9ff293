"""Which files a plugin is made of, so that a run solves again when one of them changes."""

import ast
import os
import shutil
import sysconfig
from collections.abc import Collection, Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Final

_STANDARD_LIBRARY: Final = Path(sysconfig.get_path("stdlib")).resolve()
_OURS: Final = Path(__file__).resolve().parents[1]
_LIBRARY_FOLDERS: Final = {"site-packages", "dist-packages"}


def is_users(module: ModuleType) -> bool:
    """Tell whether the module has a file that is neither Python's, a library's nor ours."""
    path = _file_of(module)
    return path is not None and is_users_file(path)


def is_users_file(path: Path) -> bool:
    path = path.resolve()
    if path.is_relative_to(_STANDARD_LIBRARY) or path.is_relative_to(_OURS):
        return False
    return _LIBRARY_FOLDERS.isdisjoint(path.parts)


def files_of_modules(modules: Iterable[ModuleType], packages: Collection[str]) -> set[Path]:
    """Return the files of those modules that are the user's, or lie in one of these packages."""
    chosen = [each for each in modules if is_users(each) or _package_of(each) in packages]
    return {path for path in map(_file_of, chosen) if path}


def imported_names(source: bytes) -> set[str]:
    """Return the top-level modules that this source imports anywhere, even in a function."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # it may be a compiled module, or a draft that is not in use
        return set()
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return {name.partition(".")[0] for name in names}


def users_files_behind(names: Collection[str]) -> set[Path]:
    """Return the user's modules and whole packages of these names, and of all that they import."""
    found: set[Path] = set()
    seen, waiting = set(names), list(names)
    while waiting:
        for path in filter(is_users_file, _sources_of(waiting.pop())):
            found.add(path)
            new_names = imported_names(path.read_bytes()) - seen
            seen |= new_names
            waiting += new_names
    return found


def _sources_of(name: str) -> list[Path]:
    """Find a top-level module's files, without importing it."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations is None:
        return [Path(spec.origin).resolve()] if spec.has_location and spec.origin else []
    folders = filter(is_users_file, map(Path, spec.submodule_search_locations))
    return [path.resolve() for folder in folders for path in folder.rglob("*.py") if path.is_file()]


def stamps(files: Iterable[Path]) -> tuple[int, ...]:
    """Return when each file was last written, which is quicker to learn than its content."""
    return tuple(path.stat().st_mtime_ns if path.exists() else 0 for path in sorted(files))


def files_of_command(words: Sequence[str], folder: Path) -> set[Path]:
    """Return the program's file, and each file that one of its arguments names."""
    program = shutil.which(words[0]) or words[0]
    named = {folder / word.rpartition("=")[2] for word in (program, *words[1:])}
    # A word may hold a whole command, as after `sh -c`. That may also name a log, which is no code.
    inner = {folder / name for word in words[1:] for name in word.split()}
    code = {path for path in filter(_is_file, inner) if _is_code(path)}
    return set(filter(_is_file, named)) | code


def _is_code(path: Path) -> bool:
    return path.suffix in (".py", ".sh") or (os.name != "nt" and os.access(path, os.X_OK))


def modules_beside(files: Iterable[Path]) -> set[Path]:
    """Return what the Python scripts among these files import from their folders, at any depth."""
    found: set[Path] = set()
    waiting = [(path.parent, path) for path in files if path.suffix == ".py"]
    while waiting:
        folder, path = waiting.pop()
        for name in imported_names(path.read_bytes()):
            modules = [folder / f"{name}.py", *(folder / name).rglob("*.py")]
            new_modules = set(filter(_is_file, modules)) - found
            found |= new_modules
            waiting += [(folder, module) for module in new_modules]
    return found


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # an argument may be too long for a file's name
        return False


def _file_of(module: ModuleType) -> Path | None:
    name = getattr(module, "__dict__", {}).get("__file__")  # some modules make up any attribute
    return Path(name).resolve() if isinstance(name, str) and Path(name).is_file() else None


def _package_of(module: ModuleType) -> str:
    return str(getattr(module, "__name__", "")).partition(".")[0]
