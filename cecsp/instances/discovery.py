"""Finding the instances in a folder.

A damaged instance must become an error and not go unnoticed, so a file is skipped only when it
is plainly something else.
"""

import os
import re
import warnings
from pathlib import Path
from typing import Any, Final

from cecsp.instances.files import SUFFIXES, format_of, read_workbook
from cecsp.instances.formats import json_format, laas, utrecht
from cecsp.instances.parsing import fields, json_text
from cecsp.instances.parsing.numbers import is_number
from cecsp.instances.parsing.sheet import find_header
from cecsp.instances.parsing.text import ReadingWarning, as_text, read_bytes
from cecsp.instances.tables.cells import records
from cecsp.instances.tables.cells.workbook import is_workbook
from cecsp.instances.tables.framing.wanted import NoTableError
from cecsp.instances.tables.reading import Reading
from cecsp.instances.tables.tasks.task_headers import KNOWN, spellings
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS

_HIDDEN: Final = (".", "~$")  # Excel leaves the second kind beside an open workbook
_FEWEST_KNOWN_COLUMNS: Final = (
    3  # a workbook or a list with fewer is not taken for a table of tasks
)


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
    # Not the name: a schedule has one too, beside a start and an end.
    usual = {f: labels for f, labels in spellings(reading).items() if f in NUMBER_FIELDS}
    try:
        data = read_bytes(path)
        if is_workbook(data):
            return _is_other_workbook(data, reading, usual)
        text = as_text(data, path, None)
        match format_of(path, text, reading):
            case "json":
                return '"tasks"' not in text and _is_other_json(json_text.decode(text), usual)
            case "table":
                has_header = find_header(text, KNOWN) or find_header(text, usual)
                return not has_header and not _lacks_header(text)
            case "laas":
                return not laas.resembles(text)
    except InstanceError:
        return path.suffix.lower() not in SUFFIXES


def _is_other_workbook(data: bytes, reading: Reading, usual: fields.Spellings) -> bool:
    try:
        names = (name for each in read_workbook(data, reading).columns for name in each.names)
        return fields.count_known(names, usual) < _FEWEST_KNOWN_COLUMNS
    except NoTableError:
        return True


def _is_other_json(data: object, usual: fields.Spellings) -> bool:
    for found in records.lists_in(data).values():
        if fields.count_known(found.entries[0], usual) >= _FEWEST_KNOWN_COLUMNS:
            return False
    if not isinstance(data, dict):
        return False
    keys = set(map(fields.plain, data))
    return keys.isdisjoint({"tasks", "capacity"}) and not keys <= set(json_format.KEYS)


def _lacks_header(text: str) -> bool:
    """Tell whether a table begins with a row that has as many numbers as a task."""
    first_line, _, _ = text.lstrip().partition("\n")
    cells = re.split("[,;\t]", first_line)
    return sum(map(is_number, cells)) >= len(NUMBER_FIELDS)
