"""A table, and how it is saved: as CSV, as a workbook or as JSON records."""

import csv
import io
import json
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904


class Amount(NamedTuple):
    """A number that carries its unit in the cell."""

    number: float
    before: str
    after: str


@dataclass
class Column:
    header: str
    cells: list
    unit: str = ""  # for a row of units
    is_day: bool = False


@dataclass
class Table:
    """`field` is "tasks", or the option of `load` that takes the file."""

    field: str
    suffix: str
    columns: list[Column] = field(default_factory=list)
    has_names: bool = True
    groups: list[str] = field(default_factory=list)  # a row of the header, above the names
    above: list[list] = field(default_factory=list)
    below: list[list] = field(default_factory=list)
    # What the tests need to damage a series: its values, and the start of each row that counts.
    values: Column | None = None
    starts: list = field(default_factory=list)
    shows_missing_rows: bool = True

    def add(self, header, cells, **more):
        self.columns.append(Column(header, list(cells), **more))
        return self.columns[-1]

    def keep_rows(self, indices):
        """Keep these rows in this order. One may be named twice."""
        for column in self.columns:
            column.cells = [column.cells[index] for index in indices]
        if self.starts:
            self.starts = [self.starts[index] for index in indices]

    @property
    def rows(self):
        return [list(row) for row in zip(*(each.cells for each in self.columns), strict=True)]

    @property
    def top(self):
        """All the lines above the first row of values."""
        names = [each.header for each in self.columns] if self.has_names else []
        header = [self.groups, names, [each.unit for each in self.columns]]
        return [*self.above, *(line for line in header if any(line))]

    @property
    def lines(self):
        return [*self.top, *self.rows, *self.below]


def save(table, path, export):
    {".csv": _save_csv, ".xlsx": _save_workbook, ".json": _save_json}[table.suffix](
        table, path, export
    )


def as_text(cell, mark="."):
    if isinstance(cell, Amount):
        return cell.before + as_text(cell.number, mark) + cell.after
    if not isinstance(cell, float):
        return str(cell)
    whole, _, decimals = f"{cell:.9f}".rstrip("0").partition(".")
    if len(decimals) == 3 and whole != "0":
        decimals += "0"  # 1.250 might be a thousand times more
    return whole + mark + decimals if decimals else whole


def _save_csv(table, path, export):
    separator, mark = export.pick(
        "separator", {",.": 4, ";,": 3, ";.": 1, "\t.": 1, "\t,": 1, ",,": 1, "|.": 1}
    )
    lines = [[as_text(cell, mark) for cell in line] for line in table.lines]
    if export.chance("lines padded to one width", 0.3):
        width = max(map(len, lines))
        lines = [line + [""] * (width - len(line)) for line in lines]
    text = io.StringIO()
    if export.chance("sep= line", 0.05):
        text.write(f"sep={separator}\n")
    quoting = csv.QUOTE_ALL if export.chance("all quoted", 0.1) else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(lines)
    encoding = export.pick("encoding", {"utf-8": 6, "utf-8-sig": 2, "utf-16": 1, "cp1252": 1})
    path.write_text(text.getvalue(), encoding, newline=export.rng.choice(["\n", "\r\n"]))


def _save_json(table, path, export):
    def value(cell):
        return as_text(cell) if isinstance(cell, Amount) else cell

    headers = [column.header for column in table.columns]
    records = [dict(zip(headers, map(value, row), strict=True)) for row in table.rows]
    wrapped = {"meta": {"count": len(records)}, "items": records}
    path.write_text(json.dumps(wrapped if export.chance("wrapped", 0.5) else records), "utf-8")


def _save_workbook(table, path, export):
    book = openpyxl.Workbook()
    page = book.active
    if export.chance("1904 system", 0.3):
        book.epoch = CALENDAR_MAC_1904
    has_formats = export.chance("units as number formats", 0.5)
    for row, line in enumerate(table.lines, 1):
        for column, content in enumerate(line, 1):
            if content != "":
                _fill(page.cell(row, column), content, has_formats)
    if export.chance("merged cells", 0.5):
        _merge(page, table)
    if export.chance("a sheet of notes", 0.2):
        book.create_sheet("About", 0).append(["Made by the depot's office"])
    book.save(path)


def _fill(cell, content, has_formats):
    if not isinstance(content, Amount):
        cell.value = content
    elif not has_formats:
        cell.value = as_text(content)
    elif content.after == "%":
        cell.value, cell.number_format = content.number / 100, "0%"
    else:
        before = f'"{content.before}"' if content.before else ""
        cell.value, cell.number_format = content.number, f'{before}0.00"{content.after}"'


def _merge(page, table):
    """Merge each title across the table, each group over its columns, and each day downwards."""
    for row, line in enumerate(table.above, 1):
        if len(line) == 1:
            page.merge_cells(None, row, 1, row, len(table.columns))
    row = len(table.above) + 1
    for first, last in _runs(table.groups, 1):
        page.merge_cells(None, row, first, row, last)
    for number, column in enumerate(table.columns, 1):
        if column.is_day:
            for first, last in _runs(column.cells, len(table.top) + 1):
                page.merge_cells(None, first, number, last, number)


def _runs(cells, first):
    """Yield the first and last number of each run of several equal cells."""
    for _, run in groupby(cells):
        length = len(list(run))
        if length > 1:
            yield first, first + length - 1
        first += length
