"""The table format: a header, and one task a row."""

import math
import re
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.numbers import NumberReader
from cecsp.instances.parsing.sheet import Sheet
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables import bare_usages, columns, counts, faults, moments, units
from cecsp.instances.tables.reading import Reading
from cecsp.instances.tables.task_windows import HOUR, Record, Windows
from cecsp.instances.tables.units import TIMES, Converter, Units
from cecsp.model import tolerances
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS, Instance, Task, as_number


def build(sheet: Sheet, name: str, reading: Reading) -> tuple[Instance, Units]:
    """Build an instance from a table, and return it with the units that it is in."""
    table = _Table(sheet, reading)
    tasks, broken = table.read_rows()
    if broken and not (reading.skip_bad_rows and tasks):
        hint = "\nAdd --skip-bad-rows to leave out what is broken" if tasks else ""
        raise InstanceError(faults.summary(broken) + hint)
    if not tasks:
        raise InstanceError("there are no tasks; add a row for each below the header")
    capacity = table.capacity()
    table.report(tasks)
    if broken:
        notice(f"skipped {len(broken)} of {len(sheet.rows)} rows:{faults.describe(broken)}")
    calendar: dict[str, Any] = {}
    if table.windows:
        spans = [table.spans[task.name] for task in tasks]
        origin = table.windows.origin(min(start for start, _ in spans))
        calendar = table.windows.calendar(origin)
        if origin != table.origin:
            pairs = zip(tasks, spans, strict=True)
            tasks = [replace(task, **_hours(span, origin)) for task, span in pairs]
    return Instance(capacity, tasks, name, **calendar), table.convert.units


def _hours(span: tuple[datetime, datetime], origin: datetime) -> dict[str, Any]:
    return {field: (moment - origin) / HOUR for field, moment in zip(TIMES, span, strict=True)}


