"""Bringing a series to one value a row, with its day in one cell."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Final

from cecsp.exports.cells.cell_kinds import kind_of
from cecsp.exports.dates.date_grammar import read_date
from cecsp.exports.dates.weekdays import read_weekdays
from cecsp.exports.series.series_headers import MAX_ROWS
from cecsp.exports.table import faults
from cecsp.exports.table.columns import Column, Table
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, money, units
from cecsp.parsing.text import notice

_FEWEST_PERIODS: Final = 23
_NUMBERED: Final = re.compile(r"(?i)(?:h|he|hr|hour|hora|period|p|q)?[ _]?(\d{1,3})h?")
_RATE_WORDS: Final = re.compile(r"(?i)\b(rates?|prices?|tariff?|load|preis)\b")
_PARTS: Final = {
    "year": ("year", "jahr", "ano", "año"),
    "month": ("month", "monat", "mes"),
    "day": ("day", "tag", "dia", "día"),
    "hour": ("hour", "stunde", "hora"),
    "minute": ("minute", "min", "minuto"),
}


def reshaped(table: Table, field: str, named: str) -> Table:
    """Return the table in the long form. `named` is the header of the values, if one is given."""
    table = _with_days_filled_down(_with_joined_parts(table))
    if named and (chosen := table.find(named)):  # a column for one day stays on that day
        days = {each: day for each, day in _date_columns(table).items() if each in chosen}
        return _stacked(table, days, "date", named) if days else table
    if periods := _period_columns(table):
        return _stacked(table, periods, "period", field)
    if weekdays := _weekday_columns(table):
        return _stacked(table, weekdays, "days", field)
    days = _date_columns(table)
    have_one_unit = len({each.stated_unit(units.LOAD) for each in days}) == 1
    return _stacked(table, days, "date", field) if have_one_unit else table


def refuse_other_shapes(table: Table) -> None:
    """Say so if a table that could not be read has a shape that no option can state."""
    dates = [each for each in table.of_kind("date") if not each.holds_days]
    if dates or table.of_kind("clock", "interval"):
        return
    if table.most_cells - sum(bool(each.names) for each in table.columns) >= _FEWEST_PERIODS:
        raise faults.beyond_options("each day seems to have a row, under no header of times")
    parts = _parts(table)
    has_times = any("time" in "".join(each.words) for each in table.columns)
    if {"month", "day", "hour"} <= parts.keys() and "year" not in parts and not has_times:
        raise faults.beyond_options("the rows have a month and a day, but no year")


def _with_days_filled_down(table: Table) -> Table:
    """A merged cell that was saved as text gives the day only beside its first clock time."""
    if not table.of_kind("clock", "interval"):
        return table
    columns = [*table.columns]
    for column in table.of_kind("date"):
        if column.cells[0] != "" and "" in column.cells[1:2] and column.holds_days:
            notice(f"each day under {column.label!r} also holds for the empty cells below it")
            days = [*column.cells]
            for row in range(1, len(days)):
                days[row] = days[row] or days[row - 1]
            columns[column.at] = column.holding(days)
    return replace(table, columns=columns)


def _with_joined_parts(table: Table) -> Table:
    """Join the columns Year, Month and Day, and also Hour and Minute."""
    parts = _parts(table)
    if not {"year", "month", "day"} <= parts.keys():
        return table
    joined = [_joined([parts["year"], parts["month"], parts["day"]], "-")]
    if {"hour", "minute"} <= parts.keys():
        joined.append(_joined([parts["hour"], parts["minute"]], ":"))
    else:
        parts = {part: parts[part] for part in ("year", "month", "day")}
    return _renumbered(table, [*joined, *table.besides(parts.values())])


def _parts(table: Table) -> dict[str, Column]:
    return {
        part: column
        for part, names in _PARTS.items()
        for column in table.of_kind("number")
        if not column.plains.isdisjoint(names)
    }


def _joined(parts: Sequence[Column], mark: str) -> Column:
    rows = zip(*(each.cells for each in parts), strict=True)
    cells = [mark.join(str(cell).removesuffix(".0").zfill(2) for cell in row) for row in rows]
    label = mark.join(each.label for each in parts)
    statements = tuple(text for each in parts for text in each.statements)
    return Column(parts[0].at, label, cells, (label,), statements)


def _renumbered(table: Table, columns: Sequence[Column]) -> Table:
    return replace(table, columns=[replace(each, at=at) for at, each in enumerate(columns)])


def _period_columns(table: Table) -> dict[Column, str]:
    """Return the columns of a table with a row for each day, and each one's time or number."""
    numbers = table.of_kind("number", "missing")
    if len(numbers) < _FEWEST_PERIODS or not any(each.holds_days for each in table.columns):
        return {}
    headers = {each: fields.without_unit(each.names[0]) for each in numbers if each.names}
    times = {each: text for each, text in headers.items() if kind_of(text) in ("clock", "interval")}
    counted = {each: _NUMBERED.fullmatch(text) for each, text in headers.items()}
    ordinals = {each: found[1] for each, found in counted.items() if found}
    periods = times or ordinals
    return periods if len(periods) >= _FEWEST_PERIODS else {}


