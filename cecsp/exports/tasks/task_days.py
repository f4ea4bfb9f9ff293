"""Pairing the clock times of tasks with the columns that give their days."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Final

from cecsp.exports.table.columns import Column, option
from cecsp.exports.table.words import STARTS, says_end
from cecsp.exports.tasks.task_headers import TIMES
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice

_DAY: Final = re.compile(f"({'|'.join(STARTS)}|week|release)?(day|date|datum|dato|tag)(ofweek)?")
_HOURS: Final = re.compile(r"([01]?\d|2[0-3])([.,]\d+)?|24([.,]0+)?")


def pair(
    found: Mapping[str, Column], free: Sequence[Column], given: Collection[str], is_plain: bool
) -> dict[str, Column]:
    """Return the columns that complete the times that were found."""
    paired = _clock_columns(found, free) or _day_columns(found, free, given)
    if "release" in found and "release_day" not in (*given, *paired):
        _refuse_unread_days(found["release"], free, is_plain)
    return paired


def _clock_columns(found: Mapping[str, Column], free: Sequence[Column]) -> dict[str, Column]:
    """Find the clock times that belong to dates, or every task would begin and end at 0:00."""
    days = {field: found[field] for field in TIMES if field in found and found[field].holds_days}
    clocks = {each.at: each for each in free if days and each.kind == "clock"}
    if len(days) == 2 and all(column.at + 1 in clocks for column in days.values()):
        beside = {field: clocks[column.at + 1] for field, column in days.items()}
        return beside | {f"{field}_day": column for field, column in days.items()}
    for field in days if clocks else ():
        notice(
            f"{days[field].label!r} has no time of day, so 0:00 was taken; if another column has "
            f"it, add --column {field}=HEADER {option(f'{field}_day', days[field].label)}"
        )
    return {}


def _day_columns(
    found: Mapping[str, Column], free: Sequence[Column], given: Collection[str]
) -> dict[str, Column]:
    """Find the dates that belong to clock times, or the tasks of all days would share one."""
    is_clock = "release" in found and found["release"].kind == "clock"
    has_days = "release_day" in found or (is_clock and "release_day" not in given)
    days = [each for each in free if each.holds_days]
    ends = [each for each in days if says_end(each)]
    fitting = {"release_day": [each for each in days if each not in ends], "deadline_day": ends}
    sought = [field for field in fitting if field not in given]
    if "release" not in found or not (has_days and days and sought):
        return {}
    if len(fitting[sought[0]]) != 1 or len(ends) > 1:
        choices = " or ".join(option(sought[0], each.label) for each in fitting[sought[0]] or days)
        raise InstanceError(
            f"it is not clear which date belongs to the clock times; add {choices}. The deadline's "
            "is named by --column deadline_day=HEADER, with no HEADER if it has none of its own"
        )
    return {field: fitting[field][0] for field in sought if fitting[field]}


def _refuse_unread_days(release: Column, free: Sequence[Column], is_plain: bool) -> None:
    """Clock times, or an export's numbers up to 24, may belong to the days beside them."""
    is_clock = release.kind == "clock"
    if not is_clock and (is_plain or not all(map(_HOURS.fullmatch, release.texts or [""]))):
        return
    for column in free:
        names_days = column.kind == "weekdays" or any(map(_DAY.fullmatch, column.plains))
        if len(column.texts) < 2 or not (column.kind == "date" or (is_clock and names_days)):
            continue
        offers = [option(column.label, max(column.texts, key=len), "--where") + " for one day"]
        if column.kind == "date" and not (is_clock or column.holds_days):
            offers = [f"{option('release', column.label)} --column deadline=HEADER"]
        elif column.kind == "date" and (is_clock or all(map(str.isdigit, release.texts))):
            offers.insert(0, option("release_day", column.label))
        raise InstanceError(
            f"all tasks would share one day, though {column.label!r} has several; "
            f"add {', or '.join(offers)}, or --column release_day= if they do"
        )
