"""Finding the header among the first rows of a sheet.

Those rows fall into blocks: some rows of words, and below them rows of data. The header is the row
of words that has the headers which the user named, or else most usual ones, or else most data.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Final, NamedTuple

from cecsp.exports.cells.cell_kinds import DATA_KINDS, TIME_KINDS, Kind, kind_of
from cecsp.exports.cells.lines import Line
from cecsp.exports.dates import zones
from cecsp.exports.framing.wanted import Wanted
from cecsp.parsing import fields, units

TOP_ROWS: Final = 200
"""How many rows are searched for the header."""

_WIDEST: Final = 200  # further columns add nothing to the picture of a row
_DATE_FORMAT: Final = re.compile(r"(?i)[dmyhs]{2,4}([ .:/T-][dmyhs]{2,4})+")


class Heading(NamedTuple):
    """The positions of the header's rows. If there are none, the data begin at `main`."""

    rows: range
    main: int
    merit: tuple[int, ...]


def find(top: Sequence[Line], wanted: Wanted) -> Heading | None:
    """Return the likeliest header, or nothing if there is neither one nor any data."""
    rows = [cells for _, cells in top]
    kinds = [[kind_of(cell) for cell in cells[:_WIDEST]] for cells in rows]
    are_words = [_is_words(top, kinds, at, wanted) for at in range(len(top))]
    candidates = []
    for words, body in _blocks(are_words):
        size = _size([kinds[at] for at in body])
        filled = {column for at in body for column, cell in enumerate(rows[at]) if cell != ""}
        if wanted.is_series and any(size[:2]):
            first = next(at for at in body if _count_data(kinds[at]) > 1 or _has_time(kinds[at]))
            candidates.append(Heading(range(first, first), first, (0, 0, *size, 0, 0, 0)))
            if _differ_in_kind(kinds[body.start], kinds[first]):  # the words head a small table
                size = _size(kinds[body.start : first])
        for at in words:
            usual = fields.count_known(rows[at], wanted.usual)
            merit = (
                wanted.count_named(rows[at]),
                usual if usual > 2 else 0,
                *size,
                usual if usual > 1 else 0,
                not _count_data(kinds[at]) and not _is_only_units(rows[at]),
                _fit(rows[at], filled),
            )
            candidates.append(Heading(words, at, merit))
    if not candidates:
        return None
    best = max(reversed(candidates), key=lambda each: each.merit)  # titles stand above headers
    if not best.rows:
        return best
    # Exports that were joined repeat their header, and the table begins at the first.
    upper = next(each for each in candidates if each.rows and rows[each.main] == rows[best.main])
    return Heading(_stack(top, upper.rows, upper.main, wanted), upper.main, best.merit)


def holds_series(top: Sequence[Line]) -> bool:
    """Tell whether several rows have a time and a number."""
    kinds = ([kind_of(cell) for cell in cells[:_WIDEST]] for _, cells in top)
    return sum(_has_time(each) and "number" in each for each in kinds) > 1


def are_units(cells: Sequence[Any]) -> bool:
    """Tell whether a row gives the units of the columns."""
    has_data = any(kind_of(cell) in DATA_KINDS for cell in cells)
    return len(cells) > 1 and not has_data and any(map(_is_unit, cells))


def _is_unit(cell: Any) -> bool:
    word = str(cell).strip("()[] ").rpartition("/")[2]
    return bool(units.known(word) or units.is_foreign(word) or _DATE_FORMAT.fullmatch(word))


def _is_only_units(cells: Sequence[Any]) -> bool:
    return all(_is_unit(cell) or fields.is_missing(cell) for cell in cells)


def _count_data(kinds: Sequence[Kind]) -> int:
    return sum(kind in DATA_KINDS for kind in kinds)


