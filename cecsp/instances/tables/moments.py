"""Dates and clock times as people and programs write them."""

import re
import reprlib
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, Final, Literal
from unicodedata import normalize
from zoneinfo import ZoneInfo

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.numbers import is_number
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables import units
from cecsp.model.dates import as_zone
from cecsp.model.errors import InstanceError

Kind = Literal["number", "clock", "date"]

DAY: Final = timedelta(days=1)
ASK_ZONE: Final = "give --timezone, such as Europe/Oslo"

_CLOCK: Final = re.compile(
    r"(?i)(\d{1,3})(?=:|\s*[ap])(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?"
)
_YEAR_LAST: Final = re.compile(r"(?<![\d:./-])(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])\.?")
_YEAR_FIRST: Final = re.compile(r"\d{4}\D{1,2}\d|\d{8}")
_REWRITES: Final = (  # what dateutil refuses, or reads otherwise than people mean it
    (re.compile(r"(\d+)[年년] ?(\d+)[月월] ?(\d+)[日일]"), r"\1-\2-\3 "),
    (re.compile(r"(?<=\d )(\d\d?)\.(\d\d)\.(\d\d)$"), r"\1:\2:\3"),
    (re.compile(r"(?<=\d )(\d\d?)[.h](\d\d)(?=$| ?[AaPp])"), r"\1:\2"),
    (re.compile(r"\(?(?:UTC|GMT) ?([+-][\d:]+)\)?"), r"\1"),
)
_ABBREVIATION: Final = re.compile(r"(?<=[\dMm]) ?\(?\b([A-Z]{2,4}T|UTC|MES?Z)\)?$")
_END_OF_DAY: Final = re.compile(r"(?<=[ T])24:00(?=(:00)?(?![:\d]))")
_MIDNIGHT: Final = re.compile(r"(?i)[ T](00?:00(:00(\.0+)?)?|12:00(:00)? ?AM)$")
_UNLIKE: Final = (datetime(2000, 1, 1), datetime(2004, 3, 3))


def _tidy(text: str) -> str:
    return " ".join(normalize("NFKC", text).split()).removesuffix(" Uhr")


def kind_of(cell: Any) -> Kind | None:
    """Return what the cell looks like. It need not be valid."""
    if isinstance(cell, str):
        if is_number(units.split(cell)[0]):
            return "number"
        if _CLOCK.fullmatch(_tidy(cell)):
            return "clock"
        return "date" if len(re.findall(r"\d+", cell)) > 1 or _YEAR_FIRST.match(cell) else None
    if isinstance(cell, date):
        return "date"
    return "clock" if isinstance(cell, time | timedelta) else "number"


def usual_kind(cells: Sequence[Any]) -> Kind | None:
    """Return what most cells look like, going by a sample."""
    filled = [cell for cell in cells if not isinstance(cell, str) or cell]
    counts = Counter(map(kind_of, filled[:: len(filled) // 100 | 1]))
    kinds: tuple[Kind, ...] = ("number", "date", "clock")
    best = max(kinds, key=counts.__getitem__)
    return best if counts[best] else None


def are_days(cells: Sequence[Any]) -> bool:
    """Tell whether these are dates without a time of day."""
    filled = [cell for cell in cells[:100] if not fields.is_missing(cell)]
    sample = [cell for cell in filled if kind_of(cell) == "date"]
    return 2 * len(sample) > len(filled) and all(map(_is_day, sample))


def _is_day(cell: Any) -> bool:
    if not isinstance(cell, str):
        return not isinstance(cell, datetime) or cell.time() == time()
    text = _MIDNIGHT.sub("", _tidy(cell)).lower()
    return ":" not in text and bool(
        _YEAR_LAST.search(text) or re.search(r"^\d{4}\D\d\d?\D\d\d?\D?$|[a-z]{2}.*\d\d$", text)
    )


def zone_in(label: object) -> ZoneInfo | timezone | None:
    """Return the zone that a header names, as "MTU (CET)" and "time_utc" do."""
    if shift := re.search(r"(?:UTC|GMT) ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d)", str(label)):
        offset = timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
        return timezone(offset if shift[1] == "+" else -offset)
    if re.search(r"(?i:(?<![a-z])(utc|gmt)(?![a-z]))|UTC", str(label)):
        return as_zone("UTC")
    name = re.sub(r"/[A-Z]{4}$", "", fields.unit(label))  # CET/CEST
    if re.fullmatch(r"[CEW]ET|[A-Z][a-z]+/[A-Z][\w/]+", name):
        with suppress(InstanceError):
            return as_zone(name)
    return None


def instants(moment: datetime, zone: tzinfo | None) -> list[datetime]:
    """Return the moment with a fixed offset: twice in an hour that repeats, or else once."""
    if moment.tzinfo:  # Python subtracts two times of one zone by the clock
        return [moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()))]
    if zone is None:
        return [moment]
    first, second = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1))
    offsets = [first, second] if first > second else [first]
    return [moment.replace(tzinfo=timezone(offset)) for offset in offsets]


