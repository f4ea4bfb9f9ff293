"""The dates and clock times of one table, for tasks and series alike."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, Final, NamedTuple

from cecsp.exports.cells.cell_kinds import kind_of
from cecsp.exports.dates import date_grammar, zones
from cecsp.exports.dates.date_grammar import Written
from cecsp.exports.table import beside, date_order
from cecsp.exports.table.columns import Column, Table
from cecsp.exports.table.reading import Reading
from cecsp.parsing import fields
from cecsp.parsing.text import notice, unreadable

_A_DATE: Final = "a date and time, such as 2026-03-02 18:30"
_YEAR_FIRST: Final = re.compile(r"\d{4}-")
_YEARS: Final = range(1901, 9000)  # beyond them are marks for "never"
_YEARS_WITHOUT_CENTURY: Final = range(2, 100)  # the year 1 is such a mark too


class When(NamedTuple):
    """The column that gives a time, and the one that gives its day if that stands apart."""

    time: Column
    day: Column | None = None

    @property
    def columns(self) -> list[Column]:
        """Both, or the only one."""
        return [each for each in (self.day, self.time) if each]

    @property
    def is_dated(self) -> bool:
        """Whether the times have days."""
        return self.day is not None or self.time.kind == "date"


def midnight(moment: datetime) -> datetime:
    """Return the start of the moment's day."""
    return datetime.combine(moment.date(), time(), moment.tzinfo)


def read_clock(cell: Any, field: str, whole_hours: bool = False) -> timedelta:
    """Return a time of day as the time since midnight. Beside a day, `whole_hours` count too."""
    if isinstance(cell, timedelta):
        return cell
    text = str(cell)
    clock = date_grammar.read_clock(text)
    if clock is None and whole_hours and (whole := re.fullmatch(r"(\d\d?)(\.0)?", text)):
        return timedelta(hours=int(whole[1]))
    if clock is None:
        raise unreadable(cell, field, "a time of day, such as 18:30")
    return clock


