"""Time zones, wherever they are written: after a time, in a header, a title or a column."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Final

from cecsp.model.dates import as_zone
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields
from cecsp.parsing.text import tidy

ASK_ZONE: Final = "give --timezone, such as Europe/Oslo"

Stated = tzinfo | str
"""A zone, or letters such as PST, which have namesakes: only the user's zone can settle them."""

LETTERS: Final = r"[A-Z]{1,4}T|MES?Z|MSK"
_NAME: Final = r"(?:Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)"
_NAME_IN_TEXT: Final = re.compile(rf"\b{_NAME}(?:/[\w+-]+)+")
_OFFSET: Final = re.compile(r"([+-]) ?(1[0-4]|0?\d)(?::?([0-5]\d)(?::00)?|[.,](\d\d?))?")
_DECIMALS_AS_MINUTES: Final = {"0": 0, "00": 0, "5": 30, "50": 30, "30": 30, "75": 45, "45": 45}
_UNIVERSAL: Final = re.compile(
    r"(?:(?i:(?<![a-z])(?:utc|gmt)(?![a-z]))|UTC|(?<=[a-z])Utc) ?(?P<offset>[+-] ?\d[\d:.,/+-]*)?"
)
# These letters have no namesake. Without the S of summer, they are also the name of their zone.
_UNIQUE: Final = ("CET", "CEST", "EET", "EEST", "WET", "WEST")
_GERMAN: Final = {"MEZ": "CET", "MESZ": "CEST"}
_IN_TITLE: Final = re.compile(
    r"(?i:\b(?:time ?zone|zeitzone|fuseau horaire|zona horaria|tijdzone|tids?s?zone?"
    r"|(?:time(?:stamp)?s?|dates|zeiten)(?:(?: are)?(?: given| shown)? in| are(?= UTC| GMT| CE))))"
    r"[\s:=,(]+(.+)"
)
# Beside digits, a zone in brackets may be that of the moment when the file was made.
_AFTER_TITLE: Final = re.compile(r"^\D*\(((?:UTC|GMT|CES?T|MES?Z)[^()]*)\)$")


@lru_cache(maxsize=256)
def read_offset(text: str) -> timezone | None:
    """Return an offset from UTC, with the sign as it is written.

    >>> read_offset("+5.5") == read_offset("+0530") == read_offset("+ 5:30")
    True
    """
    found = _OFFSET.fullmatch(text)
    if not found:
        return None
    sign, hours, minutes, decimals = found.groups()
    if decimals and decimals not in _DECIMALS_AS_MINUTES:
        return None
    minutes = _DECIMALS_AS_MINUTES[decimals] if decimals else int(minutes or 0)
    offset = timedelta(hours=int(hours), minutes=minutes)
    return timezone(offset if sign == "+" else -offset)


def in_header(label: str) -> Stated | None:
    """Return the zone that a header names, as "MTU (CET)", "time_utc" and "Start (UTC-5)" do."""
    label = tidy(label)
    if named := _NAME_IN_TEXT.search(label):
        return as_zone(named[0])
    if "GMT/BST" in label:
        return as_zone("Europe/London")
    if universal := _UNIVERSAL.search(label):
        written = (universal["offset"] or "").rstrip(".,")
        if not written:
            return as_zone("UTC")
        return read_offset(written) or universal[0]
    bracketed = fields.unit(label)
    if offset := read_offset(bracketed):
        return offset
    if european := re.search(r"(?<![A-Za-z])([CE]ET|CEST|MES?Z)(?![A-Za-z+-])", label):
        return as_zone("EET" if european[1] == "EET" else "CET")
    if re.fullmatch("WET(/WEST)?", bracketed):
        return as_zone("WET")
    if re.fullmatch(rf"[A-Z]{{1,3}}[ESDP]T(/({LETTERS})| ?[+-][\d:]+)?", bracketed):
        return bracketed
    return None


def in_title(line: str) -> Stated | None:
    """Return the zone that a line such as "All times in UTC" or "Time zone: PST" names."""
    found = _IN_TITLE.search(line) or _AFTER_TITLE.search(line)
    if not found:
        return None
    rest = re.sub(r"\b(not|nicht) .*", "", found[1]).strip(")(., ")  # "local time, not UTC"
    return in_header(f"({rest})")


@lru_cache(maxsize=256)
def in_cell(text: str) -> Stated | None:
    """Return the zone that a cell holds. Letters name one offset here: CET is not CEST."""
    text = tidy(text)
    if text == "Z":
        return UTC
    if re.fullmatch(LETTERS, text) and text != "GMT":
        return text
    if re.fullmatch(rf"(GMT|{LETTERS})/({LETTERS})", text):  # both seasons, so a zone's clock
        zone = in_header(f"({text})")
        return zone if isinstance(zone, tzinfo) else None
    if _NAME_IN_TEXT.fullmatch(text) or _UNIVERSAL.fullmatch(text):
        try:
            return in_header(text)
        except InstanceError:
            return None
    return read_offset(text if text.startswith(("+", "-")) else f"+{text}")


def with_letters(moment: datetime, letters: str, zone: tzinfo | None) -> datetime | None:
    """Return the moment in the zone that calls it by these letters, if one is known."""
    letters = _GERMAN.get(letters, letters)
    unique = as_zone(letters.replace("S", "")) if letters in _UNIQUE else None
    for candidate in filter(None, (zone, unique)):
        for fold in (0, 1):
            local = moment.replace(tzinfo=candidate, fold=fold)
            if local.tzname() == letters:
                return local
    return None


def offsets(moment: datetime, zone: tzinfo | None) -> tuple[timedelta, ...]:
    """Return the moment's offsets from UTC: two in an hour that repeats, none without a zone."""
    if moment.tzinfo:
        return (moment.utcoffset() or timedelta(),)
    if zone is None:
        return ()
    first, second = _before_and_after(moment, zone)
    return (first, second) if first > second else (first,)


def instants(moment: datetime, zone: tzinfo | None) -> list[datetime]:
    """Return the moment with each of its offsets, or as it is if it has none.

    The offsets are fixed, since Python subtracts two times of one zone by the clock.
    """
    return [moment.replace(tzinfo=timezone(each)) for each in offsets(moment, zone)] or [moment]


def is_skipped(moment: datetime, zone: tzinfo | None) -> bool:
    """Tell whether the zone's clocks jump over this time."""
    if moment.tzinfo or zone is None:
        return False
    first, second = _before_and_after(moment, zone)
    return first < second


def _before_and_after(moment: datetime, zone: tzinfo) -> tuple[timedelta, timedelta]:
    other = moment.replace(fold=1 - moment.fold)
    first, second = (other, moment) if moment.fold else (moment, other)
    return zone.utcoffset(first) or timedelta(), zone.utcoffset(second) or timedelta()
