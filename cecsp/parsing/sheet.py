"""Delimited text as spreadsheets save it: any separator, a title, blank rows, extra columns."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, Final

from cecsp.model.errors import InstanceError
from cecsp.model.instance import MAX_TASKS
from cecsp.parsing import fields
from cecsp.parsing.fields import Spellings
from cecsp.parsing.numbers import is_number

SEPARATORS: Final = ",;\t|"
MAX_TITLE_ROWS: Final = 50

Row = tuple[str, list[Any]]
"""Where a row stands, such as "row 7", and its cells."""


@dataclass(frozen=True)
class Sheet:
    """A header, and the rows below it, each at least as long."""

    header: list[Any]
    rows: list[Row]
    separator: str = ","

    @property
    def decimal_mark(self) -> tuple[str, bool]:
        """The usual decimal mark beside this separator, and whether one can rely on it."""
        return usual_decimal_mark(self.separator)


def usual_decimal_mark(separator: str) -> tuple[str, bool]:
    """Return the usual decimal mark beside this separator, and whether one can rely on it."""
    return "," if separator == ";" else ".", separator == ","


def is_content(cells: list[Any]) -> bool:
    """Tell whether a row is neither blank nor a ``#`` comment, nor a Markdown fence."""
    first = cells[0] if cells else ""
    if not isinstance(first, str) or (first and not first.startswith(("#", "```"))):
        return True
    return any(cell != "" for cell in cells[1:])


def split(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that are neither blank nor a ``#`` comment."""
    for number, cells in numbered_rows(text, separator):
        if is_content(cells):
            yield f"row {number}", cells


def numbered_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are not blank, numbered as in a spreadsheet."""
    number = 0
    # A quote that is never closed swallows the rows after it, and so this last line too.
    lines = io.StringIO(f"{text}\n\0")
    try:
        for number, raw in enumerate(
            csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
        ):
            if raw == ["\0"]:
                return
            if raw and raw[-1].endswith("\0"):
                raise InstanceError(f"row {number}: a quote is never closed; close or remove it")
            cells = [*map(str.strip, raw)]
            if any(cells):
                yield number, cells
    except csv.Error as error:
        raise InstanceError(f"row {number + 1}: {error}; check its quotes") from None


def find_header(text: str, spellings: Spellings, least: int = 3) -> tuple[str, int] | None:
    """Return the separator and the index of the row that names most fields, `least` or more."""
    most, best = least - 1, None
    for separator in SEPARATORS:
        with suppress(InstanceError):
            for index, (_, cells) in enumerate(
                islice(split(text[:100_000], separator), MAX_TITLE_ROWS + 1)
            ):
                if (count := fields.count_known(cells, spellings)) > most:
                    most, best = count, (separator, index)
    return best


def read_sheet(text: str, spellings: Spellings, max_rows: int = MAX_TASKS, least: int = 3) -> Sheet:
    """Return the header and the rows."""
    found = find_header(text, spellings, least)
    if found is None:
        raise InstanceError(
            f"there is no header with known names; name the columns {', '.join(spellings)}"
        )
    separator, index = found
    (_, header), *rows = islice(split(text, separator), index, index + max_rows + 2)
    if len(rows) > max_rows:
        raise InstanceError(f"there are more rows than the limit of {max_rows}")
    sheet = Sheet(header, rows, separator)
    for place, fault in fill_rows(sheet, text.endswith("\n")).items():
        raise InstanceError(f"{place}: {fault}")
    return sheet


def fill_rows(sheet: Sheet, is_complete: bool) -> dict[str, str]:
    """Lengthen short rows. Return those that a stray or a lost separator would have misread.

    Unless the file `is_complete`, it may have been cut off in the last row.
    """
    rows, width, separator = sheet.rows, len(sheet.header), sheet.separator
    faults = {}

    @cache
    def usually_has_number(column: int) -> bool:
        cells = (cells[column] for _, cells in rows if column < len(cells))
        return 2 * sum(map(is_number, cells)) >= len(rows)

    shortest = min((len(cells) for _, cells in rows), default=0)  # all may end with a separator
    for place, cells in rows:
        if len(cells) == width:
            continue
        if any(cells[width:]) or len(cells) > max(width, shortest):
            fix = f"put quotes around any cell that holds {separator!r}"
        elif len(cells) < width and usually_has_number(len(cells)):
            fix = "give every cell, even an empty one"
        else:
            continue
        faults[place] = f"there are {len(cells)} cells under {width} headers; {fix}"
    if rows and len(rows[-1][1]) < width and not is_complete:
        faults[rows[-1][0]] = "the file looks truncated; complete the row"
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    return faults
