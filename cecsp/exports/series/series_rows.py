"""The times in each row of a series."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from typing import Final

from cecsp.exports.cells.cell_kinds import kind_of
from cecsp.exports.dates import date_grammar, zones
from cecsp.exports.series.intervals import HOUR, TimeKind, seconds
from cecsp.exports.series.periods import Periods
from cecsp.exports.series.time_roles import Layout
from cecsp.exports.table.columns import Table
from cecsp.exports.table.reading import Reading
from cecsp.exports.table.timeline import Timeline, When, midnight
from cecsp.model.errors import InstanceError
from cecsp.model.instance import as_number
from cecsp.parsing import units
from cecsp.parsing.numbers import NumberReader
from cecsp.parsing.text import notice

_ANY_DAY: Final = datetime(1970, 1, 1)


@dataclass(slots=True)
class SeriesRow:
    """A row's time as written, the instants that it may stand for, and the one that it does."""

    index: int
    place: str
    written: datetime | float
    options: list[float]
    ends: list[float]
    value: float
    time: float
    closes_day: bool = False
    """Whether its 00:00 was found to stand for 24:00."""

    @property
    def is_dated(self) -> bool:
        return isinstance(self.written, datetime) and self.written.year != _ANY_DAY.year

    @property
    def text(self) -> str:
        """The time, for a message."""
        if not isinstance(self.written, datetime):
            return f"{self.written:.12g}"
        return str(self.written if self.is_dated else self.written.time())

    @property
    def end(self) -> float:
        """The first instant after the start that the end may stand for."""
        return min((each for each in self.ends if each > self.time), default=-math.inf)


class SeriesTimes:
    """Reads each row's time, and its end if it has one."""

    def __init__(
        self, table: Table, layout: Layout, field: str, reading: Reading, numbers: NumberReader
    ) -> None:
        self._places, self._numbers = table.places, numbers
        self.stamp, *ends = layout.whens
        self._end = ends[0] if ends else None
        self.kind: TimeKind = "clock" if self.stamp.time.kind == "clock" else "number"
        if self.stamp.is_dated:
            self.kind = "date"
        self.unit = "s"
        self.timeline = None
        if self.kind == "number":
            stated = self.stamp.time.stated_unit(units.TIME)
            self.unit = stated if stated in units.TIME else ""
        else:
            self.timeline = Timeline(table, layout.whens, reading, is_series=True)
        self._zone, self._end_zone = (
            self.timeline.zone(when) if self.timeline and self.kind == "date" else None
            for when in (self.stamp, self._end or self.stamp)
        )
        self._periods = None
        if self.stamp.day and self.stamp.time.kind == "number" and not self._end:
            is_end = None if layout.open_stamp else layout.has_only_ends
            self._periods = Periods(self.stamp, field, is_end, bool(self._zone))
        self._zoned: dict[bool, str] = {}  # the first row with a zone, and the first without

    @property
    def has_zone(self) -> bool:
        """Whether the dates are tied to UTC. They must all be, or none."""
        if len(self._zoned) > 1:
            cause = f"{self._zoned[True]} has an offset from UTC, and {self._zoned[False]} has none"
            raise InstanceError(f"{cause}; correct one, or {zones.ASK_ZONE}")
        return True in self._zoned

    def read(self, row: int, value: float) -> SeriesRow | None:
        """Return the row's times, or nothing for an empty row in the hour that is skipped."""
        if not self.timeline:
            ends = [self._number(self._end, row)] if self._end else []
            number = self._number(self.stamp, row)
            return SeriesRow(row, self._places[row], number, [number], ends, value, number)
        if self._periods and self.stamp.day:
            day = self.timeline.day(self.stamp, row, "the time")
            start = self._periods.start(day, row, self._zone)
        else:
            borrowed = _ANY_DAY if self.kind == "clock" else None
            start = self.timeline.moment(self.stamp, row, "the time", borrowed)
        if math.isnan(value) and zones.is_skipped(start, self._zone):
            return None
        self._zoned.setdefault(bool(start.tzinfo or self._zone), self._places[row])
        options = _instants(start, self._zone)
        if self._periods:
            ends = [each + self._periods.length.total_seconds() for each in options]
        else:
            ends = self._ends(self.timeline, self._end, row, start, options) if self._end else []
        return SeriesRow(row, self._places[row], start, options, ends, value, options[0])

    def move_closing_midnights(self, rows: Sequence[SeriesRow]) -> None:
        """Read 00:00 as 24:00 where it follows its own day's last step."""
        closing = [
            row
            for first, second, row in zip(rows, rows[1:], rows[2:], strict=False)
            if row.options[0] < second.options[0] and _closes_day(first, second, row)
        ]
        if not closing or self._end or self._periods or self.kind != "date":
            return
        uses = Counter(row.written for row in rows)
        if any(uses[row.written] > 1 for row in closing):  # the day has its 00:00 already
            return
        notice(f"00:00 follows its day's last time, as in {closing[0].place}, so it is 24:00")
        for row in closing:
            assert isinstance(row.written, datetime)
            row.written += date_grammar.DAY
            row.options, row.closes_day = _instants(row.written, self._zone), True

    def _ends(
        self, timeline: Timeline, when: When, row: int, start: datetime, options: list[float]
    ) -> list[float]:
        end = timeline.moment(when, row, "the end", midnight(start))
        self._zoned.setdefault(bool(end.tzinfo or self._end_zone), self._places[row])
        is_repeated = len(options) > 1
        lacks_day = not when.day and kind_of(when.time.cells[row]) != "date"
        back = timedelta(hours=1) if is_repeated else timedelta()  # 02:45 - 02:00
        if lacks_day and end <= start - back:
            end += date_grammar.DAY
        ends = _instants(end, self._end_zone)
        if is_repeated and not end.tzinfo:  # both rows of the hour say 02:00 - 03:00
            length = (end - start).total_seconds()
            ends += [each + length for each in options if 0 < length <= HOUR]
        return ends

    def _number(self, when: When, row: int) -> float:
        cell = when.time.cells[row]
        number = self._numbers.read(cell, "the time") if isinstance(cell, str) else cell
        return as_number(number, "the time")


def _closes_day(first: SeriesRow, second: SeriesRow, row: SeriesRow) -> bool:
    """Tell whether a row's midnight, a day later, is the next step after the two rows above it."""
    if not isinstance(row.written, datetime) or row.written.time() != time.min:
        return False
    step = second.options[0] - first.options[0]
    if not isinstance(second.written, datetime) or not 0 < step <= HOUR:
        return False
    following = second.written.replace(tzinfo=None) + timedelta(seconds=step)
    return following == row.written.replace(tzinfo=None) + date_grammar.DAY


def _instants(moment: datetime, zone: tzinfo | None) -> list[float]:
    """Return the seconds since 1970: twice in an hour that repeats."""
    if moment.tzinfo:
        return [seconds(moment)]
    on_the_clock = (moment - _ANY_DAY).total_seconds()
    offsets = zones.offsets(moment, zone)
    return [on_the_clock - each.total_seconds() for each in offsets] or [on_the_clock]