class _Table:
    """A sheet, with what its columns as a whole say about each cell."""

    def __init__(self, sheet: Sheet, reading: Reading) -> None:
        self._sheet, self._reading = sheet, reading
        self._columns, self._is_plain = columns.find(sheet, reading)
        if reading.capacity is not None:
            self._columns.pop("capacity", None)
        if "efficiency" not in self._columns and "efficiency" not in reading.columns:
            _refuse_stray_curves(sheet, {column.at for column in self._columns.values()})
        self._records: list[Record] = [
            (place, {field: cells[column.at] for field, column in self._columns.items()})
            for place, cells in sheet.rows
        ]
        if not self._is_plain:
            self._read_counts_as_dates()
        in_hours = self._has_dates()
        amounts = [f for f in (*units.OF_FIELD, "weight") if not (in_hours and f in TIMES)]
        texts = (units.split(text)[0] for field in amounts for text in self._texts(field))
        self._numbers = NumberReader(texts, *sheet.decimal_mark)
        # A spreadsheet keeps curves as text, so their decimal mark may differ from the others'.
        parts = (part for text in self._texts("efficiency") for part in re.split(r"[\s:;]+", text))
        self._curve_numbers = NumberReader(parts, *self._numbers.decimal_mark)
        stated = {field: self._unit(field) for field in amounts if field in units.OF_FIELD}
        self._fill_in_defaults(amounts)
        curves = [not fields.is_blank(row.get("efficiency", "")) for _, row in self._records]
        if (in_hours or not self._is_plain) and not all(curves):
            _refuse_foreign_units(stated)
        self.convert = Converter(stated, in_hours, all(curves))
        self.windows = Windows(self._records, self._columns, reading) if in_hours else None
        self.spans: dict[str, tuple[datetime, datetime]] = {}
        self.origin: datetime | None = None
        self._capacities: dict[float, str] = {}

    def _read_counts_as_dates(self) -> None:
        keys = [(row, field) for _, row in self._records for field in TIMES if field in row]
        cells = [row[field] for row, field in keys]
        if moments.usual_kind(cells) == "number" and not any(map(self._unit, TIMES)):
            for (row, field), cell in zip(keys, counts.from_counts(cells) or cells, strict=True):
                row[field] = cell

    def _has_dates(self) -> bool:
        cells = [row[field] for _, row in self._records for field in TIMES if field in row]
        cells = cells or [self._reading.defaults.get(field, "") for field in TIMES]
        return moments.usual_kind(cells) in ("date", "clock")

    def _texts(self, field: str) -> list[str]:
        return [row[field] for _, row in self._records if isinstance(row.get(field), str)]

    def _unit(self, field: str) -> str:
        """Return the unit that the header states, or else most cells."""
        if field not in self._columns:
            given = self._reading.capacity if field == "capacity" else None
            return units.split(self._reading.defaults.get(field) if given is None else given)[1]
        label, kind = self._columns[field].label, units.OF_FIELD[field]
        bracketed = fields.unit(label)
        if fields.plain(label) in columns.KNOWN[field]:  # the symbols W and d are no units
            stated = units.known(bracketed) or bracketed
        else:
            stated = units.in_header(label, kind) or units.known(bracketed)
            stated = stated or units.foreign_in(label)
        after = Counter(units.split(text)[1] for text in self._texts(field))
        return stated or next((unit for unit, _ in after.most_common() if unit in kind), "")

    def _fill_in_defaults(self, amounts: list[str]) -> None:
        for field, value in self._reading.defaults.items():
            if field == "capacity":
                continue
            if field in amounts:
                value = _given(value, f"the default of {field}")
            elif field == "efficiency":
                value = _curve(value, NumberReader([]))
            for _, row in self._records:
                if fields.is_missing(row.get(field, "")):
                    row[field] = value

    def read_rows(self) -> tuple[list[Task], dict[str, str]]:
        """Return the tasks of the sound rows, and the fault of each other row."""
        tasks: dict[str, Task] = {}
        broken: dict[str, str] = {}
        for position, (place, row) in enumerate(self._records, 1):
            try:
                if place in self._sheet.faults:
                    raise InstanceError(self._sheet.faults[place])
                if not fields.is_blank(row.get("capacity", "")):
                    self._capacities.setdefault(self._number(row, "capacity"), place)
                task = self._task(place, row, _name(row.get("name", position), tasks))
                if _is_total(task, tasks.values()):
                    raise InstanceError(f"{task.name!r} is the sum of the rows above; remove it")
                if self._reading.skip_bad_rows:
                    _require_enough_time(task)
                tasks[task.name] = task
            except InstanceError as error:  # a DataFrame's index may repeat
                broken[f"{place} (number {position})" if place in broken else place] = str(error)
        return [*tasks.values()], broken

    def _task(self, place: str, row: Mapping[str, Any], name: str) -> Task:
        given = {}
        if self.windows:
            span = self.spans[name] = self.windows.read(place, row)
            self.origin = self.origin or self.windows.origin(span[0])  # right, if rows are sorted
            given = _hours(span, self.origin)
        given |= {field: self._number(row, field) for field in NUMBER_FIELDS if field not in given}
        weight = 1.0 if fields.is_blank(row.get("weight", "")) else self._number(row, "weight")
        curve = _curve(row.get("efficiency", ""), self._curve_numbers)
        return Task(name, **given, efficiency=curve, weight=weight)

    def _number(self, row: Mapping[str, Any], field: str) -> float:
        cell = row[field]
        if isinstance(cell, _Given):
            return self.convert(cell.value, field, cell.unit)
        cell, unit = units.split(cell)
        value = self._numbers.read(cell, field) if isinstance(cell, str) else cell
        return self.convert(as_number(value, field), field, unit)

    def capacity(self) -> float:
        """Return the user's capacity, or else the table's, or else the default."""
        given = self._reading.capacity
        if given is None and not self._capacities:
            given = self._reading.defaults.get("capacity")
        if given is None:
            return _only(self._capacities)
        return self._number({"capacity": _given(given, "capacity")}, "capacity")

    def report(self, tasks: list[Task]) -> None:
        """Say what was converted, and what the user may have meant otherwise."""
        self.convert.report(any(task.efficiency for task in tasks))
        if self._is_plain and not self.windows:
            return
        given = bare_usages.given(self._reading, bool(self._capacities))
        bare = {field: number for field in given if (number := _given(given[field], field).value)}
        bare_usages.vet(bare, self.convert.units.power, tasks)


