"""Hours or shorter periods that are numbered beside a day: 0 to 23, 1 to 24, 1 to 48."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, Final

from cecsp.exports.dates import zones
from cecsp.exports.dates.date_grammar import DAY
from cecsp.exports.table.columns import Column, option
from cecsp.exports.table.timeline import When
from cecsp.exports.table.words import says_end, says_start
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice, unreadable

_HOUR: Final = re.compile(r"(delivery)?hours?(ending|beginning|ofday)?|he|stunde|h?ora|heure|uur")
_WHOLE: Final = re.compile(r"(\d{1,3})(\.0)?")
_PER_DAY: Final = (24, 48, 96, 288)


def numbering_columns(numbers: Sequence[Column], day: Column) -> list[Column]:
    """Return the columns that number the periods of each day: by their header, or their cells."""
    whole = [each for each in numbers if all(_number(cell) is not None for cell in each.sample)]
    named = [each for each in whole if _is_hour(each) or says_start(each) or says_end(each)]
    counting = named or [each for each in whole if _counts_whole_days(each, day)][:1]
    if not counting and 2 * len(day.texts) < len(day.cells):
        for each in numbers:
            runs = _by_day(each, day).values()
            if runs and all(min(run) < 2 and _is_run(run) for run in runs):
                raise _unknown_length(each, max(map(max, runs)))
    return counting


def _unknown_length(column: Column, highest: int) -> InstanceError:
    return InstanceError(
        f"{column.label!r} counts up to {highest} in a day, so its periods have no known "
        "length; give a whole day, or clock times"
    )


def _is_hour(column: Column) -> bool:
    has_word = "hour" in column.words or "hours" in column.words
    return has_word or any(map(_HOUR.fullmatch, column.plains))


def _number(cell: Any) -> int | None:
    found = _WHOLE.fullmatch(str(cell))
    return int(found[1]) if found else None


def _by_day(column: Column, day: Column) -> dict[str, list[int]]:
    numbers = defaultdict(list)
    for key, cell in zip(day.cells, column.cells, strict=True):
        if (number := _number(cell)) is not None:
            numbers[str(key)].append(number)
    return numbers


def _counts_whole_days(column: Column, day: Column) -> bool:
    days = [sorted(set(numbers)) for numbers in _by_day(column, day).values()]
    return any(len(each) in _PER_DAY and each[0] < 2 and _is_run(each) for each in days)


def _is_run(numbers: Sequence[int]) -> bool:
    return sorted(numbers) == [*range(min(numbers), max(numbers) + 1)]


class Periods:
    """Gives the start of each row's period, which has this `length`.

    `is_end` is the user's word or the header's, on whether the hour 1 ends at 1:00.
    """

    def __init__(self, when: When, field: str, is_end: bool | None, has_zone: bool) -> None:
        column, day = when
        assert day
        self._column, self._day = column, day
        self._numbers = _by_day(column, day)
        every = {number for numbers in self._numbers.values() for number in numbers}
        lowest, highest = min(every, default=0), max(every, default=0)
        # A long day has an hour more, and a count from 0 ends one short.
        fitting = [count for count in _PER_DAY if count - 1 <= highest <= count + count // 24]
        if not fitting and (highest > 24 or not (_is_hour(column) or is_end is not None)):
            raise _unknown_length(column, highest)
        self._per_day = min(fitting, default=24)
        self.length = DAY / self._per_day
        is_short_day = [*self._numbers.values()] == [[*range(1, 24)]]
        as_ends = option(f"{field}_end", column.label)
        if is_end is None and is_short_day and not has_zone:
            raise InstanceError(
                f"{column.label!r} counts 23 hours; if the clocks go forward, {zones.ASK_ZONE}, "
                f"and else add {as_ends}"
            )
        if self._per_day > 24 or is_end is None:
            is_end = lowest > 0 and (highest >= self._per_day or is_short_day)
            if is_end or self._per_day > 24:
                periods = f"periods of {self.length // timedelta(minutes=1)} min"
                notice(f"{column.label!r} counts {periods}, of which {is_end:d} begins at 0:00")
            elif lowest > 0:
                notice(f"the hour 1 was read as beginning at 1:00; if it ends then, add {as_ends}")
        self._first = int(is_end)

    def start(self, midnight: datetime, row: int, zone: tzinfo | None) -> datetime:
        """Return when the row's period begins."""
        cell = self._column.cells[row]
        number = _number(cell)
        if number is None or number < self._first:
            raise unreadable(cell, "the period", f"a whole number from {self._first} on")
        since = (number - self._first) * self.length
        first, last = (zones.instants(each, zone)[0] for each in (midnight, midnight + DAY))
        if last - first != DAY and self._counts_elapsed_time(row):
            return (first + since).astimezone(UTC)
        if since >= DAY:
            raise InstanceError(
                f"this day has no period {number}; if the clocks go back, {zones.ASK_ZONE}"
            )
        return midnight + since

    def _counts_elapsed_time(self, row: int) -> bool:
        """When the clocks change, some count 23 or 25 hours, and others skip or repeat one."""
        numbers = self._numbers[str(self._day.cells[row])]
        return _is_run(numbers) and min(numbers) == self._first and len(numbers) != self._per_day
