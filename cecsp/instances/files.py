"""Loading an instance in any format, and saving it as JSON."""

import os
import reprlib
from dataclasses import replace
from pathlib import Path
from typing import Any, Final, Literal

from cecsp import exports
from cecsp.exports import SERIES, STAND_IN_CAPACITY, TASK_COLUMNS, Reading, Understanding
from cecsp.instances.formats import json_format, laas, utrecht
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.objectives import ignores_capacity, reads_weights
from cecsp.parsing import fields, json_text, units
from cecsp.parsing.text import as_text, is_workbook, located, notice, read_bytes

Format = Literal["json", "table", "laas"]

SUFFIXES: Final[dict[str, Format]] = {
    ".json": "json",
    ".csv": "table",
    ".tsv": "table",
    ".xlsx": "table",
}
_WEIGHT_WORDS: Final = ("weight", "weights", "priority", "prio", "importance")


def format_of(path: Path, text: str, reading: Reading) -> Format:
    """Return the file's format: by its extension, or failing that by its content."""
    if known := SUFFIXES.get(path.suffix.lower()):
        return known
    if json_text.resembles(text):
        return "json"
    if exports.has_header(text, None):
        return "table"
    is_export = not laas.resembles(text) and exports.has_header(text, reading)
    return "table" if is_export else "laas"


def load(path: str | os.PathLike[str], capacity: Any = None, **options: Any) -> Instance:
    """Read an instance: JSON, a table, a workbook, LAAS text or a Utrecht folder.

    `capacity` replaces the file's own. The options are:

    - `columns`: the header of each field that has another name, as in ``{"energy": "El_kWh"}``
    - `defaults`: the value of each field that the table lacks or leaves empty
    - `where`: the text with which a row's cell must begin, by header, as in ``{"Site": "North"}``
    - `skip_bad_rows`: leave out the rows that are invalid, or that cannot finish even alone
    - `timezone`: the zone of dates that name none, such as "Europe/Oslo"
    - `date_order`: "day-first" or "month-first", where the dates do not tell
    - `sheet`: the name of a workbook's sheet
    - `encoding`: the code page of a file not in Unicode
    - `base_load`, `prices`: a table's path, a DataFrame, a Series, or steps ``(time, value)``
    - `generation`: likewise, for what is taken off the base load
    """
    return understand(Path(path), Reading(capacity, **options)).instance


def understand(path: Path, reading: Reading, needs_capacity: bool = True) -> Understanding:
    """Read as `load` does, and keep an account. A capacity that is not needed may be absent."""
    with located(path):
        read = _read(path, reading, needs_capacity)
    accounts = tuple(replace(each, place=os.fspath(path)) for each in read.accounts)
    return exports.attach(replace(read, accounts=accounts), reading)


def read_for(objective: str, path: Path, reading: Reading) -> Instance:
    """Read what a solve under this objective needs, and point out weights that it would miss."""
    read = understand(path, reading, not ignores_capacity(objective))
    if reads_weights(objective) and "weight" not in reading.columns:
        unused = [label for each in read.accounts if each.role == "tasks" for label in each.unused]
        for label in unused:
            if fields.plain(label) in _WEIGHT_WORDS:
                with located(path):
                    notice(
                        f"the column {label!r} was not read; if it weighs the tasks under "
                        f"{objective}, add {exports.option('weight', label)}"
                    )
    return read.instance


def from_frame(
    frame: Any, capacity: Any = None, name: str = "instance", **options: Any
) -> Instance:
    """Build an instance from a pandas DataFrame, as `load` does from a table.

    Without a column of names, an index that is named or holds text gives them.
    """
    if not hasattr(frame, "itertuples"):
        raise InstanceError(f"{reprlib.repr(frame)} is not a DataFrame")
    reading = Reading(capacity, **options)
    return exports.attach(exports.read_frame(frame, name, reading), reading).instance


def _read(path: Path, reading: Reading, needs_capacity: bool) -> Understanding:
    if utrecht.is_instance(path.parent) and path.name in utrecht.files_of(path.parent):
        path = path.parent
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        return _read_folder(path, reading, needs_capacity)
    data = read_bytes(path)
    # In a name such as "n10_r2.5", what follows the dot is no extension.
    name = _as_name(path.stem if path.suffix[1:].isalpha() else path.name)
    if is_workbook(data):
        return exports.read_tasks(data, name, reading, needs_capacity)
    text = as_text(data, reading.encoding)
    match format_of(path, text, reading):
        case "laas":
            return Understanding(laas.parse(text, name, _capacities(reading)[0]))
        case "table":
            return exports.read_tasks(text, name, reading, needs_capacity)
        case "json":
            value = json_text.decode(text)
            if json_format.is_instance(value) or not exports.lists_in(value):
                return _read_json(value, name, reading, needs_capacity)
            return exports.read_tasks(value, name, reading, needs_capacity)


def _read_folder(path: Path, reading: Reading, needs_capacity: bool) -> Understanding:
    if not utrecht.is_instance(path):
        raise InstanceError(
            "this folder has no constants.csv, so it is not a Utrecht instance; "
            "give a file, or solve a whole folder with `cecsp run instances=FOLDER`"
        )
    name = _as_name(path.resolve().name)
    capacity, fallback = _capacities(reading)
    if fallback is None and not needs_capacity:
        fallback = STAND_IN_CAPACITY
    return Understanding(utrecht.read(path, name, capacity, reading.encoding, fallback))


def _read_json(value: Any, name: str, reading: Reading, needs_capacity: bool) -> Understanding:
    capacity, fallback = _capacities(reading)
    if needs_capacity or capacity is not None or fallback is not None:
        return Understanding(json_format.from_dict(value, capacity, name, fallback))
    instance = json_format.from_dict(value, None, name, STAND_IN_CAPACITY)
    return Understanding(instance, has_capacity=json_format.has_capacity(value))


def _capacities(reading: Reading) -> tuple[Any, Any]:
    """Return the capacity and its default, which are all that a file other than a table takes."""
    unused = {
        "columns": reading.columns.keys() & TASK_COLUMNS,
        "defaults": reading.defaults.keys() - {"capacity", *SERIES},
        "skip_bad_rows": reading.skip_bad_rows,
    }
    if names := [name for name, given in unused.items() if given]:
        notice(f"this is not a table, so it was read without {' and '.join(names)}")
    given = reading.capacity, reading.defaults.get("capacity")
    if any(unit for _, unit in map(units.split, given)):
        raise InstanceError("this format states no units; give the capacity as a plain number")
    return given


def _as_name(file_name: str) -> str:
    return file_name.encode(errors="backslashreplace").decode().strip() or "instance"


def save(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write the instance as JSON, one task a line."""
    path = Path(path)
    if SUFFIXES.get(path.suffix.lower()) == "table":
        raise InstanceError(f"{path}: instances are saved as JSON; end the name with .json")
    path.write_text(json_format.dumps(instance), "utf-8", newline="\n")