class _Given:
    """A number from an option, which does not follow the file's decimal mark."""

    def __init__(self, value: float, unit: str) -> None:
        self.value, self.unit = value, unit


def _given(value: Any, field: str) -> _Given:
    value, unit = units.split(value)
    if isinstance(value, str):
        value = NumberReader([value]).read(value, field)
    return _Given(as_number(value, field), unit)


def _require_enough_time(task: Task) -> None:
    most = task.rate(task.max_usage) * (task.deadline - task.release)
    if most < task.energy * (1 - tolerances.ENERGY_MARGIN):
        raise InstanceError(
            f"task {task.name!r} needs {task.energy:g}, but gets only {most:g} in its window "
            f"at max_usage {task.max_usage:g}"
        )


def _is_total(task: Task, above: Iterable[Task]) -> bool:
    return fields.plain(task.name) in fields.TOTALS and math.isclose(
        task.energy, sum(each.energy for each in above), rel_tol=1e-3
    )


def _name(cell: object, taken: Mapping[str, Task]) -> str:
    if fields.is_blank(cell):
        raise InstanceError("name is missing; give the task a name")
    if (name := str(cell).strip()) in taken:
        raise InstanceError(
            f"duplicate name {name!r}; give each task its own, or number them with --column name="
        )
    return name


def _curve(cell: Any, numbers: NumberReader) -> Any:
    if not isinstance(cell, str):
        return cell
    words = re.split(r"[,;]?\s+|;", ":".join(part.strip() for part in cell.split(":")))
    points = [word.split(":") for word in words if word]
    if any(len(point) != 2 for point in points):
        raise InstanceError(
            f"efficiency is {reprlib.repr(cell)}; give points usage:rate, such as 1:3 3:7 5:9"
        )
    return [[numbers.read(part, "efficiency") for part in point] for point in points] or None


def _only(capacities: dict[float, str]) -> float:
    if not capacities:
        raise InstanceError(
            "the capacity is missing; add a capacity column, or give --capacity "
            "(capacity= in Python)"
        )
    (first, first_place), *others = capacities.items()
    if others:
        raise InstanceError(
            f"capacity is {first:.12g} in {first_place} but {others[0][0]:.12g} in "
            f"{others[0][1]}; give one capacity for all tasks"
        )
    return first


def _refuse_foreign_units(stated: Mapping[str, str]) -> None:
    """Amperes beside kWh cannot be converted, and must not be taken for kW."""
    if any(unit in units.OF_FIELD[field] for field, unit in stated.items() if field not in TIMES):
        for field, unit in stated.items():
            if unit not in units.OF_FIELD[field] and (units.known(unit) or units.is_foreign(unit)):
                allowed = ", ".join(units.OF_FIELD[field])
                raise InstanceError(f"{field} is in {unit}; convert it to one of {allowed}")


def _refuse_stray_curves(sheet: Sheet, used: set[int]) -> None:
    """Ignoring curves under an unknown header would solve another problem than the user's."""
    unused = [(at, label) for at, label in enumerate(sheet.header) if at not in used]
    for place, cells in sheet.rows:
        for at, label in unused:
            if fields.is_curve(cells[at]):
                raise InstanceError(
                    f"{place}: the column {label!r} holds an efficiency function; "
                    "name it efficiency, or remove it"
                )
