"""A `Table` from delimited text, a workbook, JSON records or a DataFrame."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import TYPE_CHECKING, Any, Final

from cecsp.exports.cells import records
from cecsp.exports.cells.cell_kinds import TIME_KINDS, kind_of
from cecsp.exports.cells.lines import MAX_CELLS, Line, as_sentence
from cecsp.exports.framing import extent, heading, sideways
from cecsp.exports.framing.headers import name_columns
from cecsp.exports.framing.heading import TOP_ROWS
from cecsp.exports.framing.wanted import NoTableError, Wanted
from cecsp.exports.table import faults
from cecsp.exports.table.columns import Table
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS
from cecsp.parsing import fields, sheet, units
from cecsp.parsing.text import notice

if TYPE_CHECKING:
    from cecsp.exports.cells.workbook import Workbook

_SEPARATORS: Final = ";\t|,"  # on a tie the first wins, since a comma may mark decimals
_MOST_TITLES: Final = 500
_TIME_WORDS: Final = {"date", "time", "datetime", "timestamp", "start", "begin", "arrival", "from"}


def from_content(content: Any, name: object, how: str, wanted: Wanted) -> Table:
    """Return the table in a workbook's bytes, in text or in a JSON value.

    `name` is that of a sheet or a list, if the user gave one. `how` tells how to give one.
    """
    if isinstance(content, bytes):
        return _from_workbook(content, name, how, wanted)
    if isinstance(content, str):
        return _from_text(content, wanted)
    return _from_json(content, name, how, wanted)


def _from_text(text: str, wanted: Wanted) -> Table:
    """Return the table in delimited text, whose separator gives the best header."""
    merits = {}
    for separator in _SEPARATORS:
        top = islice(sheet.top_rows(text, separator), TOP_ROWS)
        if found := heading.find(_content(top), wanted):
            merits[separator] = found.merit
    separator = max(merits, key=merits.__getitem__, default=",")
    lines = [*islice(sheet.numbered_rows(text, separator), wanted.max_rows + 2 * TOP_ROWS)]
    return _from_lines(lines, wanted, separator, is_complete=text.endswith("\n"))


def open_workbook(data: bytes) -> "Workbook":
    """Import late, since openpyxl, whose helpers we use, takes long to load."""
    from cecsp.exports.cells.workbook import Workbook

    return Workbook(data)


def _from_workbook(data: bytes, name: object, how: str, wanted: Wanted) -> Table:
    book = open_workbook(data)
    candidates = book.visible if name is None else []
    tops = {each: top for each in candidates if (top := book.lines(each, TOP_ROWS, quietly=True))}
    if name is None and not tops:
        raise NoTableError("the workbook is empty; save it again")
    fits = {each: any(wanted.is_header(cells) for _, cells in top) for each, top in tops.items()}
    if wanted.is_series and not any(fits.values()):
        fits = {each: heading.holds_series(top) for each, top in tops.items()}
    title = _choose("sheet", book.sheets, fits, name, how)
    return _from_lines(book.lines(title, wanted.max_rows + 2 * TOP_ROWS), wanted)


def _from_json(data: Any, name: object, how: str, wanted: Wanted) -> Table:
    lists = records.lists_in(data)
    if not lists:
        raise NoTableError("this JSON holds no list of records; give an object for each row")
    fits = {key: wanted.is_header([*each.entries[0]]) for key, each in lists.items()}
    path = _choose("list", lists, fits, name, how)
    chosen = lists[path]
    _require_few_enough(len(chosen.entries), wanted)
    keys, rows = chosen.as_rows()
    table = from_rows([keys], rows, [f"record {number}" for number in range(1, len(rows) + 1)])
    # A list's key may tell the unit or the sign of a series, but "hours" only tells its step.
    said = (path,) if wanted.is_series and not units.in_header(path, units.TIME) else ()
    columns = [
        replace(
            each,
            names=(*each.names, each.label.rpartition(".")[2]),  # a nested key's last part
            statements=(*each.statements, *said) if each.kind == "number" else each.statements,
        )
        for each in table.columns
    ]
    return replace(table, columns=columns, titles=chosen.facts)


def from_frame(frame: Any, index_as: object = None) -> Table:
    """Return a DataFrame's rows that are not blank. The index becomes the column `index_as`."""
    filled = frame.astype(object).where(frame.notna(), "")
    rows, places = [], []
    for index, *cells in filled.itertuples(name=None):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
        if index_as in (None, "name") and all(map(fields.is_blank, cells)):
            continue
        rows.append(cells if index_as is None else [*cells, index])
        places.append(f"row {index!r}" if isinstance(index, str) else f"row {index}")
    stack = [[*frame.columns.get_level_values(level)] for level in range(frame.columns.nlevels)]
    if index_as is not None:
        stack[0].append(index_as)
    if rows and heading.are_units(rows[0][: frame.shape[1]]):
        stack.append(rows.pop(0)[: frame.shape[1]])
        del places[0]
    return from_rows(stack, rows, places)


