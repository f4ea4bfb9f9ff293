"""Dates and clock times that look like numbers: 46109.78, 1774719600, 202603281840, 0830."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Final

from cecsp.exports.table.columns import Column
from cecsp.parsing import fields
from cecsp.parsing.text import notice

_DATE: Final = re.compile(r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)((?:[01]\d|2[0-4])(?:\d\d){0,2}|)")
_CLOCK: Final = re.compile(r"([01]\d|2[0-4])\.?([0-5]\d)")
_COUNTS: Final = (
    ("a spreadsheet's days", datetime(1899, 12, 30), 86400),
    ("Unix seconds", datetime(1970, 1, 1, tzinfo=UTC), 1),
    ("Unix milliseconds", datetime(1970, 1, 1, tzinfo=UTC), 0.001),
)
_YEARS: Final = (2000, 2100)  # between which a count is taken for a date

_Times = tuple[str, dict[int, Any]]
"""What the numbers count, and the time for each cell that has one, by its position."""


def as_times(columns: Sequence[Column], to_ask: str = "") -> list[Column]:
    """Return the columns with dates or clock times, if that is what all their numbers are.

    With the options `to_ask` for that, the numbers stay, and a notice offers those options.
    """
    cells = [cell for column in columns for cell in column.cells]
    name, times = _from_digits(cells) or _from_epoch(cells) or ("", {})
    if not times:
        return list(columns)
    example = f"{name}, so that {cells[min(times)]} is {times[min(times)]}"
    if to_ask:
        notice(f"the times were read as plain numbers; to read them as {example}, add {to_ask}")
        return list(columns)
    notice(f"the times were read as {example}; if they are not, add their unit to the header")
    size, read = len(columns[0].cells), [times.get(at, cell) for at, cell in enumerate(cells)]
    return [each.holding(read[at * size : (at + 1) * size]) for at, each in enumerate(columns)]


def _from_digits(cells: Sequence[Any]) -> _Times | None:
    texts = {at: str(cell) for at, cell in enumerate(cells) if not fields.is_missing(cell)}
    texts = {at: text.removesuffix(".0") for at, text in texts.items()}  # a DataFrame's floats
    if all(map(_DATE.fullmatch, texts.values())):
        pattern, spelling = _DATE, r"\1-\2-\3 \4"
    elif all(map(_CLOCK.fullmatch, texts.values())) and min(texts.values()).startswith("0"):
        pattern, spelling = _CLOCK, r"\1:\2"
    else:
        return None
    read = {at: pattern.sub(spelling, text).strip() for at, text in texts.items()}
    return "digits of a date or a clock", read


def _from_epoch(cells: Sequence[Any]) -> _Times | None:
    numbers = {}
    for at, cell in enumerate(cells):
        with suppress(ValueError, TypeError, OverflowError):
            numbers[at] = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    for name, zero, seconds in _COUNTS:
        low, high = ((datetime(y, 1, 1, tzinfo=zero.tzinfo) - zero).total_seconds() for y in _YEARS)
        fitting = {at: n * seconds for at, n in numbers.items() if low < n * seconds < high}
        if 2 * len(fitting) > len(cells):
            dates = {at: zero + timedelta(seconds=round(each)) for at, each in fitting.items()}
            return name, dates
    return None
