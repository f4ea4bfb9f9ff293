"""What one cell holds."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any, Final, Literal

from cecsp.exports.cells.lines import Formatted
from cecsp.exports.dates import date_grammar
from cecsp.exports.dates.weekdays import read_weekdays
from cecsp.parsing import fields, units
from cecsp.parsing.numbers import is_number

Kind = Literal["missing", "number", "date", "clock", "interval", "weekdays", "text"]

TIME_KINDS: Final[tuple[Kind, ...]] = ("date", "clock", "interval")
DATA_KINDS: Final[tuple[Kind, ...]] = ("number", *TIME_KINDS)
_LONGEST_DATA: Final = 120  # characters; longer cells are remarks, and slow to match


def kind_of(cell: Any) -> Kind:
    """Return what the cell looks like. It need not be valid: 30 February is a date."""
    if isinstance(cell, str):
        return _kind_of_text(cell)
    if isinstance(cell, date):
        return "date"
    if isinstance(cell, time | timedelta):
        return "clock"
    is_other = isinstance(cell, bool | list | dict | tuple) and not isinstance(cell, Formatted)
    return "text" if is_other else "number"


def _kind_of_text(text: str) -> Kind:
    if fields.is_missing(text):
        return "missing"
    if len(text) > _LONGEST_DATA:
        return "text"
    if not re.search(r"\d", text):
        return "weekdays" if read_weekdays(text) else "text"
    if is_number(units.split(text)[0]):
        return "number"
    if date_grammar.read_clock(text) is not None:
        return "clock"
    if date_grammar.read_date(text):
        return "date"
    return "interval" if date_grammar.split_interval(text) else "text"


def is_day(cell: Any) -> bool:
    """Tell whether a date has no time of day. Many programs write that as 0:00."""
    if isinstance(cell, str):
        written = date_grammar.read_date(cell)
        return not written or (not written.clock and written.zone is None)
    return not isinstance(cell, datetime) or cell.time() == time()


def split_number(cell: Any) -> tuple[Any, str]:
    """Return a cell's number, and the unit that stands in the cell."""
    if isinstance(cell, Formatted):
        return cell.number, units.as_unit(cell.unit)
    return units.split(cell)


def has_offset(cell: Any) -> bool:
    """Tell whether a date brings its own zone."""
    written = date_grammar.read_date(cell) if isinstance(cell, str) else None
    return bool(written.zone if written else getattr(cell, "tzinfo", None))
