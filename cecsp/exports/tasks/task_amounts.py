"""The numbers, curves and flags in each row of a table of tasks, in units that agree."""

import re
import reprlib
from collections.abc import Iterator
from typing import Any, Final, NamedTuple

from cecsp.exports.cells.cell_kinds import split_number
from cecsp.exports.cells.lines import Formatted
from cecsp.exports.table import beside
from cecsp.exports.table.columns import Column, Table
from cecsp.exports.table.reading import Reading
from cecsp.exports.tasks import task_units
from cecsp.exports.tasks.task_headers import TIMES, UNITS_OF
from cecsp.exports.tasks.task_roles import TaskRoles
from cecsp.model.errors import InstanceError
from cecsp.model.instance import as_number
from cecsp.parsing import fields, units
from cecsp.parsing.numbers import NumberReader
from cecsp.parsing.text import notice, unreadable

# A spreadsheet saves its truth values in its own language.
_YES: Final = ("yes", "y", "true", "1", "ja", "oui", "wahr", "vrai", "waar", "verdadero")
_NO: Final = ("no", "n", "false", "0", "nein", "nee", "non", "falsch", "faux", "onwaar", "falso")
_FLAGS: Final = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


class Amount(NamedTuple):
    """A number and the unit that came with it."""

    value: float
    unit: str


def given_amount(value: Any, field: str) -> Amount:
    """Read a number from an option, which does not follow the file's decimal mark."""
    value, unit = units.split(value)
    if isinstance(value, str):
        value = NumberReader([value]).read(value, field)
    return Amount(as_number(value, field), unit)


