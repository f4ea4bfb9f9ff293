"""Which columns of a table hold a series' times and values."""

import re
from collections.abc import Sequence
from typing import Any, Final, NamedTuple

from cecsp.exports import counts, faults
from cecsp.exports.cells.cell_kinds import TIME_KINDS, split_number
from cecsp.exports.columns import Column, Table, option
from cecsp.exports.dates import date_grammar, zones
from cecsp.exports.reading import Reading
from cecsp.exports.series import periods, series_headers
from cecsp.exports.timeline import When
from cecsp.exports.words import says_end, says_start
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice, unreadable

_WHOLE_HOUR: Final = re.compile(r"([01]?\d|2[0-4])(\.0)?")
_MOST_CHOICES: Final = 3
_COUNTED_ROWS: Final = 20


class Layout(NamedTuple):
    """The columns of a series. It has starts, ends or both, and a tariff may have weekdays."""

    start: When | None
    end: When | None
    weekdays: Column | None
    value: Column

    @property
    def whens(self) -> list[When]:
        """The starts and the ends, or the only times."""
        return [each for each in (self.start, self.end) if each]

    @property
    def columns(self) -> list[Column]:
        """All that are used."""
        times = [column for when in self.whens for column in when.columns]
        return [*times, *filter(None, [self.weekdays]), self.value]


def named_values(field: str, reading: Reading) -> Any:
    """Return the header that the user gave for the values, or for their running totals."""
    plain, total = reading.columns.get(field), reading.columns.get(f"{field}_total")
    if plain and total and fields.plain(plain) != fields.plain(total):
        raise InstanceError(f"give --column {field} or --column {field}_total, and not both")
    return total or plain


def find(table: Table, field: str, reading: Reading, dated: bool) -> Layout:
    """Return the columns that the user named, or else the only ones that can be meant.

    For tasks that are `dated`, numbers may count a spreadsheet's days or Unix time.
    """
    start, end = (
        table.named(key, reading.columns[key]) if reading.columns.get(key) else None
        for key in (f"{field}_start", f"{field}_end")
    )
    named = named_values(field, reading)
    value = table.named(field, named) if named else None
    free = [each for each in table.columns if not value or each.at != value.at]
    if dated:
        free = [_as_days(each) for each in free]
    if any(each.holds_days for each in free):
        free = [_as_clocks(each) for each in free]
    days = [each for each in free if each.holds_days]
    weekdays = next((each for each in free if each.kind == "weekdays"), None)
    if not (start or end):
        start, end = _start_and_end(_time_columns(free, days, weekdays, table), table, field)
    times = [each for each in (start, end) if each]
    if not times:  # a rate for each day of the week
        times = [start := Column(len(table.columns), "0:00", ["0:00"] * len(table.places))]
    stamps = _as_times(times, dated, bool(weekdays) and not days)
    if stamps[0].kind == "interval" and len(stamps) == 2:
        stamps[0] = _halves(stamps[0])[0]
    elif stamps[0].kind == "interval":
        start, end = stamps = [*_halves(stamps[0])]
    whens = [When(each, _day_of(each, days)) for each in stamps]
    if len(whens) == 2 and whens[0].day is whens[1].day:
        whens[1] = When(whens[1].time)  # so an interval may run past midnight
    if whens[0].is_dated or whens[0].time.kind != "clock":
        weekdays = None
    taken = {column.at for when in whens for column in when.columns}
    others = [each for each in free if each.kind == "number" and each.at not in taken]
    value = value or _value(others, table, field, reading)
    _announce(value, [each for each in others if each.at != value.at], field, bool(named))
    if field in reading.defaults:
        value = _filled(value, reading.defaults[field])
    return Layout(whens[0] if start else None, whens[-1] if end else None, weekdays, value)


def _filled(column: Column, default: Any) -> Column:
    if missing := sum(map(fields.is_missing, column.cells)):
        notice(f"took the default {default} for {missing} missing values of {column.label!r}")
    return column.holding([default if fields.is_missing(cell) else cell for cell in column.cells])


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
    unread = [each for each in free if each.kind == "text" and _is_time(each)]
    if unread and not days and not named:
        raise unreadable(
            unread[0].sample[0], repr(unread[0].label), "times such as 2026-03-02 18:30"
        )
    if not days and not numbers:
        raise InstanceError(f"no column holds times, such as 2026-03-02 18:30. {table.listing}")
    if days:
        return periods.numbering_columns(numbers, days[0]) or days
    return named or numbers[:1]


