"""Which files a plugin is made of, so that a run solves again when one of them changes."""

import re
import shutil
import sysconfig
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Final

_IMPORT: Final = re.compile(rb"^\s*(?:from|import)\s+(\w+)", re.MULTILINE)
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


def neighbours(source: bytes, folder: Path) -> set[Path]:
    """Return the files in a folder that this source imports at any depth, even in a function."""
    found: set[Path] = set()
    sources = [source]
    while sources:
        for name in _IMPORT.findall(sources.pop()):
            stem = folder / name.decode()
            for path in (stem.with_suffix(".py"), *stem.rglob("*.py")):
                if path.is_file() and path not in found and stem.name != "cecsp":
                    found.add(path)
                    sources.append(path.read_bytes())
    return found


def files_of_command(words: Sequence[str], folder: Path) -> set[Path]:
    """Return the program's file, and each file that one of its arguments names."""
    program = shutil.which(words[0]) or words[0]
    candidates = (folder / word.rpartition("=")[2] for word in (program, *words[1:]))
    return {path for path in candidates if _is_file(path)}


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
