"""Which columns of a table hold a series' times."""

import re
from collections.abc import Sequence
from typing import Any, Final, NamedTuple

from cecsp.exports.cells.cell_kinds import TIME_KINDS
from cecsp.exports.dates import date_grammar, zones
from cecsp.exports.series import periods, series_headers
from cecsp.exports.table import counts
from cecsp.exports.table.columns import Column, Table, option
from cecsp.exports.table.reading import Reading
from cecsp.exports.table.timeline import When
from cecsp.exports.table.words import says_end, says_start
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units

_WHOLE_HOUR: Final = re.compile(r"([01]?\d|2[0-4])(\.0)?")


class Layout(NamedTuple):
    """The times of a series: its starts and its ends, or only one of them."""

    whens: list[When]
    has_only_ends: bool
    open_stamp: Column | None
    """The only column of times, unless it is said to hold starts or ends."""
    weekdays: Column | None
    numbers: list[Column]
    """The other columns that hold numbers."""

    @property
    def columns(self) -> list[Column]:
        """All that are used."""
        times = [column for when in self.whens for column in when.columns]
        return [*times, *filter(None, [self.weekdays])]


def find(table: Table, free: Sequence[Column], field: str, reading: Reading, dated: bool) -> Layout:
    """Return the columns that the user named, or else the only `free` ones that can be meant.

    For tasks that are `dated`, numbers may count a spreadsheet's days or Unix time.
    """
    if dated:
        free = [_as_days(each) for each in free]
    if any(each.holds_days for each in free):
        free = [_as_clocks(each) for each in free]
    days = [each for each in free if each.holds_days]
    weekdays = next((each for each in free if each.kind == "weekdays"), None)
    start, end = (
        table.named(key, reading.columns[key]) if reading.columns.get(key) else None
        for key in (f"{field}_start", f"{field}_end")
    )
    if not (start or end):
        start, end = _start_and_end(_time_columns(free, days, weekdays, table), field)
    if not (start or end):  # a rate for each day of the week
        start = Column(len(table.columns), "0:00", ["0:00"] * len(table.places))
    times = _as_times([each for each in (start, end) if each], dated, bool(weekdays) and not days)
    whens = _whens(times, days)
    if whens[0].is_dated or whens[0].time.kind != "clock":
        weekdays = None
    taken = {column.at for when in whens for column in when.columns}
    numbers = [each for each in free if each.kind == "number" and each.at not in taken]
    stamp, is_alone = whens[0].time, len(whens) == 1
    is_start = reading.columns.get(f"{field}_start") or says_start(stamp)
    open_stamp = stamp if is_alone and start and not is_start else None
    return Layout(whens, is_alone and not start, open_stamp, weekdays, numbers)


def _whens(times: list[Column], days: Sequence[Column]) -> list[When]:
    """Split a column of intervals, and give each column of times its days."""
    if times[0].kind == "interval":
        starts, ends = _halves(times[0])
        times = [starts, *(times[1:] or [ends])]
    whens = [When(each, _day_of(each, days)) for each in times]
    if len(whens) == 2 and whens[0].day is whens[1].day:
        whens[1] = When(whens[1].time)  # so an interval may run past midnight
    return whens


def _as_days(column: Column) -> Column:
    """Read 20260328 as a day, under a header that says so."""
    is_named = {"date", "day", "datum", "dato"}.intersection(column.words)
    has_digits = all(re.fullmatch(r"20\d{6}(\.0)?", str(cell)) for cell in column.sample)
    return counts.as_times([column])[0] if is_named and has_digits and column.sample else column


def _as_clocks(column: Column) -> Column:
    """Read 0830 and 08.30 beside a day as clock times, under a header that says so."""
    has_unit = column.stated_unit(units.TIME) in units.TIME  # 08.50 h is half past eight
    is_named = column.kind == "number" and _is_time(column) and not has_unit
    has_digits = all(re.fullmatch(r"\d\d\.?\d\d", str(cell)) for cell in column.sample)
    return counts.as_times([column])[0] if is_named and has_digits else column


def _time_columns(
    free: Sequence[Column], days: list[Column], weekdays: Column | None, table: Table
) -> list[Column]:
    """Return the columns that may hold the times, of the most telling kind that there is."""
    times = [each for each in free if each.kind in TIME_KINDS and each not in days]
    times = [each for each in times if len(set(map(str, each.sample))) > 1] or times
    times = [each for each in times if each.kind == "interval"] or times
    if any(each.kind == "date" for each in times):  # which a clock time only repeats
        times = [each for each in times if each.kind == "date" or says_end(each)]
    numbers = [each for each in free if each.kind == "number"]
    named = [each for each in numbers if _is_time(each)]
    if times or (weekdays and not days):
        return times or named
    if days:
        return periods.numbering_columns(numbers, days[0]) or days
    unread = [str(each.sample[0]) for each in free if each.kind == "text" and _is_time(each)]
    if not named and (unread or not numbers):
        found = f", and {unread[0]!r} is none" if unread else ""
        raise InstanceError(f"no column holds times like 2026-03-02 18:30{found}. {table.listing}")
    return named or numbers[:1]


