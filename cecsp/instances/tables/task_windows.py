"""The releases and deadlines of a table that gives them as dates or clock times."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta, tzinfo
from typing import Any, Final

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables import moments
from cecsp.instances.tables.columns import Column
from cecsp.instances.tables.moments import ASK_ZONE, DAY, DateReader
from cecsp.instances.tables.reading import Reading
from cecsp.instances.tables.units import TIMES
from cecsp.model.errors import InstanceError

HOUR: Final = timedelta(hours=1)
_ANY_DAY: Final = datetime(2000, 1, 1)

Record = tuple[str, dict[str, Any]]
"""Where a row stands, and its cell for each field."""


class Windows:
    """Reads each row's window, and gives the origin from which the hours are counted."""

    def __init__(
        self, records: Sequence[Record], columns: Mapping[str, Column], reading: Reading
    ) -> None:
        self._kinds = {f: moments.usual_kind([row[f] for _, row in records]) for f in TIMES}
        self._is_dated = self._kinds["release"] == "date" or "release_day" in columns
        if not self._is_dated and (self._kinds["deadline"] == "date" or "deadline_day" in columns):
            raise InstanceError("the deadlines have dates, but the releases do not; give them too")
        stated = {f: moments.zone_in(columns[f].label) if f in columns else None for f in TIMES}
        self._zones = {
            field: (stated[field] or reading.zone or stated[other]) if self._is_dated else None
            for field, other in (TIMES, TIMES[::-1])
        }
        self._shown: tzinfo | None = reading.zone or self._zones["release"]
        keys = [*TIMES, *(key for key in columns if key.endswith("_day"))]
        cells = [(place, row[key]) for place, row in records for key in keys]
        if self._shown is None:  # a DataFrame's dates bring their zone along
            zones = (getattr(cell, "tzinfo", None) for _, cell in cells)
            self._shown = next((zone for zone in zones if hasattr(zone, "key")), None)
        self._dates = DateReader(cells, reading.date_order, reading.zone)
        self._has_offsets: bool | None = None
        self._unclear: list[str] = []
        self._morning = timedelta()  # until which tasks run that began the day before
        self._earliest = (DAY, "")

    def read(self, place: str, row: Mapping[str, Any]) -> tuple[datetime, datetime]:
        """Return the release and the deadline."""
        start, _ = self._on_the_clock(row, "release", None if self._is_dated else _ANY_DAY)
        day = start
        if self._kinds["release"] == "clock":  # which may be 25:00, as in a bus timetable
            day -= moments.read_clock(row["release"], "release")
        end, lacks_day = self._on_the_clock(row, "deadline", _midnight(day))
        if lacks_day and end < start:
            end += DAY
            self._morning = max(self._morning, end - _midnight(end))
        elif not self._is_dated:
            self._earliest = min(self._earliest, (start - _ANY_DAY, place))
        starts, ends = self._instants(start, "release"), self._instants(end, "deadline")
        if self._has_offsets is None:
            self._has_offsets = bool(starts[0].tzinfo)
        if {bool(starts[0].tzinfo), bool(ends[0].tzinfo)} != {self._has_offsets}:
            raise InstanceError(f"some dates have an offset from UTC and some do not; {ASK_ZONE}")
        if ends[-1] < starts[0]:
            raise InstanceError(f"deadline {end} is before release {start}; give a later deadline")
        ends = [each for each in ends if each >= starts[0]]
        if len(starts) > 1 or len(ends) > 1:
            self._unclear.append(place)
        return starts[0], ends[0]

    def _on_the_clock(
        self, row: Mapping[str, Any], field: str, day: datetime | None
    ) -> tuple[datetime, bool]:
        """Return the moment, and whether it had to borrow the `day`."""
        cell, own_day = row[field], row.get(f"{field}_day", "")
        if not fields.is_blank(own_day) or (field == "release" and "release_day" in row):
            day = _midnight(self._dates.read(own_day, f"the day of {field}"))
            return day + moments.read_clock(cell, field), False
        if day and (self._kinds[field] != "date" or moments.kind_of(cell) == "clock"):
            return day + moments.read_clock(cell, field), True
        return self._dates.read(cell, field), False

    def _instants(self, moment: datetime, field: str) -> list[datetime]:
        zone = self._zones[field]
        if moments.is_skipped(moment, zone):
            raise InstanceError(
                f"{field} {moment} does not exist in {zone}, where the clocks go forward then; "
                "correct it or the timezone"
            )
        return moments.instants(moment, zone)

    def origin(self, first: datetime) -> datetime:
        """Return the midnight before the first release."""
        if not self._is_dated:
            return _ANY_DAY
        local = first.astimezone(self._shown) if first.tzinfo and self._shown else first
        return moments.instants(_midnight(local), None)[0]

    def calendar(self, origin: datetime) -> dict[str, Any]:
        """Return the instance's fields that tie its hours to dates, and say what was unclear."""
        if self._unclear:
            notice(
                f"{', '.join(self._unclear)}: a time occurs twice, as the clocks go back; "
                "the first was taken"
            )
        if self._earliest[0] < self._morning:
            notice(
                f"{self._earliest[1]} was put in the morning before the tasks that run past "
                "midnight; if it is the morning after, give dates, or write 0:30 as 24:30"
            )
        zone = getattr(self._shown, "key", None) if origin.tzinfo else None
        return {"origin": origin.isoformat(), "timezone": zone} if self._is_dated else {}


def _midnight(moment: datetime) -> datetime:
    return datetime.combine(moment.date(), time(), moment.tzinfo)