class Amounts:
    """Reads a field of a row, or else its default. With `in_hours`, the times are no numbers."""

    def __init__(self, table: Table, roles: TaskRoles, reading: Reading, in_hours: bool) -> None:
        self._table, self._columns, self._reading = table, roles.columns, reading
        measured = [field for field in UNITS_OF if not (in_hours and field in TIMES)]
        measured.remove("energy" if roles.has_charges else "battery")
        numeric = [*measured, "weight", "soc_start", "soc_end", "penalty"]
        numeric += [] if in_hours else ["penalty_after"]
        texts = (units.split(text)[0] for field in numeric for text in self._texts(field))
        self.numbers = NumberReader(texts, *table.decimal_mark)
        self._curve_numbers = pair_reader(self._columns.get("efficiency"), self.numbers)
        self._defaults = {
            field: given_amount(value, f"the default of {field}")
            for field, value in reading.defaults.items()
            if field in numeric and field != "capacity"
        }
        self._default_curve = _curve(reading.defaults.get("efficiency"), NumberReader([]))
        self._pauses_by_default = _flag(
            reading.defaults.get("may_pause", False), "the default of may_pause"
        )
        rows = range(len(table.places))
        curves = [self._default_curve or not self.is_blank("efficiency", row) for row in rows]
        is_export = (in_hours or not roles.is_plain) and not all(curves)
        self.unit_columns: dict[str, Column] = {}
        self.stated = {field: self._unit(field, is_export, any(curves)) for field in measured}
        if is_export:
            task_units.refuse_foreign_units(self.stated)
        self.convert = task_units.Converter(self.stated, in_hours, all(curves))

    def _texts(self, field: str) -> Iterator[str]:
        cells = self._columns[field].cells if field in self._columns else ()
        return (cell for cell in cells if isinstance(cell, str))

    def _unit(self, field: str, is_export: bool, has_curves: bool) -> str:
        if field not in self._columns:
            given = self._reading.capacity if field == "capacity" else None
            return units.split(self._reading.defaults.get(field) if given is None else given)[1]
        column, kind = self._columns[field], UNITS_OF[field]
        stated = task_units.stated_unit(column, field)
        if has_curves:
            return stated
        if per_row := beside.unit_column(self._table, column, kind):
            named = [units.known(text) or text for text in per_row.texts]
            if any(unit in kind for unit in named) or per_row.at == column.at + 1:
                self.unit_columns[field] = per_row
                notice(f"read the unit of {field} from {per_row.label!r}")
                return stated or named[0]
        if not stated and is_export and field not in TIMES:
            return beside.unit_in_titles(self._table, kind, field)[0]
        return stated

    def _cell(self, field: str, row: int) -> Any:
        return self._columns[field].cells[row] if field in self._columns else ""

    def is_blank(self, field: str, row: int) -> bool:
        """Tell whether the row has nothing for the field, not even a default."""
        return fields.is_blank(self._cell(field, row)) and field not in self._defaults

    def is_default(self, field: str, row: int) -> bool:
        """Tell whether the row leaves the field to its default, if there is one."""
        return fields.is_missing(self._cell(field, row))

    def is_missing(self, field: str, row: int) -> bool:
        """Like `is_blank`, but a cell such as "NA" counts too."""
        return self.is_default(field, row) and field not in self._reading.defaults

    def written(self, field: str, row: int) -> Amount:
        """Return the number as it stands, with the unit that is given for this row alone."""
        cell = self._cell(field, row)
        if field in self._defaults and fields.is_missing(cell):
            return self._defaults[field]
        number, unit = split_number(cell)
        value = self.numbers.read(number, field) if isinstance(number, str) else number
        if field in self.unit_columns and not unit:
            beside_it = self.unit_columns[field].cells[row]
            if not (unit := units.known(str(beside_it))):
                raise unreadable(beside_it, f"the unit of {field}", " or ".join(UNITS_OF[field]))
        return Amount(as_number(value, field), unit)

    def number(self, field: str, row: int) -> float:
        """Return the number in the instance's units."""
        value, unit = self.written(field, row)
        return self.convert(value, field, unit)

    def curve(self, row: int) -> Any:
        """Return the points of the row's efficiency function, if it has one."""
        cell = self._cell("efficiency", row)
        if "efficiency" in self._reading.defaults and fields.is_missing(cell):
            return self._default_curve
        return _curve(cell, self._curve_numbers)

    def may_pause(self, row: int) -> bool:
        """Tell whether the row's task may pause."""
        cell = self._cell("may_pause", row)
        return self._pauses_by_default if fields.is_missing(cell) else _flag(cell, "may_pause")


def _flag(cell: Any, field: str) -> bool:
    value = cell.number if isinstance(cell, Formatted) else cell
    word = re.sub(r"(?<=\d)[.,]0+$", "", str(value).strip().casefold())
    if word not in _FLAGS:
        raise InstanceError(f"{field} is {reprlib.repr(value)}; give yes or no")
    return _FLAGS[word]


def pair_reader(column: Column | None, others: NumberReader) -> NumberReader:
    """A spreadsheet keeps pairs as text, so their decimal mark may differ from the others'."""
    texts = [cell for cell in column.cells if isinstance(cell, str)] if column else []
    parts = (part for text in texts for part in re.split(r"[\s:;]+", text))
    return NumberReader(parts, *others.decimal_mark)


def read_pairs(text: str, numbers: NumberReader, field: str) -> list[list[float]] | None:
    """Read a text such as ``1:3 3:7``. Return None if it has another form."""
    words = re.split(r"[,;]?\s+|;", ":".join(part.strip() for part in text.split(":")))
    pairs = [word.split(":") for word in words if word]
    if any(len(pair) != 2 for pair in pairs):
        return None
    return [[numbers.read(part, field) for part in pair] for pair in pairs]


def _curve(cell: Any, numbers: NumberReader) -> Any:
    if not isinstance(cell, str):
        return cell
    points = read_pairs(cell, numbers, "efficiency")
    if points is None:
        raise InstanceError(
            f"efficiency is {reprlib.repr(cell)}; give points usage:rate, such as 1:3 3:7 5:9"
        )
    return points or None
