"""The cells of an Excel workbook.

Neither library reads all ordinary workbooks rightly. python-calamine knows no number formats, so it
gives 0.4 for 40%, and an empty cell for a formula without a value. openpyxl finds no sheet in a
strict workbook, fails on one NaN, and sees merged cells only if it holds every cell in memory.

The modules that use openpyxl's helpers are imported late, since it takes long to load.
"""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Final

from cecsp.exports.cells.archive import Archive, is_set, reporting_damage
from cecsp.exports.cells.lines import Line
from cecsp.parsing.text import notice

if TYPE_CHECKING:
    from cecsp.exports.cells.cell_grid import Grid
    from cecsp.exports.cells.number_formats import Meaning
    from cecsp.exports.cells.worksheet import Worksheet

_MAX_NAMED: Final = 8
_RECALCULATE: Final = "open and save the workbook in a spreadsheet, and have it recalculate"


class Workbook:
    """An ``.xlsx`` file, with the `titles` of all its worksheets and of the `visible` ones."""

    def __init__(self, data: bytes) -> None:
        self.titles: list[str] = []
        self.visible: list[str] = []
        self._sheet_parts: dict[str, str] = {}
        with reporting_damage():
            self._archive = Archive(data)
            main = dict(self._archive.relationships("").values()).get("officeDocument")
            if main is None or not (book := self._archive.tree(main)).tag.endswith("}workbook"):
                raise ValueError("it holds no workbook")
            links = self._archive.relationships(main)
            for sheet in book.iterfind("{*}sheets/{*}sheet"):
                key = next((key for name, key in sheet.items() if name.endswith("}id")), "")
                if key and links[key].kind == "worksheet":  # not a chart or a macro
                    title = sheet.attrib["name"]
                    self._sheet_parts[title] = links[key].part
                    self.titles.append(title)
                    if sheet.get("state", "visible") == "visible":
                        self.visible.append(title)
        self._parts = dict(links.values())
        is_1904 = any(is_set(found, "date1904") for found in book.iterfind("{*}workbookPr"))
        self._epoch = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)
        self._stale = any(
            is_set(found, "fullCalcOnLoad") or found.get("calcOnSave") in ("0", "false")
            for found in book.iterfind("{*}calcPr")
        )

    def top(self, title: str, count: int) -> list[Line]:
        """Return the first rows of a sheet that are not blank, and give no notices."""
        _, grid = self._read(title, count)
        return grid.lines

    def lines(self, title: str, limit: int) -> list[Line]:
        """Return at most `limit` rows that are not blank, and tell of all that may surprise."""
        from openpyxl.utils.cell import get_column_letter

        sheet, grid = self._read(title, limit)
        hidden_columns = [
            column
            for column in grid.columns
            if any(column in hidden for hidden in sheet.hidden_columns)
        ]
        _tell("formulas have no stored value in {}; " + _RECALCULATE, sheet.uncalculated)
        _tell(
            "read the 0 that formulas store in {}, which may be a placeholder; " + _RECALCULATE,
            sheet.doubtful_zeros,
        )
        _tell("copied a number or date to each of the merged cells {}", grid.copying)
        _tell("the merged cells {} cover other values, which were not read", grid.covering)
        _tell("read hidden rows like the others: {}", _runs(sheet.hidden_rows, str))
        _tell("read hidden columns like the others: {}", _runs(hidden_columns, get_column_letter))
        return grid.lines

    def _read(self, title: str, limit: int) -> "tuple[Worksheet, Grid]":
        from cecsp.exports.cells.cell_grid import Grid
        from cecsp.exports.cells.worksheet import Worksheet

        part = self._sheet_parts[title]
        with reporting_damage():
            xml = self._archive.xml(part)
            sheet = Worksheet(xml, limit, self._strings, self._meanings, self._stale)
            return sheet, Grid(sheet.rows, sheet.merges)

    @cached_property
    def _strings(self) -> list[str]:
        from cecsp.exports.cells.worksheet import shared_strings

        part = self._parts.get("sharedStrings", "xl/sharedStrings.xml")
        return shared_strings(self._archive.xml(part)) if part in self._archive else []

    @cached_property
    def _meanings(self) -> "dict[int, Meaning]":
        from cecsp.exports.cells.number_formats import meanings_by_style

        part = self._parts.get("styles", "xl/styles.xml")
        if "styles" not in self._parts and part not in self._archive:
            return {}
        return meanings_by_style(self._archive.tree(part), self._epoch)


def _tell(message: str, places: list[str]) -> None:
    """Give a notice that names the first few places, if there are any."""
    if places:
        more = f" and {len(places) - _MAX_NAMED} more" if len(places) > _MAX_NAMED else ""
        notice(message.format(", ".join(places[:_MAX_NAMED]) + more))


def _runs(numbers: list[int], name: Callable[[int], str]) -> list[str]:
    """Write rising numbers as ranges.

    >>> _runs([2, 3, 4, 7], str)
    ['2-4', '7']
    """
    present = set(numbers)
    firsts = [number for number in numbers if number - 1 not in present]
    lasts = [number for number in numbers if number + 1 not in present]
    return [
        name(first) if first == last else f"{name(first)}-{name(last)}"
        for first, last in zip(firsts, lasts, strict=True)
    ]
