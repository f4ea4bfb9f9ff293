"""A sheet that lies on its side: the times run along one row, and each row below is a series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Final

from cecsp.exports.cells.cell_kinds import TIME_KINDS, is_day, kind_of
from cecsp.exports.cells.lines import Line, as_sentence
from cecsp.exports.framing.headers import name_columns
from cecsp.exports.framing.heading import TOP_ROWS
from cecsp.exports.table.columns import Table
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice

_FEWEST_PERIODS: Final = 23
_MOST_HOURS: Final = 25


def turned(lines: Sequence[Line], comments: Sequence[Line]) -> Table | None:
    """Return the table with a column for each named row, or nothing if it is not of this form."""
    if len(lines) > TOP_ROWS:
        return None
    at = next((at for at, (_, cells) in enumerate(lines) if _times(cells)), None)
    if at is None or not lines[at + 1 :] or not all(_is_series(c) for _, c in lines[at + 1 :]):
        return None
    number, top = lines[at]
    times = _times(top)
    kind = kind_of(times[0])
    counted = "hour" if len(times) <= _MOST_HOURS else "period"
    header = [top[0] or (counted if kind == "number" else "time")]
    columns = [times]
    for row, cells in lines[at + 1 :]:
        values = _filled(cells[1:])
        # Which of the values belongs to which time would be a guess.
        if len(cells) <= len(times) or len(values) > len(times):
            raise InstanceError(
                f"row {row}: there are {len(values)} values under {len(times)} times; "
                "give a cell for each time"
            )
        header.append(cells[0])
        columns.append(list(cells[1 : len(times) + 1]))
    notice(f"read the times along row {number}, and each row below it as a column")
    around = sorted([*comments, *lines[:at]], key=lambda line: line[0])
    if kind != "date" and (day := _only_day(around, is_needed=kind == "number")):
        notice(f"took the day {day} from the title")
        header, columns = ["date", *header], [[day] * len(times), *columns]
    places = [f"column {column + 2}" for column in range(len(times))]
    table = Table(name_columns([header], 0, columns), places, range(1, len(times) + 1))
    return replace(table, titles=[as_sentence(cells) for _, cells in around])


def _filled(cells: Sequence[Any]) -> list[Any]:
    """Leave out the empty cells at the end."""
    last = max((at for at, cell in enumerate(cells) if cell != ""), default=-1)
    return list(cells[: last + 1])


def _times(cells: Sequence[Any]) -> list[Any]:
    """Return the times, or numbers of periods, that fill a row after its first cell."""
    if len(cells) <= _FEWEST_PERIODS or kind_of(cells[0]) not in ("text", "missing"):
        return []
    times = _filled(cells[1:])
    texts = [str(cell).removesuffix(".0") for cell in times]
    are_counted = any(texts == [*map(str, range(first, first + len(texts)))] for first in (0, 1))
    are_times = are_counted or all(kind_of(cell) in TIME_KINDS for cell in times)
    return times if are_times and len(times) >= _FEWEST_PERIODS else []


def _is_series(cells: Sequence[Any]) -> bool:
    kinds = {kind_of(cell) for cell in cells[1:]}
    return kind_of(cells[0]) == "text" and kinds - {"missing"} == {"number"}


def _only_day(titles: Sequence[Line], is_needed: bool) -> Any:
    """Return the day that has a cell to itself. One in a sentence may be the day of printing."""
    days = {c for _, cells in titles for c in cells if kind_of(c) == "date" and is_day(c)}
    if len(days) > 1 or (is_needed and not days):
        raise InstanceError(
            "it is not clear to which day the times belong; "
            "write that date, and no other, in a cell above them"
        )
    return next(iter(days), None)
