"""The releases and deadlines of a table that gives them as dates or clock times."""

from collections.abc import Mapping
from datetime import datetime, timedelta, tzinfo
from typing import Any, Final

from cecsp.exports.cells.cell_kinds import kind_of
from cecsp.exports.dates import zones
from cecsp.exports.dates.date_grammar import DAY
from cecsp.exports.table.columns import Column, Table
from cecsp.exports.table.reading import Reading
from cecsp.exports.table.timeline import Timeline, When, midnight, read_clock
from cecsp.exports.tasks.task_headers import TIMES
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields
from cecsp.parsing.text import notice

HOUR: Final = timedelta(hours=1)
_ANY_DAY: Final = datetime(2000, 1, 1)


def time_columns(table: Table, columns: Mapping[str, Column], reading: Reading) -> dict[str, When]:
    """Return where each time of a task stands, with its default filled in."""
    whens = {}
    has_due = "penalty_after" in (*columns, *reading.defaults)
    for at, field in enumerate((*TIMES, "penalty_after") if has_due else TIMES, len(table.columns)):
        column = columns.get(field) or Column(at, field, [""] * len(table.places))
        if field in reading.defaults:
            column = column.filled_with(reading.defaults[field])
        whens[field] = When(column, columns.get(f"{field}_day"))
    return whens


class Windows:
    """Reads each row's window, and gives the origin from which the hours are counted."""

    def __init__(self, table: Table, whens: Mapping[str, When], reading: Reading) -> None:
        self._places, self._whens = table.places, whens
        self._is_dated = whens["release"].is_dated
        if not self._is_dated and (dated := [f for f, when in whens.items() if when.is_dated]):
            odd = next(cell for cell in whens["release"].time.cells if kind_of(cell) != "date")
            raise InstanceError(f"{dated[0]} has dates, so give a date for the release {odd!r}")
        self.timeline = Timeline(table, [*whens.values()], reading)
        self._zones = {f: self.timeline.zone(whens[f]) if self._is_dated else None for f in whens}
        self._shown: tzinfo | None = reading.zone or self._zones["release"]
        if self._shown is None:  # a DataFrame's dates bring their zone along
            cells = (
                cell for when in whens.values() for each in when.columns for cell in each.cells
            )
            brought = (getattr(cell, "tzinfo", None) for cell in cells)
            self._shown = next((zone for zone in brought if hasattr(zone, "key")), None)
        self._has_offsets: bool | None = None  # as the first date has
        self._unclear: dict[str, None] = {}
        self._morning = timedelta()  # until which tasks run that began the day before
        self._earliest = (DAY, "")

    def read(self, row: int) -> tuple[datetime, datetime]:
        """Return the release and the deadline."""
        start, end, is_next_day = self._start_and(row, "deadline")
        if is_next_day:
            self._morning = max(self._morning, end - midnight(end))
        elif not self._is_dated:
            self._earliest = min(self._earliest, (start - _ANY_DAY, self._places[row]))
        starts, ends = self._instants(start, row, "release"), self._instants(end, row, "deadline")
        if ends[-1] < starts[0]:
            raise InstanceError(f"deadline {end} is before release {start}; give a later deadline")
        return starts[0], min(each for each in ends if each >= starts[0])

    def due(self, row: int) -> datetime:
        """Return the time after which the row's penalty is paid. It is read as a deadline is."""
        _, due, _ = self._start_and(row, "penalty_after")
        return self._instants(due, row, "penalty_after")[0]

    def _start_and(self, row: int, field: str) -> tuple[datetime, datetime, bool]:
        """Return the release, a later time, and whether that was moved to the next day."""
        release, later = self._whens["release"], self._whens[field]
        start = self.timeline.moment(release, row, "release", None if self._is_dated else _ANY_DAY)
        day = start
        if release.time.kind == "clock":  # which may be 25:00, as in a bus timetable
            day -= read_clock(release.time.cells[row], "release", whole_hours=True)
        if later.time.at in self.timeline.zone_columns:
            day = day.replace(tzinfo=None)
        end = self.timeline.moment(later, row, field, midnight(day))
        has_day = later.day and not fields.is_blank(later.day.cells[row])
        lacks_day = not has_day and kind_of(later.time.cells[row]) != "date"
        is_next_day = lacks_day and end < start
        return start, end + DAY if is_next_day else end, is_next_day

    def _instants(self, moment: datetime, row: int, field: str) -> list[datetime]:
        zone = self._zones[field]
        if zones.is_skipped(moment, zone):
            raise InstanceError(
                f"{field} {moment} does not exist in {zone}, where the clocks go forward then; "
                "correct it or the timezone"
            )
        if self._has_offsets is None:
            self._has_offsets = bool(moment.tzinfo or zone)
        if self._has_offsets != bool(moment.tzinfo or zone):
            raise InstanceError(f"some dates have an offset and some do not; {zones.ASK_ZONE}")
        instants = zones.instants(moment, zone)
        if len(instants) > 1:
            self._unclear[self._places[row]] = None
        return instants

    def origin(self, first: datetime) -> datetime:
        """Return the midnight before the first release."""
        if not self._is_dated:
            return _ANY_DAY
        local = first.astimezone(self._shown) if first.tzinfo and self._shown else first
        return zones.instants(midnight(local), None)[0]

    def calendar(self, origin: datetime) -> dict[str, Any]:
        """Return the instance's fields that tie its hours to dates, and say what was unclear."""
        if self._unclear:
            notice(
                f"{', '.join(self._unclear)}: a time occurs twice, as the clocks go back; "
                "the first that fits was taken"
            )
        if self._earliest[0] < self._morning:
            notice(
                f"{self._earliest[1]} was put in the morning before the tasks that run past "
                "midnight; if it is the morning after, give dates, or write 0:30 as 24:30"
            )
        zone = getattr(self._shown, "key", None) if origin.tzinfo else None
        return {"origin": origin.isoformat(), "timezone": zone} if self._is_dated else {}
