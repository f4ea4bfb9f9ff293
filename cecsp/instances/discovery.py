"""Finding the instances in a folder.

A damaged instance must become an error and not go unnoticed, so a file is skipped only when it
is plainly something else.
"""

import os
import re
import warnings
from pathlib import Path
from typing import Any, Final

from cecsp.exports import Reading, is_tasks
from cecsp.instances.files import SUFFIXES, format_of
from cecsp.instances.formats import json_format, laas, utrecht
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS
from cecsp.parsing import fields, json_text
from cecsp.parsing.numbers import is_number
from cecsp.parsing.text import ReadingWarning, as_text, is_workbook, read_bytes

_HIDDEN: Final = (".", "~$")  # Excel leaves the second kind beside an open workbook


def discover(path: str | os.PathLike[str], **options: Any) -> tuple[list[Path], list[str]]:
    """Return the instances in a file or a tree of folders, and notes on what was skipped.

    The options are those of `load`.
    """
    root, reading = Path(path), Reading(**options)
    paths, notes = candidates(root)
    found, more_notes = instances_among(paths, root, reading)
    return found, sorted(notes + more_notes)


def candidates(root: Path) -> tuple[list[Path], list[str]]:
    """Return what may be an instance, without opening a file, and notes on the folders skipped."""
    if not root.exists():
        raise InstanceError(f"{root}: no such file or folder")
    found, notes = [], []
    seen = set()
    pending = [root]
    while pending:
        entry = pending.pop()
        if not entry.is_dir():
            found.append(entry)
        elif entry.resolve() in seen:
            notes.append(f"skipped {entry.relative_to(root)}: a folder that was read already")
        elif utrecht.is_instance(entry):
            found.append(entry)
        elif (entry / "run.json").is_file() and entry != root:
            notes.append(f"skipped {entry.relative_to(root)}: the folder of a run")
        else:
            seen.add(entry.resolve())
            visible = (each for each in entry.iterdir() if not each.name.startswith(_HIDDEN))
            pending += sorted(visible, reverse=True)
    return found, notes


def instances_among(
    paths: list[Path], root: Path, reading: Reading
) -> tuple[list[Path], list[str]]:
    """Return those of the `candidates` that are not plainly something else, and notes."""
    found, notes = [], []
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):
        for path in paths:
            if path != root and not path.is_dir() and _is_something_else(path, reading):
                notes.append(f"skipped {path.relative_to(root)}: not an instance")
            else:
                found.append(path)
    return found, notes


def _is_something_else(path: Path, reading: Reading) -> bool:
    if path.exists() and not path.is_file():  # reading a pipe would wait forever
        return True
    try:
        data = read_bytes(path)
        if is_workbook(data):
            return not is_tasks(data, reading)
        text = as_text(data, None)
        match format_of(path, text, reading):
            case "json":
                return '"tasks"' not in text and _is_other_json(json_text.decode(text), reading)
            case "table":
                return not is_tasks(text, reading) and not _lacks_header(text)
            case "laas":
                return not laas.resembles(text)
    except InstanceError:
        return path.suffix.lower() not in SUFFIXES


def _is_other_json(data: object, reading: Reading) -> bool:
    if not isinstance(data, dict) or is_tasks(data, reading):
        return False
    keys = set(map(fields.plain, data))
    return keys.isdisjoint({"tasks", "capacity"}) and not keys <= set(json_format.KEYS)


def _lacks_header(text: str) -> bool:
    """Tell whether a table begins with a row that has as many numbers as a task."""
    first_line, _, _ = text.lstrip().partition("\n")
    cells = re.split("[,;\t]", first_line)
    return sum(map(is_number, cells)) >= len(NUMBER_FIELDS)
