"""A series from a table of times and values, or of intervals and values."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median_low
from typing import Final, NamedTuple

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.sheet import Sheet
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables import faults, series_columns, units
from cecsp.instances.tables.moments import ASK_ZONE, Kind
from cecsp.instances.tables.reading import Reading
from cecsp.instances.tables.series_columns import Layout
from cecsp.instances.tables.series_rows import DAY, SeriesRow, SeriesSheet
from cecsp.model.errors import InstanceError

_SLACK: Final = 60  # seconds: an interval may end at 00:14 or 00:59


class Interval(NamedTuple):
    """One row of a series."""

    place: str
    start: float
    end: float
    value: float


@dataclass(frozen=True)
class Readings:
    """A whole series, without a gap. Dates are seconds since 1970, and clock times since 0:00."""

    intervals: list[Interval]
    kind: Kind
    has_zone: bool
    label: str
    unit: str
    time_unit: str


def read(sheet: Sheet, name: str, reading: Reading, dated: bool = True) -> Readings:
    """Return the series, or raise one `InstanceError` that names every faulty row.

    For tasks that are `dated`, numbers may count a spreadsheet's days or Unix time.
    """
    if not sheet.rows:
        raise InstanceError("there are no values; add a row for each below the header")
    layout = series_columns.find(sheet, name, reading)
    table = SeriesSheet(_trimmed(sheet, layout), layout, name, reading, dated)
    rows, broken = table.read_rows()
    rows = _in_order(rows, broken, table.kind)
    step = _usual_step(rows)
    _find_gaps(rows, step, broken, table.kind)
    if broken:
        message = faults.summary({p: broken[p] for p, _ in sheet.rows if p in broken})
        if table.kind == "date" and not table.has_zone and len(broken) < 5:
            message += f"\nIf the clocks change there, {ASK_ZONE}"
        raise InstanceError(message)
    at_ends = layout.start is None
    if step and not (at_ends or rows[0].ends or f"{name}_start" in reading.columns):
        at_ends = table.marks_ends(step)
    is_energy = table.unit in units.ENERGY and name == "base_load"
    if is_energy and not (rows[0].ends or (step and len(rows) > 2)):
        raise InstanceError(
            f"{layout.value.label!r} is energy, but the rows are not evenly spaced, so their "
            "lengths are not known; add a column of ends, or give power"
        )
    intervals = _intervals(rows, step, at_ends, table.kind)
    time_unit = table.time_unit if table.kind == "number" else "s"
    label = layout.value.label
    return Readings(intervals, table.kind, table.has_zone, label, table.unit, time_unit)


def _trimmed(sheet: Sheet, layout: Layout) -> Sheet:
    """Leave out a total, and the rows at either end that have no value yet."""
    filled = [
        index
        for index, (_, cells) in enumerate(sheet.rows)
        if not fields.is_missing(cells[layout.value.at])
        and not any(isinstance(c, str) and c.strip(":").casefold() in fields.TOTALS for c in cells)
    ]
    return replace(sheet, rows=sheet.rows[filled[0] : filled[-1] + 1]) if filled else sheet


def _in_order(rows: list[SeriesRow], broken: dict[str, str], kind: Kind) -> list[SeriesRow]:
    """Settle each row's time, and return the rows that are in order."""
    falls = sum(b.options[0] < a.options[0] for a, b in pairwise(rows))
    if falls > 1 and falls > 0.9 * (len(rows) - 1):
        notice("the newest row comes first, so the rows were read from the bottom")
        rows = rows[::-1]
    kept: list[SeriesRow] = []
    shift, follows_fault = 0.0, False
    for index, row in enumerate(rows):
        last = kept[-1].time if kept else -math.inf
        if kind == "clock":
            fall = last - shift - row.options[0]
            if fall >= DAY / 2 or (kept and row.options[0] + shift + DAY in kept[-1].ends):
                shift += DAY
            row.options, row.ends = [row.options[0] + shift], [end + shift for end in row.ends]
        row.time = next((each for each in row.options if each > last), row.options[-1])
        ahead = [each.options[-1] for each in rows[index + 1 : index + 3] if kind != "clock"]
        if row.time == last:
            broken[row.place] = f"{row.text} repeats the time of {kept[-1].place}; remove one"
        elif row.time < last:
            fix = "correct it, or sort the rows"
            if kind == "date" and re.search(r" 00:00:00", row.text) and row.time + DAY > last:
                fix = "if it is the midnight that ends this day, give it the next day's date"
            before = kept[-1]
            broken[row.place] = f"{row.text} is before {before.text} in {before.place}; {fix}"
        elif len(ahead) == 2 and last < ahead[0] < ahead[1] < row.time:
            broken[row.place] = f"{row.text} is after the rows below it; correct it, or sort them"
        else:
            row.follows_fault |= follows_fault
            kept.append(row)
        follows_fault = row.place in broken
    return kept


def _usual_step(rows: list[SeriesRow]) -> float | None:
    """Return the time between rows, if they are readings at even steps and not a tariff's."""
    steps = [b.time - a.time for a, b in pairwise(rows)]
    if not steps:
        return None
    step = median_low(steps)
    return (
        step if 3 * sum(abs(each - step) <= step / 9 for each in steps) > 2 * len(steps) else None
    )


def _find_gaps(
    rows: list[SeriesRow], step: float | None, broken: dict[str, str], kind: Kind
) -> None:
    slack = 0 if kind == "number" else _SLACK
    for row in rows:
        if row.ends and max(row.ends) <= row.time:
            broken[row.place] = f"the interval from {row.text} ends before it starts; correct it"
    for before, row in pairwise(rows):
        if row.follows_fault or before.place in broken:
            continue
        if before.ends:
            gap = min((row.time - end for end in before.ends), key=abs)
            if abs(gap) <= 1e-9 * (row.time - before.time) or 0 < gap <= slack:
                continue
        elif not step or (gap := row.time - before.time - step) < 0.9 * step:
            continue
        size = f"{abs(gap):g}" if kind == "number" else f"{abs(gap) / 3600:g} h"
        broken[row.place] = (
            f"there is a gap of {size} before {row.text}; add the missing rows"
            if gap > 0
            else f"the interval from {row.text} overlaps {before.place} by {size}; correct one"
        )


def _intervals(
    rows: list[SeriesRow], step: float | None, at_ends: bool, kind: Kind
) -> list[Interval]:
    times = [row.time for row in rows]
    if rows[-1].ends:
        end = min(each for each in rows[-1].ends if each > times[-1])
        rest = 0 if kind == "number" else -end % 900
        times.append(end + rest if rest <= _SLACK else end)
    elif at_ends:
        times.insert(0, times[0] - (step or (times[1] - times[0] if times[1:] else DAY)))
    elif step and len(rows) > 2:
        times.append(times[-1] + step)
    elif kind == "clock":
        times.append(max(times[0] + DAY, times[-1]))
    elif kind == "date" and len(rows) > 1:
        notice("each value holds until the next row, and the last for a day or the longest step")
        times.append(times[-1] + max(DAY, *(b - a for a, b in pairwise(times))))
    else:
        times.append(math.inf)
    spans = zip(rows, pairwise(times), strict=True)
    return [Interval(row.place, start, end, row.value) for row, (start, end) in spans]
