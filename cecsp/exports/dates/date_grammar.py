"""The grammar of dates, clock times and intervals. Text that it does not derive is no date.

    date      [weekday] day [clock] [zone], or the clock first
    day       2026-03-28 | 20260328 | 2026年3月28日 | 28/03/2026 | 03/28/26
              | 28 Mar 2026 | Mar 28, 2026 | 2026-Mar-28        with "-", "/" or "." alike
    clock     18:40 | 18:40:05.5 | 6:40 PM | 6 PM | 18h40
              and beside a day also 18.40 | 18.40.05 | 18-40-05 | 1840 | 184005 | 18
    zone      Z | +01:00 | UTC+1 | CET | Europe/Oslo
    interval  date - date | date - clock | clock - clock | 08 - 09      with "-", "to" or "/"

Whether 01/02/2026 has the day first is not decided here: that takes a whole column.
"""

import re
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Final, NamedTuple

from cecsp.exports.dates import zones
from cecsp.parsing.text import tidy

DAY: Final = timedelta(days=1)

_MONTHS: Final = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTH_NUMBERS: Final = {"sept": 9} | {
    spelling: number for number, name in enumerate(_MONTHS, 1) for spelling in (name, name[:3])
}
_WEEKDAYS: Final = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_MONTH: Final = rf"(?<![a-z])(?P<month>{'|'.join(_MONTH_NUMBERS)})(?![a-z])\.?"
_NTH: Final = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR: Final = r"(?P<year>\d{4}|\d\d(?!:))"
_BEGINS: Final = r"(?<![\d:./+-])"
_DAYS: Final = tuple(
    re.compile(rf"{_BEGINS}{pattern}(?!\d)\.?", re.IGNORECASE)
    for pattern in (
        rf"(?P<first>\d\d?)(?P<mark>[./-]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}",
        r"(?P<year>\d{4})(?P<mark>[./-]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_NTH}[ /-]?(?:of )?{_MONTH},?[ /-]?{_YEAR}",
        rf"{_MONTH}[ /-]?{_NTH}(?:, ?|[ /-]){_YEAR}",
        rf"(?P<year>\d{{4}})[ /-]?{_MONTH}[ /-]?{_NTH}",
    )
)
_EAST_ASIAN: Final = re.compile(r"(\d+)[年년] ?(\d+)[月월] ?(\d+)[日일]")
_YEAR_AFTER_CLOCK: Final = re.compile(r"([A-Za-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$")
_WEEKDAY: Final = re.compile(
    r"(?i)\(?\b(mon|tue|wed|thu|fri|sat|sun)(?:s|rs?|day|sday|nesday|rsday|urday)?\b[.)]?"
)
_JOINT: Final = re.compile(r"^(?:[ ,:_@-]|T(?= ?\d)|at\b|[Kk]l\b\.?)+|[ ,]+$")

_HALF: Final = r"(?: ?(?P<half>[AaPp])\.? ?[Mm]\.?)"
_SECONDS: Final = r"(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
_CLOCKS: Final = (
    rf"(?P<hours>\d{{1,3}}):(?P<minutes>[0-5]\d)(?::{_SECONDS})?{_HALF}?",
    rf"(?P<hours>\d\d?)(?:\.(?P<minutes>[0-5]\d))?{_HALF}",
    r"(?P<hours>\d\d?)h(?P<minutes>[0-5]\d)",
)
_CLOCKS_BESIDE_A_DAY: Final = (
    r"(?P<hours>\d\d?):(?P<minutes>[0-5]?\d)(?::(?P<seconds>[0-5]?\d))?",
    rf"(?P<hours>\d\d?)\.(?P<minutes>[0-5]\d)(?:\.{_SECONDS})?{_HALF}?",
    r"(?P<hours>\d\d)-(?P<minutes>[0-5]\d)-(?P<seconds>[0-5]\d)",
    rf"(?P<hours>\d\d)(?P<minutes>[0-5]\d){_SECONDS}?",
)
_ZONE: Final = r"(?P<zone>[ (\[A-Z+-].*)?"
_ALONE: Final = tuple(map(re.compile, _CLOCKS))
_BESIDE_A_DAY: Final = (
    *(re.compile(clock + _ZONE) for clock in (*_CLOCKS, *_CLOCKS_BESIDE_A_DAY)),
    re.compile(r"(?P<hours>\d\d?)h?(?P<zone>Z| UTC)?"),  # "18-05" is no hour with an offset
)
_LETTERS_AND_OFFSET: Final = re.compile(r"([A-Z]{2,5}) ?([+-] ?[\d:.]+)")
_OFFSET_AND_REMARK: Final = re.compile(r"(.*[\dZ]) ?(?:\[[\w/+-]+\]|\([A-Za-z ]+\)|[A-Z]{3,5})")
_ISO: Final = re.compile(
    r"\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?(Z|[+-](0\d|1[0-4]):[0-5]\d)?"
)
_DASH: Final = re.compile(r" ?(?:-|~|/|\bto\b|\bbis\b) ?")
_HOUR_IN_RANGE: Final = re.compile(r"([01]?\d|2[0-4])(?:h|\.(00|15|30|45))?")


