"""Loading an instance in any format, and saving it as JSON."""

import os
import reprlib
from dataclasses import replace
from pathlib import Path
from typing import Any, Final, Literal

from cecsp.instances.formats import json_format, laas, utrecht
from cecsp.instances.parsing import fields, json_text, units
from cecsp.instances.parsing.sheet import find_header
from cecsp.instances.parsing.text import as_text, located, notice, read_bytes
from cecsp.instances.tables.account import STAND_IN_CAPACITY, Understanding
from cecsp.instances.tables.cells import records
from cecsp.instances.tables.cells.workbook import is_workbook
from cecsp.instances.tables.columns import Table, option
from cecsp.instances.tables.framing import sources
from cecsp.instances.tables.reading import SERIES, TASK_COLUMNS, Reading
from cecsp.instances.tables.series.attaching import attach
from cecsp.instances.tables.tasks import task_table
from cecsp.instances.tables.tasks.task_headers import KNOWN, spellings, wanted_tasks
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.objectives import ignores_capacity, reads_weights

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
    if find_header(text, KNOWN):
        return "table"
    is_export = not laas.resembles(text) and find_header(text, spellings(reading))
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
    return attach(replace(read, accounts=accounts), reading)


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
                        f"{objective}, add {option('weight', label)}"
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
    index = frame.index
    has_names = fields.count_known(frame.columns, {"name": KNOWN["name"]})
    gives_names = not has_names and (index.name or index.inferred_type == "string")
    table = sources.from_frame(frame, "name" if gives_names else None)
    read = task_table.build(sources.filtered(table, reading.where), name, reading)
    return attach(read, reading).instance


def read_workbook(data: bytes, reading: Reading) -> Table:
    """Return the table of tasks in a workbook."""
    return sources.from_workbook(data, reading.sheet, "--sheet", wanted_tasks(reading))


def _read(path: Path, reading: Reading, needs_capacity: bool) -> Understanding:
    if utrecht.is_instance(path.parent) and path.name in utrecht.files_of(path.parent):
        path = path.parent
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        return _read_folder(path, reading, needs_capacity)
    data = read_bytes(path)
    # In a name such as "n10_r2.5", what follows the dot is no extension.
    name = _as_name(path.stem if path.suffix[1:].isalpha() else path.name)
    if is_workbook(data):
        table = read_workbook(data, reading)
    else:
        text = as_text(data, path, reading.encoding)
        match format_of(path, text, reading):
            case "laas":
                return Understanding(laas.parse(text, name, _capacities(reading)[0]))
            case "table":
                table = sources.from_text(text, wanted_tasks(reading))
            case "json":
                value = json_text.decode(text)
                if json_format.is_instance(value) or not records.lists_in(value):
                    return _read_json(value, name, reading, needs_capacity)
                table = sources.from_json(value, reading.sheet, "--sheet", wanted_tasks(reading))
    return task_table.build(sources.filtered(table, reading.where), name, reading, needs_capacity)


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