def from_rows(
    stack: Sequence[Sequence[Any]], rows: Sequence[Sequence[Any]], places: Sequence[str]
) -> Table:
    """Return a table whose header is known."""
    columns = name_columns(stack, 0, _transposed(rows, len(stack[0])))
    return Table(columns, places, range(1, len(rows) + 1))


def filtered(table: Table, where: Mapping[str, str]) -> Table:
    """Keep the rows whose cell begins with the text, under each header that the table has."""
    for header, text in where.items():
        if not table.find(header):
            continue
        column = table.named("--where", header)
        beginning = text.strip().casefold()
        matching = {each for each in column.texts if each.casefold().startswith(beginning)}
        if not matching:
            raise InstanceError(
                f"no cell under {column.label!r} begins with {text!r}; "
                f"it holds {faults.quote_some(column.texts)}"
            )
        rows = [
            row
            for row, cell in enumerate(column.cells)
            if str(cell) in matching or table.places[row] in table.faults  # its cells are shifted
        ]
        notice(
            f"kept the {len(rows)} of {len(table.places)} rows in which {column.label!r} is "
            + faults.quote_some(sorted(matching))
        )
        table = replace(table.only_rows(rows), filters=(*table.filters, header))
    return table


def _choose(
    what: str, titles: Collection[str], fits: Mapping[str, bool], name: object, how: str
) -> str:
    """Return the sheet or list that is named, or else the only candidate that `fits`."""
    choice = f"choose one of {', '.join(map(repr, titles))} with {how}"
    if name is not None:
        for title in titles:
            if title.strip().casefold() == str(name).strip().casefold():
                return title
        raise NoTableError(f"there is no {what} {name!r}; {choice}")
    fitting = [title for title in fits if fits[title]]
    chosen, *others = fitting or fits
    if others:
        error = InstanceError if fitting else NoTableError
        raise error(f"several {what}s may be meant; {choice}")
    if len(fits) > 1:
        notice(f"read the {what} {chosen!r}; choose another with {how}")
    return chosen


def _content(lines: Iterable[Line]) -> list[Line]:
    return [line for line in lines if not sheet.is_comment(line[1])]


