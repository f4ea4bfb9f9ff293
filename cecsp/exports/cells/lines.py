"""What every source of cells gives.

A cell is stripped text, with "" for an empty one, or a number, a `datetime`, a clock time as a
`time` or `timedelta`, or a `Formatted` number.
"""

from collections.abc import Sequence
from typing import Any, Final, NamedTuple

MAX_CELLS: Final = 20_000_000

Line = tuple[int, list[Any]]
"""A row that is not blank: its number as in a spreadsheet, and its cells."""


class Formatted(NamedTuple):
    """A workbook's number as it is shown, with the unit or currency that its format adds."""

    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.12g} {self.unit}"


def as_sentence(cells: Sequence[Any]) -> str:
    """Return a title or a legend as one line of text."""
    return ", ".join(dict.fromkeys(str(cell) for cell in cells if cell != ""))
