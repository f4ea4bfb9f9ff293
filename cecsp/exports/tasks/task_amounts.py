"""The numbers, curves and flags in each row of a table of tasks, in units that agree."""

import re
from collections.abc import Iterator
from typing import Any, Final

from cecsp.exports.cells.cell_kinds import split_number
from cecsp.exports.cells.lines import Formatted
from cecsp.exports.table import beside
from cecsp.exports.table.columns import Column, Table
from cecsp.exports.table.reading import Reading
from cecsp.exports.tasks import task_units
from cecsp.exports.tasks.task_headers import TIMES, UNITS_OF
from cecsp.exports.tasks.task_roles import TaskRoles
from cecsp.model.instance import as_number
from cecsp.parsing import fields, units
from cecsp.parsing.numbers import NumberReader
from cecsp.parsing.text import notice, unreadable

# A spreadsheet saves its truth values in its own language.
_YES: Final = ("yes", "y", "true", "1", "ja", "oui", "wahr", "vrai", "waar", "verdadero")
_NO: Final = ("no", "n", "false", "0", "nein", "nee", "non", "falsch", "faux", "onwaar", "falso")
_FLAGS: Final = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def given_amount(value: Any, field: str) -> tuple[float, str]:
    """Read a number and its unit from an option, which does not follow the file's decimal mark."""
    value, unit = units.split(value)
    if isinstance(value, str):
        value = NumberReader([value]).read(value, field)
    return as_number(value, field), unit


class Amounts:
    """Reads a field of a row, or else its default. With `in_hours`, the times are no numbers."""

    def __init__(self, table: Table, roles: TaskRoles, reading: Reading, in_hours: bool) -> None:
        self._table, self.columns = table, roles.columns
        self.given = dict(reading.defaults)  # what the options give for a field without a cell
        if reading.capacity is not None:
            self.given["capacity"] = reading.capacity
        measured = [field for field in UNITS_OF if not (in_hours and field in TIMES)]
        measured.remove("energy" if roles.has_charges else "battery")
        numeric = [*measured, "weight", "soc_start", "soc_end", "penalty"]
        numeric += [] if in_hours else ["penalty_after"]
        texts = (units.split(text)[0] for field in numeric for text in self._texts(field))
        self._numbers = NumberReader(texts, *table.decimal_mark)
        self._curve_numbers = self.pair_reader("efficiency")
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
        task_units.refuse_misfits(self.stated, is_export)
        self.convert = task_units.Converter(self.stated, in_hours, all(curves))

    def _texts(self, field: str) -> Iterator[str]:
        cells = self.columns[field].cells if field in self.columns else ()
        return (cell for cell in cells if isinstance(cell, str))

    def pair_reader(self, field: str) -> NumberReader:
        """A spreadsheet keeps pairs as text, so their decimal mark may differ from the others'."""
        parts = (part for text in self._texts(field) for part in re.split(r"[\s:;]+", text))
        return NumberReader(parts, *self._numbers.decimal_mark)

    def _unit(self, field: str, is_export: bool, has_curves: bool) -> str:
        if field not in self.columns:
            return units.split(self.given.get(field))[1]
        column, kind = self.columns[field], UNITS_OF[field]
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

    def cell(self, field: str, row: int) -> Any:
        """Return the row's cell, which is empty if the field has no column."""
        return self.columns[field].cells[row] if field in self.columns else ""

    def is_blank(self, field: str, row: int) -> bool:
        """Tell whether the row has nothing for the field, not even a default."""
        return fields.is_blank(self.cell(field, row)) and field not in self._defaults

    def written(self, field: str, row: int) -> tuple[float, str]:
        """Return the number as it stands, with the unit that is given for this row alone."""
        cell = self.cell(field, row)
        if field in self._defaults and fields.is_missing(cell):
            return self._defaults[field]
        number, unit = split_number(cell)
        value = self._numbers.read(number, field) if isinstance(number, str) else number
        if field in self.unit_columns and not unit:
            beside_it = self.unit_columns[field].cells[row]
            if not (unit := units.known(str(beside_it))):
                raise unreadable(beside_it, f"the unit of {field}", " or ".join(UNITS_OF[field]))
        return as_number(value, field), unit

    def number(self, field: str, row: int) -> float:
        """Return the number in the instance's units."""
        value, unit = self.written(field, row)
        return self.convert(value, field, unit)

    def curve(self, row: int) -> Any:
        """Return the points of the row's efficiency function, if it has one."""
        cell = self.cell("efficiency", row)
        if "efficiency" in self.given and fields.is_missing(cell):
            return self._default_curve
        return _curve(cell, self._curve_numbers)

    def may_pause(self, row: int) -> bool:
        """Tell whether the row's task may pause."""
        cell = self.cell("may_pause", row)
        return self._pauses_by_default if fields.is_missing(cell) else _flag(cell, "may_pause")


def _flag(cell: Any, field: str) -> bool:
    value = cell.number if isinstance(cell, Formatted) else cell
    word = re.sub(r"(?<=\d)[.,]0+$", "", str(value).strip().casefold())
    if word not in _FLAGS:
        raise unreadable(value, field, "yes or no")
    return _FLAGS[word]


def read_pairs(text: str, numbers: NumberReader, field: str, wanted: str) -> list[list[float]]:
    """Read a text such as ``1:3 3:7``. If it has another form, say what is `wanted`."""
    words = re.split(r"[,;]?\s+|;", ":".join(part.strip() for part in text.split(":")))
    pairs = [word.split(":") for word in words if word]
    if any(len(pair) != 2 for pair in pairs):
        raise unreadable(text, field, wanted)
    return [[numbers.read(part, field) for part in pair] for pair in pairs]


def _curve(cell: Any, numbers: NumberReader) -> Any:
    if not isinstance(cell, str):
        return cell
    return read_pairs(cell, numbers, "efficiency", "points usage:rate, such as 1:3 3:7 5:9") or None