def _from_lines(
    lines: list[Line], wanted: Wanted, separator: str | None = None, is_complete: bool = True
) -> Table:
    """Frame the table in a sheet. Only text has a `separator`, and rows that can be ragged."""
    comments = [line for line in lines[:TOP_ROWS] if sheet.is_comment(line[1])]
    is_cut_short = len(lines) >= wanted.max_rows + 2 * TOP_ROWS
    _require_few_enough(len(lines) if is_cut_short else 0, wanted)
    lines = _content(lines)
    if wanted.is_series and (table := sideways.turned(lines, comments)):
        return replace(table, decimal_mark=sheet.usual_decimal_mark(separator or "\t"))
    found = heading.find(lines[:TOP_ROWS], wanted)
    if not found:
        names = "time and value" if wanted.is_series else ", ".join(NUMBER_FIELDS)
        raise NoTableError(f"there is no header; add a row that names the columns {names}")
    _require_few_enough(len(lines) - found.rows.stop, wanted)
    inside = extent.find(lines, found, wanted)
    stack = [lines[at][1] for at in found.rows]
    main = found.main - found.rows.start
    if not all(map(heading.are_units, stack[main + 1 :])):
        notice(f"read the rows down to row {lines[found.rows[-1]][0]} as one header")
    rows = [(f"row {lines[at][0]}", lines[at][1]) for at in inside.rows]
    if separator and len(stack) == 1 and _have_row_numbers(stack[0], rows):
        notice("each row begins with a number that has no header, which was left out")
        rows = [(place, cells[1:]) for place, cells in rows]
    width = _width(stack[main:], [cells for _, cells in rows], separator)
    if width * len(rows) - sum(len(cells) for _, cells in rows) > MAX_CELLS:
        raise InstanceError(f"{width} columns leave more empty cells than the limit of {MAX_CELLS}")
    shifted: dict[str, str] = {}
    if separator:
        is_complete = is_complete or len(lines) - 1 not in inside.rows[-1:]
        shifted = sheet.fill_rows(rows, width, separator, is_complete)
    upper = [lines[at] for at in found.rows[:main]]
    around = sorted([*comments, *inside.around[:_MOST_TITLES], *upper], key=lambda line: line[0])
    titles = [as_sentence(cells) for _, cells in around]
    cells = _transposed([cells for _, cells in rows], width)
    return Table(
        name_columns(stack, main, cells, titles),
        [place for place, _ in rows],
        [at - found.rows.stop + 1 for at in inside.rows],
        sheet.usual_decimal_mark(separator or "\t"),  # a workbook's text may have either mark
        shifted,
        titles,
        inside.blocks,
        max((len(row) - row.count("") for _, row in lines[:TOP_ROWS]), default=0),
    )


def _have_row_numbers(header: Sequence[Any], rows: Sequence[sheet.Row]) -> bool:
    """R writes no header over its row numbers, so that each header stands one column early.

    Only a first header of times shows that the extra cell is not a stray separator further on.
    """
    top = [cells for _, cells in rows[:TOP_ROWS]]
    has_extra = any(cells[-1] for cells in top if len(cells) > len(header))  # no mere separator
    if not has_extra or _TIME_WORDS.isdisjoint(fields.words(header[0])):
        return False
    numbers = {row[0] for _, row in rows if len(row) == len(header) + 1 and row[0].isdigit()}
    return len(numbers) == len(rows) and all(kind_of(cells[1]) in TIME_KINDS for cells in top)


def _require_few_enough(count: int, wanted: Wanted) -> None:
    if count > wanted.max_rows:
        raise InstanceError(f"there are more rows than the limit of {wanted.max_rows}")


def _width(
    header: Sequence[Sequence[Any]], rows: Sequence[Sequence[Any]], separator: str | None
) -> int:
    if not header:
        return Counter(map(len, rows)).most_common(1)[0][0]
    if separator:
        # Separators at the end of a header make no columns, unless some row is as long.
        named = max((at for row in header for at, cell in enumerate(row, 1) if cell), default=0)
        return min(max(map(len, header)), max(named, max(map(len, rows), default=0)))
    return max(map(len, [*header, *rows[:TOP_ROWS]]))  # a workbook's column may have no name


def _transposed(rows: Sequence[Sequence[Any]], width: int) -> list[Sequence[Any]]:
    columns: list[Sequence[Any]] = [*islice(zip_longest(*rows, fillvalue=""), width)]
    return columns + [[""] * len(rows)] * (width - len(columns))