def _weekday_columns(table: Table) -> dict[Column, str]:
    """Return the columns of a tariff with a rate for some days in each, and each one's days."""
    named: dict[Column, str] = {}
    for column in table.of_kind("number"):
        for name in column.names:
            words = re.sub(r"\S*/\S*Wh|_", " ", _RATE_WORDS.sub("", fields.without_unit(name)))
            if read_weekdays(words.strip()):
                named.setdefault(column, words.strip())
    stated = {(c.stated_unit(units.LOAD), money.currency_in(" ".join(c.statements))) for c in named}
    return named if len(named) > 1 and len(stated) == 1 and not table.of_kind("date") else {}


def _date_columns(table: Table) -> dict[Column, str]:
    """Return the columns of a table with a column for each day, and their days, oldest first."""
    if table.of_kind("date") or not table.of_kind("clock", "interval"):
        return {}
    days = {
        each: written
        for each in table.of_kind("number")
        if each.names and (written := read_date(each.names[0])) and not written.clock
    }
    # Of two days in one month the later has the larger numbers, whichever their order is.
    falls = sum(b.numbers < a.numbers for a, b in pairwise(days.values()))
    in_order = reversed(days) if 2 * falls >= len(days) else days
    return {each: each.names[0] for each in in_order}


def _stacked(table: Table, times: dict[Column, str], key: str, field: str) -> Table:
    """Return a row for each cell. Its column's time goes under the header `key`."""
    columns, rows = [*times], range(len(table.places))
    if len(columns) * len(rows) > MAX_ROWS:
        raise InstanceError(f"there are more values than the limit of {MAX_ROWS}")
    notice(f"read headers such as {columns[0].label!r} as the time of the values below them")
    if key == "period":
        cells = [(row, each) for row in rows for each in _until_last_value(columns, row)]
    else:
        cells = [(row, each) for each in columns for row in rows]
    others = replace(table, columns=table.besides(times))
    others = others.only_rows([row for row, _ in cells])
    places = [f"{table.places[row]}, {column.label!r}" for row, column in cells]
    shifted = {
        place: table.faults[original]
        for place, original in zip(places, others.places, strict=True)
        if original in table.faults
    }
    values = [column.cells[row] for row, column in cells]
    added = [
        Column(0, key, [times[column] for _, column in cells], (key,)),
        Column(0, field, values, (field,), columns[0].statements),
    ]
    return _renumbered(replace(others, places=places, faults=shifted), [*others.columns, *added])


def _until_last_value(columns: list[Column], row: int) -> list[Column]:
    """Only the day on which the clocks go back fills the last columns."""
    filled = [at for at, each in enumerate(columns) if not fields.is_missing(each.cells[row])]
    return columns[: max(filled, default=-1) + 1]