def _has_time(kinds: Sequence[Kind]) -> bool:
    """Tell whether a row could be one of a series, even if its value is missing."""
    if "text" in kinds and _count_data(kinds) < 2:
        return False
    has_weekdays = "weekdays" in kinds and "number" in kinds
    return has_weekdays or (len(kinds) > 1 and any(kind in TIME_KINDS for kind in kinds))


def _differ_in_kind(upper: Sequence[Kind], lower: Sequence[Kind]) -> bool:
    """Tell whether a number stands above a time, and no number above a number."""
    pairs = [*zip(upper, lower, strict=False)]
    is_above_time = any(above == "number" and below in TIME_KINDS for above, below in pairs)
    return is_above_time and ("number", "number") not in pairs


def _is_fact(cells: Sequence[Any]) -> bool:
    """Tell whether a row such as "Unit, kWh" speaks of the whole table."""
    filled = [str(cell) for cell in cells if cell != ""]
    if len(filled) != 2:
        return False
    key, value = fields.plain(filled[0]), filled[1]
    if key in fields.UNIT_WORDS:
        return bool(units.as_unit(value))
    return key in fields.ZONE_WORDS and bool(zones.in_cell(value))


def _is_words(top: Sequence[Line], kinds: list[list[Kind]], at: int, wanted: Wanted) -> bool:
    """Tell whether a row could be part of a header."""
    number, cells = top[at]
    if _is_fact(cells):
        return False
    if wanted.is_header(cells):
        return True
    if cells[0] != "" and len(set(map(str, cells)) - {""}) < 2:  # a title
        return False
    above = kinds[at - 1] if at and top[at - 1][0] == number - 1 else []
    below = kinds[at + 1] if at + 1 < len(top) else []
    if _count_data(above) > 1 and above == below:  # a broken row in the midst of a table
        return False
    if not _count_data(kinds[at]):
        return True
    # Headers may be numbers or clock times, but then the dates begin right below them.
    column = next((column for column, kind in enumerate(below) if kind in TIME_KINDS), None)
    if column is None or column >= len(kinds[at]) or not _has_time(below):
        return False
    continues = column < len(above) and above[column] in TIME_KINDS
    return wanted.is_series and not continues and kinds[at][column] in ("text", "missing")


def _blocks(are_words: Sequence[bool]) -> Iterator[tuple[range, range]]:
    """Yield each run of rows of words, with the other rows that follow it."""
    starts = [at for at in range(1, len(are_words)) if are_words[at] and not are_words[at - 1]]
    for start, stop in pairwise([0, *starts, len(are_words)]):
        middle = start + sum(are_words[start:stop])
        yield range(start, middle), range(middle, stop)


def _size(body: Sequence[Sequence[Kind]]) -> tuple[int, int, int]:
    """Count the rows with a time, those with several pieces of data, and those with any."""
    counts = [_count_data(kinds) for kinds in body]
    return sum(map(_has_time, body)), sum(n > 1 for n in counts), sum(n > 0 for n in counts)


def _fit(cells: Sequence[Any], filled: set[int]) -> int:
    """Count the different headers that stand over data, less those that stand over nothing."""
    headers = {column: str(cell) for column, cell in enumerate(cells) if cell != ""}
    over_data = {header for column, header in headers.items() if column in filled or not filled}
    beyond = [column for column in headers if filled and column > max(filled)]
    return max(1, 2 * len(over_data) - len(beyond))


def _stack(top: Sequence[Line], words: range, main: int, wanted: Wanted) -> range:
    """Return the rows that form one header with the main one."""
    first = main
    while first > words.start and top[first - 1][0] == top[first][0] - 1:
        first -= 1
    names = top[main][1]
    is_complete = len(set(map(str, names)) - {""}) == len(names)
    if wanted.is_series or not is_complete:
        return range(first, words.stop)
    has_units = main + 1 < len(top) and are_units(top[main + 1][1][: len(names)])
    return range(first, main + 2 if has_units else main + 1)  # other words are a broken task