def _is_time(column: Column) -> bool:
    is_named = not column.plains.isdisjoint(series_headers.TIMES)
    has_unit = units.known(fields.unit(column.label)) in units.TIME
    return is_named or has_unit or says_start(column) or says_end(column)


def _start_and_end(times: list[Column], field: str) -> tuple[Column | None, Column | None]:
    ends = [each for each in times if says_end(each) and each.kind != "interval"]
    starts = [each for each in times if each not in ends]
    on_two_clocks = len({str(_zone_of(each)) for each in starts}) > 1
    if len(times) == 2 and not ends and not on_two_clocks and _are_chained(*times):
        return times[0], times[1]
    starts, ends = _most_telling(starts), _most_telling(ends)
    if len(starts) > 1 or len(ends) > 1:
        part, rivals = ("start", starts) if len(starts) > 1 else ("end", ends)
        choices = " or ".join(option(f"{field}_{part}", each.label) for each in rivals)
        raise InstanceError(f"it is not clear which column holds the times; add {choices}")
    return next(iter(starts), None), next(iter(ends), None)


def _zone_of(column: Column) -> zones.Stated | None:
    return next(filter(None, map(zones.in_header, column.statements)), None)


def _most_telling(times: list[Column]) -> list[Column]:
    """Of the same times on several clocks, keep those on the first clock whose zone is known."""
    zoned = [each for each in times if _zone_of(each) or each.has_offsets]
    if zoned:
        times = [each for each in zoned if _clock_of(each) == _clock_of(zoned[0])]
        return [*filter(says_start, times)] or [*filter(_is_time, times)] or times
    local = [each for each in times if "local" in each.words]
    return local or [*filter(says_start, times)] or times


def _clock_of(column: Column) -> object:
    written = date_grammar.read_date(str(column.sample[0])) if column.sample else None
    return _zone_of(column) or (written and written.zone)


def _are_chained(first: Column, second: Column) -> bool:
    """Tell whether each interval ends where the next begins, which holds in any language."""
    starts, ends = ([_time_of_day(cell) for cell in each.cells[:3]] for each in (first, second))
    if first.kind == "number" or None in (*starts, *ends):
        return [*first.cells[1:3]] == [*second.cells[:-1][:2]]
    return any(
        all(((a or 0) - (b or 0)) % 86400 <= 60 for a, b in zip(later, earlier, strict=True))
        for later, earlier in ((starts[1:], ends[:-1]), (starts[:-1], ends[1:]))
    )


def _time_of_day(cell: Any) -> float | None:
    written = date_grammar.read_date(str(cell))
    clock = written.clock if written else date_grammar.read_clock(str(cell))
    return None if clock is None else clock.total_seconds()


def _as_times(times: list[Column], dated: bool, is_weekly: bool) -> list[Column]:
    """Read numbers as dates or clock times, if they are."""
    if any(each.kind != "number" for each in times):
        return times
    if is_weekly and all(_WHOLE_HOUR.fullmatch(text) for each in times for text in each.texts):
        return [c.holding([f"{str(n).removesuffix('.0')}:00" for n in c.cells]) for c in times]
    has_unit = times[0].stated_unit(units.TIME) in units.TIME
    return counts.as_times(times) if dated and not has_unit else times


def _halves(column: Column) -> tuple[Column, Column]:
    """Split the intervals. A cell that is none has no end, and so is a fault."""
    split = {text: date_grammar.split_interval(text) or (text, "") for text in column.texts}
    pairs = [split.get(str(cell), (cell, "")) for cell in column.cells]
    return column.holding([a for a, _ in pairs]), column.holding([b for _, b in pairs])


def _day_of(times: Column, days: Sequence[Column]) -> Column | None:
    """Return the nearest column of days before these clock times, or else after them."""
    if times.kind == "date":
        return None
    days = [each for each in days if each.at != times.at]
    days = [each for each in days if says_end(each) == says_end(times)] or days
    days = [each for each in days if len(each.texts) > 1] or days
    before = [each for each in days if each.at < times.at]
    return before[-1] if before else next(iter(days), None)