def _is_time(column: Column) -> bool:
    is_named = not column.plains.isdisjoint(series_headers.TIMES)
    has_unit = units.known(fields.unit(column.label)) in units.TIME
    return is_named or has_unit or says_start(column) or says_end(column)


def _start_and_end(
    times: list[Column], table: Table, field: str
) -> tuple[Column | None, Column | None]:
    ends = [each for each in times if says_end(each) and each.kind != "interval"]
    starts = [each for each in times if each not in ends]
    on_two_clocks = len({str(_zone_of(each)) for each in starts}) > 1
    if len(times) == 2 and not ends and not on_two_clocks and _are_chained(*times):
        return times[0], times[1]
    starts, ends = _most_telling(starts), _most_telling(ends)
    if len(starts) > 1 or len(ends) > 1:
        _refuse_times(table, field, starts if len(starts) > 1 else ends)
    return next(iter(starts), None), next(iter(ends), None)


def _zone_of(column: Column) -> zones.Stated | None:
    return next(filter(None, map(zones.in_header, column.statements)), None)


def _most_telling(times: list[Column]) -> list[Column]:
    """Of the same times on several clocks, keep those whose zone is known."""
    zoned = [each for each in times if _zone_of(each) or each.has_offsets]
    local = [each for each in times if "local" in each.words]
    return zoned[:1] or local or [*filter(says_start, times)] or times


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


def _refuse_times(table: Table, field: str, rivals: Sequence[Column]) -> None:
    part = "end" if says_end(rivals[0]) else "start"
    choices = " or ".join(option(f"{field}_{part}", each.label) for each in rivals[:_MOST_CHOICES])
    raise InstanceError(
        f"it is not clear which column holds the times; add {choices}. {table.listing}"
    )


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


def _value(numbers: list[Column], table: Table, field: str, reading: Reading) -> Column:
    numbers = [each for each in numbers if not _is_serial_number(each)] or numbers
    if len(numbers) == 1:
        return numbers[0]
    likely = [each for each in numbers if _may_give(each, field)]
    produced = [each for each in likely if series_headers.says_generation(each.label)]
    if field == "generation":
        likely = produced or likely
    elif field == "base_load" and reading.generation is not None:
        likely = [each for each in likely if each not in produced]
    if len(likely) == 1:
        return likely[0]
    if not numbers:
        raise InstanceError(f"no column holds numbers beside the times. {table.listing}")
    if field == "base_load":
        likely = [each for each in likely if each not in produced]
    choices = " or ".join(option(field, each.label) for each in (likely or numbers)[:_MOST_CHOICES])
    raise InstanceError(
        f"it is not clear which column holds the values; add {choices}. {table.listing}"
    )


def _is_serial_number(column: Column) -> bool:
    """Tell a key or a count of the rows. A meter's number is long, and hardly changes."""
    if column.words[-1:] == ["id"]:
        return True
    top = [str(cell) for cell in column.cells[:_COUNTED_ROWS]]
    is_count = any(top == [str(first + row) for row in range(len(top))] for first in (0, 1))
    if is_count and column.at == 0 and not column.names:
        return True
    texts = set(map(str, column.sample))
    is_long = all(re.fullmatch(r"\d{7,}", text) for text in texts)
    return is_long and 4 * len(texts) <= len(column.sample) and not column.stated_unit(units.LOAD)


def _may_give(column: Column, field: str) -> bool:
    if not column.plains.isdisjoint(series_headers.VALUES[field]):
        return True
    in_cell = split_number(column.sample[0])[1]
    is_money = series_headers.says_money(column) or in_cell not in ("", "%", *units.SIZES)
    if field == "prices":
        return is_money
    return not is_money and (column.stated_unit(units.LOAD) or in_cell) in units.LOAD


def _announce(value: Column, unused: Sequence[Column], field: str, is_named: bool) -> None:
    if is_named and field != "prices":  # another register may belong to the same load
        unused = [each for each in unused if _may_give(each, field)]
    if unused and not (is_named and field == "prices"):
        others = faults.quote_some([each.label for each in unused])
        notice(f"read {field} from {value.label!r}, and not from {others}")
