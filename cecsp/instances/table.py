"""The table format, from a file or a DataFrame: a header, and one task a row."""

import math
import re
import reprlib
from collections.abc import Iterable
from typing import Any, Final

from cecsp.instances import fields
from cecsp.instances.numbers import NumberReader
from cecsp.instances.sheet import Sheet, read_sheet
from cecsp.instances.text import located
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS, Instance, Task, as_number

COLUMNS: Final[fields.Spellings] = {**fields.TASK, "capacity": ("capacity", "b")}

_SAME_UNIT: Final = (("release", "deadline"), ("min_usage", "max_usage", "capacity"))
_TOTALS: Final = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "somme", "totaal")
_WATTS: Final = re.compile(r"[kmg]?w")
_NOT_HOURS: Final = re.compile(r"(s|sec|second|min|minute|d|day)s?")


def parse(text: str, name: str, capacity: float | None) -> Instance:
    """Build an instance from the text of a table."""
    return _build(read_sheet(text, COLUMNS), name, capacity)


def from_frame(frame: Any, capacity: float | None = None, name: str = "instance") -> Instance:
    """Build an instance from a pandas DataFrame with the columns of the table format.

    Without a column of names, an index that is named or holds text gives them.
    """
    if not hasattr(frame, "itertuples"):
        raise InstanceError(f"{reprlib.repr(frame)} is not a DataFrame")
    header = list(frame.columns)
    cells = frame.astype(object).where(frame.notna(), "")
    rows = [(f"row {index!r}", [*row, index]) for index, *row in cells.itertuples(name=None)]
    has_names = fields.count_known(header, {"name": COLUMNS["name"]})
    if not has_names and (frame.index.name or frame.index.inferred_type == "string"):
        header.append("name")
    filled = [row for row in rows if not all(map(_is_blank, row[1][:-1]))]
    return _build(Sheet(header, filled), name, capacity)


def _build(sheet: Sheet, name: str, capacity: float | None) -> Instance:
    columns = fields.match(sheet.header, COLUMNS, NUMBER_FIELDS, "column")
    labels = {field: sheet.header[at] for field, at in columns.items()}
    _require_same_units(labels)
    if "efficiency" not in columns:
        _refuse_stray_curves(sheet)
    records = [(place, {f: cells[at] for f, at in columns.items()}) for place, cells in sheet.rows]
    texts = {
        field: [row[field] for _, row in records if isinstance(row.get(field), str)]
        for field in COLUMNS
    }
    amounts = (text for field in (*NUMBER_FIELDS, "capacity") for text in texts[field])
    numbers = NumberReader(amounts, *sheet.decimal_mark)
    # A spreadsheet keeps curves as text, so their decimal mark may differ from the other cells'.
    curve_parts = (part for text in texts["efficiency"] for part in re.split(r"[\s:;]+", text))
    curve_numbers = NumberReader(curve_parts, *numbers.decimal_mark)
    tasks: dict[str, Task] = {}
    capacities: dict[float, str] = {}
    for position, (place, row) in enumerate(records, 1):
        with located(place):
            task = Task(
                _name(row.get("name", position)),
                **{field: _number(row[field], field, numbers) for field in NUMBER_FIELDS},
                efficiency=_curve(row.get("efficiency", ""), curve_numbers),
            )
            if _is_total(task, tasks.values()):
                raise InstanceError(f"{task.name!r} is the sum of the rows above; remove it")
            if tasks.setdefault(task.name, task) is not task:
                raise InstanceError(f"duplicate name {task.name!r}; give each task its own name")
            if capacity is None and not _is_blank(row.get("capacity", "")):
                capacities.setdefault(_number(row["capacity"], "capacity", numbers), place)
    if not tasks:
        raise InstanceError("there are no tasks; add a row for each below the header")
    if not all(task.efficiency for task in tasks.values()):  # a curve may convert the units
        _require_matching_energy(labels)
    return Instance(_only(capacities) if capacity is None else capacity, [*tasks.values()], name)


def _is_total(task: Task, above: Iterable[Task]) -> bool:
    return fields.plain(task.name) in _TOTALS and math.isclose(
        task.energy, sum(each.energy for each in above), rel_tol=1e-3
    )


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _name(cell: object) -> str:
    if _is_blank(cell):
        raise InstanceError("name is missing; give the task a name")
    return str(cell).strip()


def _number(cell: object, field: str, numbers: NumberReader) -> float:
    return as_number(numbers.read(cell, field) if isinstance(cell, str) else cell, field)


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


def _require_same_units(labels: dict[str, object]) -> None:
    for group in _SAME_UNIT:
        stated = [labels[field] for field in group if fields.unit(labels.get(field, ""))]
        if len({fields.unit(label).casefold() for label in stated}) > 1:
            raise InstanceError(
                f"the columns {', '.join(map(repr, stated))} differ in unit; convert them to one"
            )


def _require_matching_energy(labels: dict[str, object]) -> None:
    """Energy is usage times time, so kWh go with kW and hours."""
    power, is_hourly, rest = fields.unit(labels["energy"]).casefold().partition("h")
    if rest or not (is_hourly and _WATTS.fullmatch(power)):
        return
    for label in labels.values():
        unit = fields.unit(label).casefold()
        if _NOT_HOURS.fullmatch(unit) or (_WATTS.fullmatch(unit) and unit != power):
            raise InstanceError(
                f"the units of {labels['energy']!r} and {label!r} do not match; "
                "convert them so that energy is usage times time"
            )


def _refuse_stray_curves(sheet: Sheet) -> None:
    """Ignoring curves under an unknown header would solve another problem than the user's."""
    for place, cells in sheet.rows:
        for label, cell in zip(sheet.header, cells, strict=False):
            if fields.is_curve(cell):
                raise InstanceError(
                    f"{place}: the column {label!r} holds an efficiency function; "
                    "name it efficiency, or remove it"
                )
