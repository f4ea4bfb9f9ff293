"""Schedules in files: a result in JSON, or a table with one segment a row."""

import csv
import json
import reprlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Final

from cecsp.instances.formats import json_format
from cecsp.instances.formats.schedule_dates import Calendar, is_date
from cecsp.model.dates import as_origin
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.result import FORMAT
from cecsp.model.schedule import Schedule, Segment, faults_of
from cecsp.objectives.remarks import remarks_on
from cecsp.parsing import fields, json_text
from cecsp.parsing.numbers import NumberReader
from cecsp.parsing.sheet import read_sheet
from cecsp.parsing.text import located, read_text

COLUMNS: Final[fields.Spellings] = {
    "task": ("task", "name"),
    "start": ("start",),
    "end": ("end",),
    "usage": ("usage",),
}
MAX_SEGMENTS: Final = 5_000_000
_DECIMALS: Final = (0, 3, 6, 9, 12, 18)  # of a second

Entry = tuple[str, list[Segment]]


def _as_cell(name: str) -> str:
    """Return the name such that a spreadsheet does not take it for a formula."""
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@'")) else name


def write_csv(
    schedule: Schedule, path: Path, instance: Instance | None = None, objective: str = "none"
) -> None:
    """Write one row for each segment, with dates if the instance has an origin.

    A partial plan has a column of notes, a first row that sums them up, and a row for each task
    that does not run.
    """
    time = _date_format(instance, schedule, objective) if instance and instance.origin else float
    remarks = remarks_on(instance, schedule, objective) if instance and schedule else None
    notes = remarks.tasks if remarks and remarks.is_partial else {}
    no_segment = ["", "", ""]
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark
        writer = csv.writer(file)
        if remarks and notes:
            writer.writerows([[*COLUMNS, "note"], ["", *no_segment, remarks.summary]])
        else:
            writer.writerow(COLUMNS)
        for name, segments in schedule.items():
            rows: list[Any] = [(time(start), time(end), float(use)) for start, end, use in segments]
            for position, row in enumerate(rows or [no_segment]):
                note = notes[name].text if name in notes and position == 0 else ""
                writer.writerow([_as_cell(name), *row, *([note] if notes else [])])


def _date_format(
    instance: Instance, schedule: Schedule, objective: str
) -> Callable[[float], str | float]:
    """Return a format with the fewest decimals of a second that keep the schedule as it is.

    It stays valid, and no task newly misses energy or pays a penalty.
    """

    def verdict(candidate: Schedule) -> tuple[bool, str]:
        remarks = remarks_on(instance, candidate, objective)
        faults = faults_of(instance, candidate, bool(remarks and remarks.is_partial))
        return not faults, remarks.summary if remarks else ""

    _, summary = verdict(schedule)
    calendar = Calendar(instance)
    times = {time for segments in schedule.values() for each in segments for time in each[:2]}
    for decimals in _DECIMALS:
        read = {time: calendar.rounded(float(time), decimals) for time in times}
        rounded = {
            name: [Segment(read[start], read[end], usage) for start, end, usage in segments]
            for name, segments in schedule.items()
        }
        if verdict(rounded) == (True, summary):
            break
    return cache(lambda time: calendar.write(float(time), decimals))


def dumps(result: dict[str, Any]) -> str:
    """Return a result as JSON, with one line for each field and each task."""
    lines = {key: json.dumps(value) for key, value in result.items()}
    if result["schedule"]:
        entries = ",\n".join(f"    {json.dumps(entry)}" for entry in result["schedule"])
        lines["schedule"] = f"[\n{entries}\n  ]"
    return "{\n" + ",\n".join(f'  "{key}": {line}' for key, line in lines.items()) + "\n}\n"


def read_entries(path: Path, instance: Instance, encoding: str | None = None) -> list[Entry]:
    """Return the schedule's entries, valid or not, in the instance's time.

    A task may be listed twice.
    """
    with located(path):
        text = read_text(path, encoding)
        if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            return entries_from_json(json_text.decode(text), instance)
        return _from_table(text, instance)


def entries_from_json(data: Any, instance: Instance) -> list[Entry]:
    """Like `read_entries`, from JSON that is already decoded."""
    shift = 0.0
    if isinstance(data, dict):
        json_format.require_format(data.get("format", FORMAT), FORMAT)
        given = json_format.pick(
            data, {key: (key,) for key in ("schedule", "origin")}, ["schedule"]
        )
        data, shift = given["schedule"], _shift(given.get("origin"), instance)
    if not isinstance(data, list | None):
        raise InstanceError(f"schedule is {reprlib.repr(data)}; give a list with an entry a task")
    entries = (_entry(entry, position) for position, entry in enumerate(data or (), 1))
    return [
        (name, [Segment(start + shift, end + shift, usage) for start, end, usage in segments])
        for name, segments in entries
    ]


def _shift(origin: Any, instance: Instance) -> float:
    """Return the hours from the instance's origin to the result's."""
    if origin is None or origin == instance.origin:
        return 0.0
    if instance.origin:
        return Calendar(instance).read(as_origin(origin), "origin")
    if not is_date(str(origin)):  # another tool's key of the same name
        return 0.0
    raise InstanceError(
        f"its times are hours after {str(origin)[:40]!r}, but the instance has no origin; "
        "give the instance one, or remove the result's"
    )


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
    starts = (cells[columns["start"]] for _, cells in sheet.rows)
    dated = ("start", "end") if any(map(is_date, starts)) else ()
    if dated and not instance.origin:
        raise InstanceError(
            "the schedule has dates, but the instance has none; give the instance an origin, "
            "or give times as numbers"
        )
    plain = [field for field in Segment._fields if field not in dated]
    texts = (cells[columns[field]] for _, cells in sheet.rows for field in plain)
    readers = dict.fromkeys(plain, NumberReader(texts, *sheet.decimal_mark).read)
    if dated:
        readers |= dict.fromkeys(dated, Calendar(instance).read)
    names = {_as_cell(task.name).strip(): task.name for task in instance.tasks}
    schedule: dict[str, list[Segment]] = {}
    for place, cells in sheet.rows:
        cell: str = cells[columns["task"]]
        if not any(cells[columns[field]] for field in Segment._fields):  # only a note
            if cell:
                schedule.setdefault(names.get(cell, cell), [])
            continue
        with located(place):
            numbers = [readers[field](cells[columns[field]], field) for field in Segment._fields]
        schedule.setdefault(names.get(cell, cell), []).append(Segment(*numbers))
    return [(name, sorted(segments)) for name, segments in schedule.items()]
