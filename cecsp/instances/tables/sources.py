"""A sheet from delimited text, a workbook or a DataFrame, whatever its headers are called."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, Final

from cecsp.instances.parsing import fields, sheet
from cecsp.instances.parsing.fields import Spellings
from cecsp.instances.parsing.sheet import MAX_TITLE_ROWS, SEPARATORS, NoTableError, Row, Sheet
from cecsp.instances.tables import units, workbook
from cecsp.model.errors import InstanceError

_DATA: Final = re.compile(r"[-+\u2212$€£.,]{0,2}\d|.*\d:\d\d(?!\d|\))")


def from_text(text: str, known: Spellings, usual: Spellings, max_rows: int) -> Sheet:
    """Return the table under the row with three `known` headers, or else the likeliest row."""
    found = sheet.find_header(text, known)
    if found is None:
        ranked = []
        for separator in SEPARATORS:
            with suppress(InstanceError):
                if best := _likeliest_header(sheet.split(text[:100_000], separator), usual):
                    ranked.append((best[0], separator, best[1]))
        if not ranked:
            raise _no_header(known)
        found = max(ranked, key=lambda each: each[0])[1:]
    table = _with_units(sheet.cut(text, *found, max_rows))
    return replace(table, faults=sheet.fill_rows(table, text))


def from_workbook(
    data: bytes, name: object, how: str, known: Spellings, usual: Spellings, max_rows: int
) -> Sheet:
    """Return the table on a sheet. `how` tells the user how to name one."""

    def fits(top: list[Row]) -> bool:
        return any(fields.count_known(cells, usual) >= min(3, len(usual)) for _, cells in top)

    rows = workbook.read_rows(data, name, fits, max_rows + MAX_TITLE_ROWS + 2, how)
    if not (best := _likeliest_header(rows, usual)):
        raise _no_header(known)
    (_, header), *rows = rows[best[1] :]
    if len(rows) > max_rows:
        raise InstanceError(f"there are more rows than the limit of {max_rows}")
    padded = [(place, cells + [""] * (len(header) - len(cells))) for place, cells in rows]
    return _with_units(Sheet(header, padded, separator="\t"))  # text may have either decimal mark


def from_frame(frame: Any, index_as: object = None) -> Sheet:
    """Return a DataFrame's rows that are not blank. The index becomes the column `index_as`."""
    cells = frame.astype(object).where(frame.notna(), "")
    rows = [
        (f"row {index!r}" if isinstance(index, str) else f"row {index}", [*map(_strip, row), index])
        for index, *row in cells.itertuples(name=None)
    ]
    if index_as is None or index_as == "name":
        rows = [row for row in rows if not all(map(fields.is_blank, row[1][:-1]))]
    return _with_units(Sheet([*frame.columns, *([] if index_as is None else [index_as])], rows))


def _strip(cell: Any) -> Any:
    return cell.strip() if isinstance(cell, str) else cell


def _no_header(known: Spellings) -> InstanceError:
    return NoTableError(f"there is no header; add a row that names the columns {', '.join(known)}")


def _has_data(cells: list[Any]) -> bool:
    return any(not isinstance(cell, str) or _DATA.match(cell) for cell in cells)


def _are_units(cells: list[Any]) -> bool:
    words = (str(cell).strip("()[] ").rpartition("/")[2] for cell in cells)
    return not _has_data(cells) and any(units.known(w) or units.is_foreign(w) for w in words)


def _likeliest_header(rows: Iterable[Row], usual: Spellings) -> tuple[tuple[int, ...], int] | None:
    """Return the merit and the index of the row that looks most like a header."""
    top = [cells for _, cells in islice(rows, MAX_TITLE_ROWS + 3)]
    ranked = []
    for index, cells in enumerate(top[: MAX_TITLE_ROWS + 1]):
        count, filled = fields.count_known(cells, usual), sum(cell != "" for cell in cells)
        if filled > 1 and (count > 2 or not _has_data(cells)):
            below = next((each for each in top[index + 1 :] if not _are_units(each)), [])
            heads_data = _has_data(below) and len(below) > 1
            ranked.append(((count if count > 1 else 0, heads_data, filled, count), index))
    return max(ranked, key=lambda each: each[0], default=None)


def _with_units(table: Sheet) -> Sheet:
    """Take a row of units from under the header."""
    if not table.rows or not _are_units(table.rows[0][1][: len(table.header)]):
        return table
    stated = [str(cell).strip("()[] -") for cell in table.rows[0][1]]
    return replace(table, rows=table.rows[1:], units=dict(enumerate(stated)))