def is_skipped(moment: datetime, zone: tzinfo | None) -> bool:
    """Tell whether the zone's clocks jump over this time."""
    if moment.tzinfo or zone is None:
        return False
    first, second = (zone.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return first < second


def read_clock(cell: Any, field: str) -> timedelta:
    """Return a time of day as the time since midnight."""
    if isinstance(cell, timedelta):
        return cell
    found = _CLOCK.fullmatch(_tidy(str(cell)))
    if not found or (found[4] and int(found[1]) > 12):
        raise _unreadable(cell, field, "a time of day, such as 18:30")
    hours = int(found[1]) % 12 + 12 * (found[4] in "pP") if found[4] else int(found[1])
    return timedelta(hours=hours, minutes=int(found[2] or 0), seconds=float(found[3] or 0))


def _unreadable(cell: Any, field: str, wanted: str) -> InstanceError:
    shown = "missing" if isinstance(cell, str) and not cell else reprlib.repr(cell)
    return InstanceError(f"{field} is {shown}; give {wanted}")


class DateReader:
    """Reads the dates of one file. Together they decide whether the day or the month is first.

    `cells` pairs each with its place. In a `series`, the days follow one another.
    """

    def __init__(
        self,
        cells: Sequence[tuple[str, Any]],
        order: str | None,
        zone: tzinfo | None,
        series: bool = False,
    ) -> None:
        self._zone = zone
        self._seen: dict[str, datetime] = {}
        texts = ((place, cell) for place, cell in cells if isinstance(cell, str))
        found = [(place, m) for place, cell in texts if (m := _YEAR_LAST.search(_tidy(cell)))]
        self._day_first = order == "day-first" if order else _is_day_first(found, series)
        if short := next((m[0] for _, m in found if len(m[4]) == 2), None):
            notice(f"in dates such as {short}, the last number was read as the year")
        if found and any(isinstance(cell, date) for _, cell in cells):
            notice(
                f"{found[0][0]}: {found[0][1][0]} is text among dates; check that the spreadsheet "
                "has not swapped day and month in the others"
            )

    def read(self, cell: Any, field: str) -> datetime:
        """Return the date and time, with an offset only if the cell gives one."""
        moment = None
        if isinstance(cell, datetime):
            moment = datetime.combine(cell.date(), cell.timetz())  # not pandas' subclass
        elif isinstance(cell, date):
            moment = datetime.combine(cell, time())
        elif isinstance(cell, str):
            with suppress(ValueError, ArithmeticError):
                moment = self._seen.get(cell) or self._seen.setdefault(cell, self._parse(cell))
        if moment is None or not 1900 < moment.year < 9000:  # beyond are marks for "never"
            named = isinstance(cell, str) and _ABBREVIATION.search(cell)
            fix = f", or the --timezone in which it is {named[1]}" if named else ""
            raise _unreadable(cell, field, f"a date and time, such as 2026-03-02 18:30{fix}")
        return moment

    def _parse(self, text: str) -> datetime:
        text = _YEAR_LAST.sub(self._as_iso, _tidy(text), count=1)
        if text[4:5] == "-" and text[10:11] in " T" and "." not in text[10:16]:
            with suppress(ValueError):  # thirty times as fast as dateutil
                return datetime.fromisoformat(text)
        for pattern, replacement in _REWRITES:
            text = pattern.sub(replacement, text)
        text, days = _END_OF_DAY.subn("00:00", text)
        if not (named := _ABBREVIATION.search(text)):
            return _parse_whole(text) + days * DAY
        moment = _parse_whole(text[: named.start()]) + days * DAY
        if moment.tzinfo or named[1] in ("UTC", "GMT"):
            return moment.replace(tzinfo=moment.tzinfo or UTC)
        name = {"MEZ": "CET", "MESZ": "CEST"}.get(named[1], named[1])
        for zone in (self._zone, as_zone("CET"), as_zone("EET")):  # others have namesakes
            for fold in (0, 1):
                if (local := moment.replace(tzinfo=zone, fold=fold)).tzname() == name:
                    return local
        raise ValueError(name)

    def _as_iso(self, found: re.Match[str]) -> str:
        day, month = found.group(1, 3) if self._day_first else found.group(3, 1)
        return f"{found[4] if len(found[4]) == 4 else '20' + found[4]}-{month:0>2}-{day:0>2}"


def _parse_whole(text: str) -> datetime:
    """Parse with dateutil, but let it neither fill in a part of the date nor guess an order."""
    from dateutil import parser

    def offset(name: str | None, seconds: int | None) -> tzinfo | None:
        if name and seconds is None:
            raise ValueError(name)
        return None if seconds is None else timezone(timedelta(seconds=seconds))

    names_month = any(map(parser.parserinfo().month, re.findall(r"[A-Za-z]+", text)))
    if is_number(text) or not (names_month or _YEAR_FIRST.search(text)):
        raise ValueError(text)
    one, other = (parser.parse(text, default=each, tzinfos=offset) for each in _UNLIKE)
    year_first = re.search(r"(\d{4})[./-] ?(\d\d?)[./-]", text)
    if one != other or (year_first and not names_month and int(year_first[2]) != one.month):
        raise ValueError(text)
    return one


def _is_day_first(found: list[tuple[str, re.Match[str]]], series: bool) -> bool:
    fix = "add --date-order day-first or --date-order month-first"
    proofs: dict[bool, str] = {}
    unclear = None
    for place, each in found:
        low, high = sorted(map(int, each.group(1, 3)))
        if 1 <= low <= 12 < high <= 31:
            proofs.setdefault(int(each[1]) == high, f"{each[0]} in {place}")
        elif 1 <= low < high <= 12:
            unclear = unclear or (place, each)
    if len(proofs) == 2:
        raise InstanceError(
            f"{proofs[True]} has the day first, but {proofs[False]} the month; "
            f"write all dates alike, or {fix} to see which rows differ"
        )
    if proofs or not unclear:
        return all(proofs)
    if series:
        firsts, seconds = ({int(each[at]) for _, each in found} for at in (1, 3))
        runs_through_days = len({each.string for _, each in found}) > 2 * len(firsts) * len(seconds)
        if runs_through_days and (len(firsts) == 1) != (len(seconds) == 1):
            return len(seconds) == 1
    place, example = unclear
    if example[2] == ".":  # hardly anyone writes the month first with points
        notice(f"dates such as {example[0]} were read with the day first; to be sure, {fix}")
        return True
    raise InstanceError(
        f"{place}: {example[0]} may have the day or the month first, and no other date tells; {fix}"
    )