class Written(NamedTuple):
    """The parts of a date. `numbers` are the year, month and day, unless the order is open."""

    numbers: tuple[int, int, int]
    open_mark: str  # what parts the numbers, if the order is open
    has_short_year: bool
    day_text: str
    weekday: int | None
    clock: timedelta | None
    zone: zones.Stated | None


def read_iso(text: str) -> datetime | None:
    """Return a date in the commonest form, which Python reads ten times as fast as we do."""
    if not _ISO.fullmatch(text):
        return None
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def read_date(text: str) -> Written | None:
    """Return the parts of a date, or nothing if the text is none.

    >>> read_date("Sat, 28 Mar 2026 6:40 PM").clock.seconds / 60
    1120.0
    """
    text = tidy(text)
    if text.startswith(("'", '="')):  # which keeps a spreadsheet from converting it
        text = text.strip("'=\"")
    if not text.isascii():
        text = _EAST_ASIAN.sub(r"\1-\2-\3 ", text)
    if text[:1].isalpha():
        text = _YEAR_AFTER_CLOCK.sub(r"\1 \3 \2", text)
    for pattern in _DAYS:
        found = pattern.search(text)
        if found and (rest := _read_rest(f"{text[: found.start()]} {text[found.end() :]}")):
            return Written(*_read_day(pattern, found[0]), *rest)
    return None


@lru_cache(maxsize=1024)
def _read_day(pattern: re.Pattern[str], text: str) -> tuple[tuple[int, int, int], str, bool, str]:
    found = pattern.match(text)
    assert found
    parts = found.groupdict()
    year, is_short = int(parts["year"]), len(parts["year"]) == 2
    if "first" in parts:
        return (int(parts["first"]), int(parts["second"]), year), parts["mark"], is_short, text
    month = _MONTH_NUMBERS.get(parts["month"].lower()) or int(parts["month"])
    return (year, month, int(parts["day"])), "", is_short, text


@lru_cache(maxsize=4096)
def _read_rest(text: str) -> tuple[int | None, timedelta | None, zones.Stated | None] | None:
    """Return the weekday, the clock and the zone that stand around a day."""
    weekday = None
    if named := _WEEKDAY.search(text):
        weekday = _WEEKDAYS.index(named[1].lower())
        text = text.replace(named[0], " ")
    text = _JOINT.sub("", text)
    if not text:
        return weekday, None, None
    for pattern in _BESIDE_A_DAY:
        found = pattern.fullmatch(text)
        clock = _as_clock(found) if found else None
        if not found or clock is None or clock > DAY:
            continue
        if not found["zone"]:
            return weekday, clock, None
        if zone := _read_zone(found["zone"].strip()):
            return weekday, clock, zone
    return None


def _read_zone(text: str) -> zones.Stated | None:
    if text.startswith(("(", "[")):
        text = text[1:-1]
    if remarked := _OFFSET_AND_REMARK.fullmatch(text):
        text = remarked[1]
    if text[:1].isdigit() or text.startswith(("- ", "+ ")):  # the end of an interval
        return None
    both = _LETTERS_AND_OFFSET.fullmatch(text)
    if both and both[1] not in ("UTC", "GMT"):
        return _offset_after_letters(both[1], both[2])
    return zones.in_cell(text)


def _offset_after_letters(letters: str, written: str) -> tzinfo | None:
    """POSIX writes CET-1 for what others call CET+1, so a short offset must fit its letters."""
    offset = zones.read_offset(written)
    if offset is None or sum(map(str.isdigit, written)) == 4:
        return offset
    for month in (1, 7):
        known = zones.with_letters(datetime(2026, month, 1), letters, None)
        if known and known.utcoffset() == offset.utcoffset(None):
            return offset
    return None


@lru_cache(maxsize=4096)
def read_clock(text: str) -> timedelta | None:
    """Return the time since midnight, which may pass 24:00 as in a timetable, or nothing."""
    text = tidy(text)
    for pattern in _ALONE:
        if found := pattern.fullmatch(text):
            return _as_clock(found)
    return None


def _as_clock(found: re.Match[str]) -> timedelta | None:
    parts = found.groupdict()
    hours = int(parts["hours"])
    if half := parts.get("half"):
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half in "pP" else 0)
    seconds = float((parts.get("seconds") or "0").replace(",", "."))
    return timedelta(hours=hours, minutes=int(parts.get("minutes") or 0), seconds=seconds)


def split_interval(text: str) -> tuple[str, str] | None:
    """Return the start and the end of an interval, or nothing if the text is none.

    >>> split_interval("08 - 09"), split_interval("2026-03-28 08:00-08:15")
    (('08:00', '09:00'), ('2026-03-28 08:00', '08:15'))
    """
    text = tidy(text)
    middle = len(text) / 2
    for dash in sorted(_DASH.finditer(text), key=lambda each: abs(each.start() - middle)):
        start, end = _hour_as_clock(text[: dash.start()]), _hour_as_clock(text[dash.end() :])
        if _is_interval(start, end):
            return start, end
    return None


def _is_interval(start: str, end: str) -> bool:
    if read_clock(start) is not None:
        return read_clock(end) is not None
    first = read_date(start)
    if read_clock(end) is not None:
        return first is not None and first.clock is not None
    return bool(first and read_date(end))


def _hour_as_clock(text: str) -> str:
    found = _HOUR_IN_RANGE.fullmatch(text)
    return f"{found[1]}:{found[2] or '00'}" if found else text
