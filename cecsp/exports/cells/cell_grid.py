"""A worksheet's scattered cells as lines, with merged cells filled and empty columns closed up."""

from bisect import bisect_left, bisect_right
from typing import Any

from openpyxl.utils.cell import range_boundaries

from cecsp.exports.cells.lines import MAX_CELLS, Line
from cecsp.model.errors import InstanceError


class Grid:
    """The `lines` of the cells given by row and column.

    `copying` names the merges that repeat a number or a date, or that cover another value.
    """

    def __init__(self, rows: dict[int, dict[int, Any]], merges: list[str]) -> None:
        self.copying: list[str] = []
        self._rows = rows
        self._numbers = list(rows)
        self._columns = sorted({column for cells in rows.values() for column in cells})
        # The column after each filled one has a place too, so that any gap is one empty cell.
        kept = sorted({*self._columns, *(column + 1 for column in self._columns)})
        self._places = {column: place for place, column in enumerate(kept)}
        self._room = MAX_CELLS
        self.lines: list[Line] = [(number, self._spread(cells)) for number, cells in rows.items()]
        for merge in merges:
            self._fill(merge)

    def _reserve(self, count: int) -> None:
        self._room -= count
        if self._room < 0:
            raise InstanceError(
                f"the sheet spreads over more than the limit of {MAX_CELLS:,} cells; "
                "copy the table to a sheet of its own"
            )

    def _spread(self, cells: dict[int, Any]) -> list[Any]:
        line = [""] * (self._places[max(cells)] + 1)
        self._reserve(len(line))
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
        columns = self._columns[_between(self._columns, left, right)]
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


def _between(numbers: list[int], first: int, last: int | None) -> slice:
    return slice(bisect_left(numbers, first), bisect_right(numbers, last) if last else None)
