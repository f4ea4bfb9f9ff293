"""The cells of an Excel workbook.

Neither library reads all ordinary workbooks rightly. python-calamine knows no number formats, so it
gives 0.4 for 40%, and an empty cell for a formula without a value. openpyxl finds no sheet in a
strict workbook, fails on one NaN, and sees merged cells only if it holds every cell in memory.
"""

from datetime import datetime
from typing import Final

from cecsp.exports.cells.archive import Archive, is_set, reporting_damage
from cecsp.exports.cells.cell_grid import Grid
from cecsp.exports.cells.lines import Line
from cecsp.exports.cells.number_formats import meanings_by_style
from cecsp.exports.cells.worksheet import Worksheet, shared_strings
from cecsp.parsing.text import notice

_MAX_NAMED: Final = 8
_RECALCULATE: Final = (
    "formulas have no stored value, or a 0 that may stand for none, in {}; "
    "open and save the workbook in a spreadsheet, and have it recalculate"
)


class Workbook:
    """An ``.xlsx`` file, with the part of each of its `sheets` by title, and the `visible` ones."""

    def __init__(self, data: bytes) -> None:
        self.sheets: dict[str, str] = {}
        self.visible: list[str] = []
        with reporting_damage():
            self._archive = archive = Archive(data)
            main = dict(archive.relationships("").values()).get("officeDocument")
            if main is None or not (book := archive.tree(main)).tag.endswith("}workbook"):
                raise ValueError("it holds no workbook")
            links = archive.relationships(main)
            for sheet in book.iterfind("{*}sheets/{*}sheet"):
                key = next((key for name, key in sheet.items() if name.endswith("}id")), "")
                kind, part = links[key] if key else ("", "")
                if kind == "worksheet":  # not a chart or a macro
                    title = sheet.attrib["name"]
                    self.sheets[title] = part
                    if sheet.get("state", "visible") == "visible":
                        self.visible.append(title)
            parts = dict(links.values())
            strings = parts.get("sharedStrings", "xl/sharedStrings.xml")
            self._strings = shared_strings(archive.xml(strings)) if strings in archive else []
            is_1904 = any(is_set(found, "date1904") for found in book.iterfind("{*}workbookPr"))
            epoch = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)
            styles = parts.get("styles", "xl/styles.xml")
            has_styles = "styles" in parts or styles in archive
            self._meanings = meanings_by_style(archive.tree(styles), epoch) if has_styles else {}
        self._stale = any(
            is_set(found, "fullCalcOnLoad") or found.get("calcOnSave") in ("0", "false")
            for found in book.iterfind("{*}calcPr")
        )

    def lines(self, title: str, limit: int, quietly: bool = False) -> list[Line]:
        """Return at most `limit` rows that are not blank, and tell of all that may surprise."""
        with reporting_damage():
            xml = self._archive.xml(self.sheets[title])
            sheet = Worksheet(xml, limit, self._strings, self._meanings, self._stale)
            grid = Grid(sheet.rows, sheet.merges)
        if not quietly:
            _tell(_RECALCULATE, sheet.uncalculated)
            _tell("copied the first value to each of the merged cells {}", grid.copying)
            _tell("read hidden rows like the others: {}", [*map(str, sheet.hidden_rows)])
        return grid.lines


def _tell(message: str, places: list[str]) -> None:
    """Give a notice that names the first few places, if there are any."""
    if places:
        more = f" and {len(places) - _MAX_NAMED} more" if len(places) > _MAX_NAMED else ""
        notice(message.format(", ".join(places[:_MAX_NAMED]) + more))
