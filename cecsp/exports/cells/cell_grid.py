"""A worksheet's scattered cells as lines, with merged cells filled and empty columns closed up."""

from bisect import bisect_left, bisect_right
from typing import Any

from openpyxl.utils.cell import range_boundaries

from cecsp.exports.cells.lines import MAX_CELLS, Line
from cecsp.model.errors import InstanceError


class Grid:
    """The `lines` of the cells given by row and column, and the `columns` that hold something.

    `copying` names the merges that repeat a number or a date, or that cover another value.
    """

    def __init__(self, rows: dict[int, dict[int, Any]], merges: list[str]) -> None:
        self.columns: list[int] = sorted({column for cells in rows.values() for column in cells})
        self.copying: list[str] = []
        self._rows = rows
        self._numbers = list(rows)
        self._places = _places(self.columns)
        self._room = MAX_CELLS
        widths = [self._places[max(cells)] + 1 for cells in rows.values()]
        self._reserve(sum(widths))
        self.lines: list[Line] = [
            (number, self._spread(cells, width))
            for (number, cells), width in zip(rows.items(), widths, strict=True)
        ]
        for merge in merges:
            self._fill(merge)

    def _reserve(self, count: int) -> None:
        self._room -= count
        if self._room < 0:
            raise InstanceError(
                f"the sheet spreads over more than the limit of {MAX_CELLS:,} cells; "
                "copy the table to a sheet of its own"
            )

    def _spread(self, cells: dict[int, Any], width: int) -> list[Any]:
        line = [""] * width
        for column, value in cells.items():
            line[self._places[column]] = value
        return line

    def _fill(self, merge: str) -> None:
        """Copy a merge's first cell to those of its rows and columns that hold something."""
        left, top, right, bottom = range_boundaries(merge)
        left, top = left or 1, top or 1  # whole rows or columns, as in A:C, lack two bounds
        value = self._rows.get(top, {}).get(left)
        if value is None:
            return
        columns = self.columns[_between(self.columns, left, right)]
        lines = self.lines[_between(self._numbers, top, bottom)]
        if not columns or not lines:
            raise ValueError(f"the merged range {merge} runs backwards")
        places = [self._places[column] for column in columns]
        self._reserve(sum(len(places) + max(0, places[-1] - len(cells)) for _, cells in lines))
        covers = False
        for _, cells in lines:
            cells.extend([""] * (places[-1] + 1 - len(cells)))
            for place in places:
                covers = covers or cells[place] not in ("", value)
                cells[place] = value
        if covers or (len(lines) * len(places) > 1 and not isinstance(value, str)):
            self.copying.append(merge)


def _places(columns: list[int]) -> dict[int, int]:
    """Return each column's index in a line, in which any gap is one empty cell."""
    places: dict[int, int] = {}
    place = -2
    for column in columns:
        place += 1 if column - 1 in places else 2
        places[column] = place
    return places


def _between(numbers: list[int], first: int, last: int | None) -> slice:
    return slice(bisect_left(numbers, first), bisect_right(numbers, last) if last else None)