class Timeline:
    """Reads a table's dates, which together decide their order, and knows their zones."""

    def __init__(
        self, table: Table, whens: Sequence[When], reading: Reading, is_series: bool = False
    ) -> None:
        self._table, self._user_zone = table, reading.zone
        self._written: dict[str, Written | None] = {}
        self._has_added_century = False
        columns = [column for when in whens for column in when.columns if column.kind != "clock"]
        days = self._open_days(columns)
        self._order = reading.date_order
        if days and not self._order:
            statements = [text for column in columns for text in column.statements]
            has_full_days = is_series and len(set(map(str, whens[0].time.cells))) > 2
            has_full_days = has_full_days and len(table.places) > 2 * len(days)
            self._order = date_order.decide(days, [*statements, *table.titles], has_full_days)
        self._announce(days, columns)
        self._stated = {when.time.at: self._stated_zone(when) for when in whens}
        self.zone_columns = {
            when.time.at: column for when in whens if (column := self._zone_column(when))
        }
        for label in {column.label for column in self.zone_columns.values()}:
            notice(f"read the zone of the times from {label!r}")
        # One header may speak for both columns, and a title for all.
        self._fallback = self._user_zone or next(filter(None, self._stated.values()), None)
        if not any(self._stated.values()) and (titled := self._zone_in_titles()):
            self._stated = dict.fromkeys(self._stated, titled)

    def _open_days(self, columns: Sequence[Column]) -> dict[Written, str]:
        """Read each text once. Return the days whose order is open, with their first places."""
        days: dict[str, tuple[Written, str]] = {}
        for place, *cells in zip(self._table.places, *(c.cells for c in columns), strict=True):
            for cell in cells:
                if not isinstance(cell, str) or cell in self._written or _YEAR_FIRST.match(cell):
                    continue
                written = self._written[cell] = date_grammar.read_date(cell)
                if written and written.open_mark:
                    days.setdefault(written.day_text, (written, place))
        return dict(days.values())

    def _announce(self, days: dict[Written, str], columns: Sequence[Column]) -> None:
        short = next((day for day in days if day.has_short_year), None)
        if short and self._order != "year-first":
            notice(f"{short.day_text} was read year last; if not, add --date-order year-first")
        if days and any(isinstance(cell, date) for each in columns for cell in each.cells):
            day, place = next(iter(days.items()))
            notice(
                f"{place}: {day.day_text} is text among dates; check that the spreadsheet "
                "has not swapped day and month in the others"
            )

    def _stated_zone(self, when: When) -> tzinfo | None:
        for column in reversed(when.columns):
            for text in column.statements:
                if stated := zones.in_header(text):
                    return self._settled(stated, repr(column.label))
        return None

    def _zone_in_titles(self) -> tzinfo | None:
        for line in self._table.titles:
            if stated := zones.in_title(line):
                zone = self._settled(stated, repr(line[:80]))
                if zone is stated:
                    notice(f"took the zone {zone} from {line[:80]!r}")
                return zone
        return None

    def _settled(self, stated: zones.Stated, source: str) -> tzinfo | None:
        """Return the zone, or the user's in place of letters that could name several."""
        if not isinstance(stated, str):
            return stated
        zone = self._user_zone
        outcome = f"{zone} was taken" if zone else f"that may be several, so {zones.ASK_ZONE}"
        notice(
            f"{source} names the zone {stated}, but {outcome}. "
            "For one offset all year, add it to the header, as in (UTC-5)"
        )
        return None

    def _zone_column(self, when: When) -> Column | None:
        column = beside.zone_column(self._table, when.time)
        if not column or self._stated[when.time.at] or when.time.has_offsets:
            return None
        stated = zones.in_cell(column.texts[0])
        if len(column.texts) == 1 and isinstance(stated, str) and self._user_zone is None:
            self._settled(stated, repr(column.label))
            return None  # all the times are on one clock, whichever it is
        return column

    def zone(self, when: When) -> tzinfo | None:
        """Return the zone of the times that bring none of their own."""
        column = self.zone_columns.get(when.time.at)
        only = zones.in_cell(column.texts[0]) if column and len(column.texts) == 1 else None
        return only if isinstance(only, tzinfo) else self._stated[when.time.at] or self._fallback

    def describe(self, when: When) -> str:
        """Return in a few words how the times were read."""
        if not when.is_dated:
            return "clock times"
        if when.time.has_offsets:
            return "dates with their own offsets"
        if when.time.at in self.zone_columns:
            return f"dates in the zone under {self.zone_columns[when.time.at].label!r}"
        zone = self.zone(when)
        return f"dates in {zone}" if zone else "dates without a zone"

    def moment(self, when: When, row: int, field: str, day: datetime | None = None) -> datetime:
        """Return a row's time. A clock time without a day of its own is put on `day`."""
        cell = when.time.cells[row]
        own_day = when.day.cells[row] if when.day else ""
        if when.day and (day is None or not fields.is_blank(own_day)):
            moment = self.day(when, row, field) + read_clock(cell, field, whole_hours=True)
        elif day and (when.time.kind != "date" or kind_of(cell) == "clock"):
            moment = day + read_clock(cell, field, whole_hours=when.time.kind == "number")
        else:
            moment = self._date(cell, field)
        if self.zone_columns and not moment.tzinfo and when.time.at in self.zone_columns:
            return self._in_zone_of_row(moment, when, row, field)
        return moment

    def day(self, when: When, row: int, field: str) -> datetime:
        """Return the midnight that begins a row's day, for times that have a column of days."""
        assert when.day
        return midnight(self._date(when.day.cells[row], f"the day of {field}"))

    def _in_zone_of_row(self, moment: datetime, when: When, row: int, field: str) -> datetime:
        column = self.zone_columns[when.time.at]
        cell = str(column.cells[row]).removesuffix(".0")
        stated = zones.in_cell(cell)
        if not stated:
            raise unreadable(cell, f"the zone of {field}", "one such as Europe/Oslo or +01:00")
        if isinstance(stated, tzinfo) and len(column.texts) == 1:
            return moment  # `zone` gives it, and so an hour that repeats stays open
        return self._in_zone(moment, stated, f"{moment} {cell}", field)

    def _date(self, cell: Any, field: str) -> datetime:
        moment = None
        if isinstance(cell, str):
            moment = date_grammar.read_iso(cell) or self._from_text(cell, field)
        elif isinstance(cell, datetime):
            moment = datetime.combine(cell.date(), cell.timetz())  # not pandas' subclass
        elif isinstance(cell, date):
            moment = datetime.combine(cell, time())
        if moment and moment.year in _YEARS_WITHOUT_CENTURY:
            moment = moment.replace(year=self._with_century(moment.year))
        if moment is None or moment.year not in _YEARS:
            raise unreadable(cell, field, _A_DATE)
        return moment

    def _with_century(self, year: int) -> int:
        if not self._has_added_century:
            self._has_added_century = True
            notice(f"dates in years such as {year:04} were read as in {2000 + year}")
        return 2000 + year

    def _from_text(self, text: str, field: str) -> datetime | None:
        written = self._written.get(text) or date_grammar.read_date(text)
        if not written:
            return None
        year, month, day = written.numbers
        if written.open_mark and not (self._order == "year-first" and written.has_short_year):
            first, second, year = written.numbers
            month, day = (first, second) if self._order == "month-first" else (second, first)
        if written.has_short_year:
            year += 2000
        elif year in _YEARS_WITHOUT_CENTURY:
            year = self._with_century(year)
        try:
            start = datetime(year, month, day)
        except ValueError:
            return None
        if year not in _YEARS or written.weekday not in (None, start.weekday()):
            return None
        moment = start + written.clock if written.clock else start
        return self._in_zone(moment, written.zone, text, field) if written.zone else moment

    def _in_zone(self, moment: datetime, zone: zones.Stated, text: str, field: str) -> datetime:
        if not isinstance(zone, str):
            return moment.replace(tzinfo=zone)
        if local := zones.with_letters(moment, zone, self._user_zone):
            return local
        raise unreadable(text, field, f"{_A_DATE}, or the --timezone in which it is {zone}")
