"""Loading an instance in any format, and saving it as JSON."""

import os
import reprlib
from pathlib import Path
from typing import Any, Final, Literal

from cecsp.instances.formats import json_format, laas, utrecht
from cecsp.instances.parsing import fields
from cecsp.instances.parsing.sheet import Sheet, find_header
from cecsp.instances.parsing.text import as_text, located, notice, read_bytes
from cecsp.instances.tables import columns, sources, table, units
from cecsp.instances.tables.attaching import attach
from cecsp.instances.tables.reading import TASK_COLUMNS, Reading
from cecsp.instances.tables.units import Units
from cecsp.instances.tables.workbook import is_workbook
from cecsp.model.errors import InstanceError
from cecsp.model.instance import MAX_TASKS, Instance

Format = Literal["json", "table", "laas"]

SUFFIXES: Final[dict[str, Format]] = {
    ".json": "json",
    ".csv": "table",
    ".tsv": "table",
    ".xlsx": "table",
}


def format_of(path: Path, text: str, reading: Reading) -> Format:
    """Return the file's format: by its extension, or failing that by its content."""
    if known := SUFFIXES.get(path.suffix.lower()):
        return known
    if text.lstrip().startswith("{"):
        return "json"
    if find_header(text, columns.KNOWN):
        return "table"
    is_export = not laas.resembles(text) and find_header(text, columns.spellings(reading))
    return "table" if is_export else "laas"


def load(path: str | os.PathLike[str], capacity: Any = None, **options: Any) -> Instance:
    """Read an instance: JSON, a table, a workbook, LAAS text or a Utrecht folder.

    `capacity` replaces the file's own. The options are:

    - `columns`: the header of each field that has another name, as in ``{"energy": "El_kWh"}``
    - `defaults`: the value of each field that the table lacks or leaves empty
    - `skip_bad_rows`: leave out the rows that are invalid, or that cannot finish even alone
    - `timezone`: the zone of dates that name none, such as "Europe/Oslo"
    - `date_order`: "day-first" or "month-first", where the dates do not tell
    - `sheet`: the name of a workbook's sheet
    - `encoding`: the code page of a file not in Unicode
    - `base_load`, `prices`: a table's path, a DataFrame, a Series, or steps ``(time, value)``
    """
    path, reading = Path(path), Reading(capacity, **options)
    with located(path):
        instance, own_units = _read(path, reading)
    return attach(instance, own_units, reading)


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
    has_names = fields.count_known(frame.columns, {"name": columns.KNOWN["name"]})
    gives_names = not has_names and (index.name or index.inferred_type == "string")
    sheet = sources.from_frame(frame, "name" if gives_names else None)
    return attach(*table.build(sheet, name, reading), reading)


def read_workbook(data: bytes, reading: Reading) -> Sheet:
    """Return the table of tasks in a workbook."""
    usual = columns.spellings(reading)
    return sources.from_workbook(data, reading.sheet, "--sheet", columns.KNOWN, usual, MAX_TASKS)


def _read(path: Path, reading: Reading) -> tuple[Instance, Units]:
    if path.name in utrecht.FILES and utrecht.is_instance(path.parent):
        path = path.parent
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        if not utrecht.is_instance(path):
            raise InstanceError(
                "this folder has no constants.csv, so it is not a Utrecht instance; "
                "give a file, or solve a whole folder with `cecsp run instances=FOLDER`"
            )
        name = _as_name(path.resolve().name)
        capacity, fallback = _capacities(reading)
        return utrecht.read(path, name, capacity, reading.encoding, fallback), Units()
    data = read_bytes(path)
    # In a name such as "n10_r2.5", what follows the dot is no extension.
    name = _as_name(path.stem if path.suffix[1:].isalpha() else path.name)
    if is_workbook(data):
        return table.build(read_workbook(data, reading), name, reading)
    text = as_text(data, path, reading.encoding)
    kind = format_of(path, text, reading)
    if kind == "table":
        sheet = sources.from_text(text, columns.KNOWN, columns.spellings(reading), MAX_TASKS)
        return table.build(sheet, name, reading)
    capacity, fallback = _capacities(reading)
    if kind == "laas":
        return laas.parse(text, name, capacity), Units()
    return json_format.from_dict(json_format.decode(text), capacity, name, fallback), Units()


def _capacities(reading: Reading) -> tuple[Any, Any]:
    """Return the capacity and its default, which are all that a file other than a table takes."""
    unused = {
        "columns": reading.columns.keys() & TASK_COLUMNS,
        "defaults": reading.defaults.keys() - {"capacity"},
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
