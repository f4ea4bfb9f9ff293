"""Delimited text as spreadsheets save it: any separator, a title, blank rows, extra columns."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any, Final, NamedTuple

from cecsp.model.errors import InstanceError
from cecsp.model.instance import MAX_TASKS
from cecsp.parsing import fields
from cecsp.parsing.fields import Spellings
from cecsp.parsing.numbers import is_number

SEPARATORS: Final = ",;\t|"
MAX_TITLE_ROWS: Final = 50
_TOP_CHARACTERS: Final = 100_000

Row = tuple[str, list[Any]]
"""Where a row stands, such as "row 7", and its cells."""


class Sheet(NamedTuple):
    """A header, the rows below it, each at least as long, and their `usual_decimal_mark`."""

    header: list[Any]
    rows: list[Row]
    decimal_mark: tuple[str, bool] = (".", True)


def usual_decimal_mark(separator: str) -> tuple[str, bool]:
    """Return the usual decimal mark beside this separator, and whether one can rely on it."""
    return "," if separator == ";" else ".", separator == ","


def is_comment(cells: list[Any]) -> bool:
    """Tell whether a row is a ``#`` comment or a Markdown fence, with nothing beside it."""
    is_marked = isinstance(cells[0], str) and cells[0].startswith(("#", "```"))
    return is_marked and all(cell == "" for cell in cells[1:])


def split(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that are neither blank nor a ``#`` comment."""
    for number, cells in numbered_rows(text, separator):
        if not is_comment(cells):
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


def top_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the `numbered_rows` that may hold a header, as far as this separator can read them."""
    with suppress(InstanceError):  # a quote that is cut off, or the wrong separator
        yield from numbered_rows(text[:_TOP_CHARACTERS], separator)


def find_header(text: str, spellings: Spellings, least: int = 3) -> tuple[str, int] | None:
    """Return the separator and the index of the row that names most fields, `least` or more."""
    most, best = least - 1, None
    for separator in SEPARATORS:
        rows = (cells for _, cells in top_rows(text, separator) if not is_comment(cells))
        for index, cells in enumerate(islice(rows, MAX_TITLE_ROWS + 1)):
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
    for place, fault in fill_rows(rows, len(header), separator, text.endswith("\n")).items():
        raise InstanceError(f"{place}: {fault}")
    return Sheet(header, rows, usual_decimal_mark(separator))


def fill_rows(rows: list[Row], width: int, separator: str, is_complete: bool) -> dict[str, str]:
    """Lengthen short rows. Return those that a stray or a lost separator would have misread.

    Unless the file `is_complete`, it may have been cut off in the last row.
    """
    faults = {}

    @cache
    def usually_has_number(column: int) -> bool:
        cells = (cells[column] for _, cells in rows if column < len(cells))
        return 2 * sum(map(is_number, cells)) >= len(rows)

    shortest = min((len(cells) for _, cells in rows), default=0)  # all may end with a separator
    for place, cells in rows:
        if len(cells) > width and (any(cells[width:]) or len(cells) > shortest):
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
