"""The times and the value in each row of a series."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain
from statistics import median_low
from typing import Any, Final

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.numbers import NumberReader
from cecsp.instances.parsing.sheet import Sheet
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables import columns, counts, moments, units
from cecsp.instances.tables.moments import ASK_ZONE, DateReader, Kind
from cecsp.instances.tables.reading import Reading
from cecsp.instances.tables.series_columns import Layout, split_range, split_value
from cecsp.model.errors import InstanceError
from cecsp.model.instance import as_number

DAY: Final = 86400.0
_ANY_DAY: Final = datetime(1970, 1, 1)


@dataclass
class SeriesRow:
    """A row's time, on its own clock, and the instants which that may stand for."""

    place: str
    text: str
    value: float
    options: list[float]
    ends: list[float] = field(default_factory=list)
    time: float = math.nan
    follows_fault: bool = False


def seconds(moment: datetime) -> float:
    """Return the seconds since 1970. A date without a zone counts as one in UTC."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _hour_as_clock(cell: Any) -> Any:
    whole = re.fullmatch(r"(\d\d?)(\.0)?", str(cell))
    return f"{whole[1]}:00" if whole else cell


class SeriesSheet:
    """A sheet, with what its columns as a whole say about each cell."""

    def __init__(
        self, sheet: Sheet, layout: Layout, name: str, reading: Reading, dated: bool
    ) -> None:
        self._sheet, self._layout, self._name = sheet, layout, name
        self.stamp = layout.start or layout.end or layout.value
        self._times = [split_range(cell) for cell in sheet.cells(self.stamp.at)]
        if layout.start and layout.end:
            ends = sheet.cells(layout.end.at)
            self._times = [[each[0], end] for each, end in zip(self._times, ends, strict=True)]
        if layout.day:
            self._times = [[*map(_hour_as_clock, each)] for each in self._times]
        self._width = median_low(map(len, self._times))
        usual = moments.usual_kind([each[0] for each in self._times]) or "number"
        self.time_unit = units.in_header(self.stamp.label, units.TIME)
        may_count = dated and usual == "number" and not self.time_unit
        if may_count and (dates := counts.from_counts([*chain(*self._times)])):
            each_date = iter(dates)
            self._times = [[next(each_date) for _ in row] for row in self._times]
            usual = moments.usual_kind(dates) or usual
        self.kind: Kind = "date" if layout.day else usual
        self._zone = moments.zone_in(self.stamp.label) or reading.zone
        self._days = sheet.cells(layout.day.at) if layout.day else [None] * len(sheet.rows)
        rows = zip(sheet.rows, self._times, self._days, strict=True)
        cells = [(place, cell) for (place, _), times, day in rows for cell in (*times, day)]
        if layout.day:  # with the time beside it, a day shows that it has many rows
            pairs = zip(sheet.rows, self._days, self._times, strict=True)
            cells = [(row[0], f"{day} {times[0]}") for row, day, times in pairs]
        self._dates = DateReader(cells, reading.date_order, reading.zone, series=True)
        self._values = [split_value(cell, name) for cell in sheet.cells(layout.value.at)]
        texts = [cell for cell, _ in self._values]
        if self.kind == "number":
            texts += [cell for _, cell in cells]
        self._numbers = NumberReader((t for t in texts if isinstance(t, str)), *sheet.decimal_mark)
        kind = units.ENERGY if name == "prices" else units.POWER | units.ENERGY
        after = Counter(unit for _, unit in self._values if unit in kind)
        self.unit = units.in_header(layout.value.label, kind) or max(
            after, key=after.__getitem__, default=""
        )
        self._zoned: set[bool] = set()
        self._clock: list[datetime] = []

    @property
    def has_zone(self) -> bool:
        """Whether the dates are tied to UTC."""
        return True in self._zoned

    def read_rows(self) -> tuple[list[SeriesRow], dict[str, str]]:
        """Return the rows that can be read, and the fault of each other row."""
        rows, broken, follows_fault = [], {}, False
        for index, (place, _) in enumerate(self._sheet.rows):
            try:
                if place in self._sheet.faults:
                    raise InstanceError(self._sheet.faults[place])
                if row := self._row(place, index):
                    row.follows_fault, follows_fault = follows_fault, False
                    rows.append(row)
            except InstanceError as error:
                broken[place], follows_fault = str(error), True
        if len(self._zoned) > 1:
            raise InstanceError(f"some dates have an offset from UTC and some do not; {ASK_ZONE}")
        if not rows and not broken:
            raise InstanceError("there are no values; add a row for each below the header")
        return rows, broken

    def _row(self, place: str, index: int) -> SeriesRow | None:
        cells, (cell, unit) = self._times[index], self._values[index]
        if len(cells) != self._width:
            raise InstanceError("times and intervals are mixed; give one or the other")
        if self.kind == "number":
            start, *ends = (self._number(each, "the time") for each in cells)
            row = SeriesRow(place, f"{start:.12g}", 0, [start], ends)
        else:
            moment = self._moment(cells[0], self._days[index])
            zone = self._zone if self.kind == "date" else None
            if moments.is_skipped(moment, zone) and fields.is_missing(cell):
                return None
            row = self._dated_row(place, moment, cells[1:], zone)
        if unit and (unit in units.ENERGY, unit in units.POWER) != (
            self.unit in units.ENERGY,
            self.unit in units.POWER,
        ):
            raise InstanceError(f"the value is in {unit}, unlike the others; correct it")
        row.value = units.convert(self._number(cell, "the value"), unit, self.unit)
        return row

    def _dated_row(self, place: str, start: datetime, ends: list[Any], zone: Any) -> SeriesRow:
        options = moments.instants(start, zone)
        self._zoned.add(bool(options[0].tzinfo))
        self._clock.append(start)
        text = str(start.time() if self.kind == "clock" else start)
        row = SeriesRow(place, text, 0, [*map(seconds, options)])
        for cell in ends:
            is_clock = moments.kind_of(cell) == "clock"
            end = self._moment(cell, start if is_clock else None)
            if is_clock and end <= start and len(options) == 1:
                end += moments.DAY
            row.ends = [*map(seconds, moments.instants(end, zone))]
            if len(options) > 1 and not end.tzinfo:  # both rows of the hour say 02:00 - 03:00
                row.ends += [each + (end - start).total_seconds() for each in row.options]
        return row

    def _moment(self, cell: Any, day: Any) -> datetime:
        if self.kind == "date" and day is None:
            return self._dates.read(cell, "the time")
        day = _ANY_DAY if self.kind == "clock" else self._dates.read(day, "the day")
        return day.replace(hour=0, minute=0, second=0) + moments.read_clock(cell, "the time")

    def _number(self, cell: Any, what: str) -> float:
        return as_number(self._numbers.read(cell, what) if isinstance(cell, str) else cell, what)

    def marks_ends(self, step: float) -> bool:
        """Tell whether the times end their intervals, as a meter's from 00:15 to 24:00 do."""
        header = self._sheet.header[self.stamp.at]
        if self._clock and step < DAY:
            first, last = (
                seconds(each.replace(tzinfo=None)) % DAY
                for each in (self._clock[0], self._clock[-1])
            )
            if {first, last} == {step, 0} and (len(self._clock) + 4) * step >= DAY - 3600:
                other = columns.option(f"{self._name}_start", header)
                notice(f"the times run to midnight, so each ends its interval; if not, add {other}")
                return True
        if self._name == "base_load" and self.unit in units.ENERGY:
            other = columns.option(f"{self._name}_end", header)
            notice(
                f"each time was read as the start of its interval; if it is the end, add {other}"
            )
        return False
