"""Schedules in files: a result in JSON, or a table with one segment a row."""

import csv
import json
import reprlib
from collections import defaultdict
from pathlib import Path
from typing import Any, Final

from cecsp.instances import fields, json_format
from cecsp.instances.numbers import NumberReader
from cecsp.instances.sheet import read_sheet
from cecsp.instances.text import located, read_text
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.result import FORMAT
from cecsp.model.schedule import Schedule, Segment

COLUMNS: Final[fields.Spellings] = {
    "task": ("task", "name"),
    "start": ("start",),
    "end": ("end",),
    "usage": ("usage",),
}
MAX_SEGMENTS: Final = 5_000_000

Entry = tuple[str, list[Segment]]


def _as_cell(name: str) -> str:
    """Return the name such that a spreadsheet does not take it for a formula."""
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@'")) else name


def write_csv(schedule: Schedule, path: Path) -> None:
    """Write one row for each segment."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for name, segments in schedule.items():
            writer.writerows((_as_cell(name), *map(float, segment)) for segment in segments)


def dumps(result: dict[str, Any]) -> str:
    """Return a result as JSON, with one line for each field and each task."""
    lines = {key: json.dumps(value) for key, value in result.items()}
    if result["schedule"]:
        entries = ",\n".join(f"    {json.dumps(entry)}" for entry in result["schedule"])
        lines["schedule"] = f"[\n{entries}\n  ]"
    return "{\n" + ",\n".join(f'  "{key}": {line}' for key, line in lines.items()) + "\n}\n"


def read_entries(path: Path, instance: Instance, encoding: str | None = None) -> list[Entry]:
    """Return the schedule's entries as they stand, valid or not. A task may be listed twice."""
    with located(path):
        text = read_text(path, encoding)
        if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            return _from_json(json_format.decode(text))
        return _from_table(text, instance)


def _from_json(data: Any) -> list[Entry]:
    if isinstance(data, dict):
        json_format.require_format(data.get("format", FORMAT), FORMAT)
        data = json_format.pick(data, {"schedule": ("schedule",)}, ["schedule"])["schedule"]
    if not isinstance(data, list | None):
        raise InstanceError(f"schedule is {reprlib.repr(data)}; give a list with an entry a task")
    return [_entry(entry, position) for position, entry in enumerate(data or (), 1)]


def _entry(entry: Any, position: int) -> Entry:
    with located(f"entry {position} of the schedule"):
        if not isinstance(entry, dict):
            raise InstanceError(f"found {reprlib.repr(entry)}; give an object")
        keys = {"task": COLUMNS["task"], "segments": ("segments",)}
        given = json_format.pick(entry, keys, keys)
        name, segments = json_format.as_name(given["task"]), given["segments"]
        if not isinstance(name, str):
            raise InstanceError(f"task is {reprlib.repr(name)}; give the task's name")
        if not isinstance(segments, list | None):
            raise InstanceError(f"segments is {reprlib.repr(segments)}; give a list")
        return name, [_segment(segment) for segment in segments or ()]


def _segment(value: Any) -> Segment:
    try:
        if all(type(number) in (int, float) for number in value):
            return Segment(*map(float, value))
    except (TypeError, OverflowError):
        pass
    raise InstanceError(f"a segment is {reprlib.repr(value)}; give numbers [start, end, usage]")


def _from_table(text: str, instance: Instance) -> list[Entry]:
    sheet = read_sheet(text, COLUMNS, MAX_SEGMENTS)
    columns = fields.match(sheet.header, COLUMNS, COLUMNS, "column")
    texts = (cells[columns[field]] for _, cells in sheet.rows for field in Segment._fields)
    numbers = NumberReader(texts, *sheet.decimal_mark)
    names = {_as_cell(task.name).strip(): task.name for task in instance.tasks}
    schedule = defaultdict(list)
    for place, cells in sheet.rows:
        with located(place):
            segment = Segment(*(numbers.read(cells[columns[f]], f) for f in Segment._fields))
        cell: str = cells[columns["task"]]
        schedule[names.get(cell, cell)].append(segment)
    return [(name, sorted(segments)) for name, segments in schedule.items()]
