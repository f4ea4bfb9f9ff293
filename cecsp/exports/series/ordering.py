"""Putting the rows of a series in order, and refusing those that repeat a time or go back."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Final

from cecsp.exports.series.intervals import DAY, MINUTE, TimeKind
from cecsp.exports.series.series_rows import SeriesRow
from cecsp.exports.table import faults
from cecsp.exports.table.columns import Table, keeping_one
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice

_SORT: Final = "correct its day or its time, or sort the rows"
_ROWS_FOR_EACH_TEXT: Final = 2  # a column that sorts rows into groups repeats itself


def in_order(rows: list[SeriesRow], broken: dict[str, str], kind: TimeKind) -> list[SeriesRow]:
    """Settle each row's time. Return the rows that are in order, and add the others to `broken`."""
    steps = [b.options[0] - a.options[0] for a, b in pairwise(rows)]
    falls = sum(step < 0 for step in steps)
    if falls > 1 and len(steps) - falls < max(len(steps) / 10, 2 * (kind == "date")):
        notice("the newest row comes first, so the rows were read from the bottom")
        rows = rows[::-1]
    if kind == "clock":
        rows = _over_midnight(_sorted_if_one_day(rows))
    rows = _with_repeated_hours_apart(rows)
    kept: list[SeriesRow] = []
    last = -math.inf
    for at, row in enumerate(rows):
        row.time = row.options[0] if row.options[0] > last else row.options[-1]
        if row.time == last:
            broken[row.place] = f"{row.text} repeats the time of {kept[-1].place}; remove one"
        elif row.time < last:
            broken[row.place] = f"{row.text} is before {kept[-1].text} in {kept[-1].place}; {_SORT}"
        elif (
            at + 2 < len(rows)
            and last < rows[at + 1].options[-1] < rows[at + 2].options[-1] < row.time
        ):
            broken[row.place] = f"{row.text} is after the rows below it; {_SORT}"
        else:
            kept.append(row)
            last = row.time
    return kept


def _with_repeated_hours_apart(rows: list[SeriesRow]) -> list[SeriesRow]:
    """A file that is sorted by the clock has each time of the hour that repeats twice in a row."""
    apart = []
    for is_repeated, group in groupby(rows, key=lambda row: len(row.options) > 1):
        run = [*group]
        times = [row.written for row in run] if is_repeated else []
        if len(times) > 2 and times[::2] == times[1::2]:
            notice(f"from {run[0].place} on, each time stands twice; the first is the earlier")
            run = run[::2] + run[1::2]
        apart += run
    return apart


def _sorted_if_one_day(rows: list[SeriesRow]) -> list[SeriesRow]:
    """A tariff may list its bands by price, and not by time."""
    length = sum(row.ends[0] - row.options[0] for row in rows if row.ends)
    by_time = sorted(rows, key=lambda row: row.options[0])
    touch = all(a.ends and 0 <= b.options[0] - a.ends[0] <= MINUTE for a, b in pairwise(by_time))
    is_chained = all(
        a.ends and (b.options[0] - a.ends[0]) % DAY <= MINUTE for a, b in pairwise(rows)
    )
    return by_time if touch and not is_chained and 0 <= DAY - length <= MINUTE * len(rows) else rows


def _over_midnight(rows: list[SeriesRow]) -> list[SeriesRow]:
    """Move clock times to the next day, from where they begin anew."""
    shift = 0.0
    for before, row in pairwise(rows):
        time = row.options[0] + shift
        follows = any(0 <= time + DAY - end <= MINUTE for end in before.ends)
        if follows or before.options[0] - time >= DAY / 2:
            shift += DAY
        row.options, row.ends = [row.options[0] + shift], [end + shift for end in row.ends]
    return rows


def refuse_several_series(rows: Sequence[SeriesRow], others: Table) -> None:
    """Refuse rows that share their times, if blocks or one of the other columns tell them apart."""
    first: dict[object, SeriesRow] = {}
    pairs = [
        (first[row.written], row) for row in rows if first.setdefault(row.written, row) is not row
    ]
    pairs = [(a, b) for a, b in pairs if len(a.options) == 1]  # not the hour that repeats
    if not pairs:
        return
    one, other = pairs[0]
    cause = f"{other.place} has the time of {one.place}"
    numbers = others.of_kind("number") if 2 * len(pairs) >= len(rows) else []
    for column in [*others.of_kind("text", "weekdays", "date"), *numbers]:
        is_few = _ROWS_FOR_EACH_TEXT * len(column.texts) <= max(len(rows), 4)
        if is_few and all(column.cells[a.index] != column.cells[b.index] for a, b in pairs):
            advice = keeping_one(column)
            if column.kind == "number":
                advice += f". If it numbers the parts of an hour, {faults.WAY_OUT}"
            raise InstanceError(f"{cause}, and {column.label!r} tells them apart; {advice}")
    if others.blocks > 1:
        raise faults.beyond_options(f"{cause}, in one of {others.blocks} blocks under one header")
