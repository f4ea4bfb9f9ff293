"""What a workbook's number means under its format: a date, a clock time or an amount of a unit."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any, Final
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.datetime import from_excel, from_ISO8601

from cecsp.exports.cells.lines import Formatted

Meaning = Callable[[float], Any]
"""Turns a stored number into a cell."""

_MAX_CLOCK_DAYS: Final = 1000  # a larger number is a full date, of which only the time is shown
# The code of these dates and times depends on the locale. A clock's code reads both rightly.
_EAST_ASIAN_FORMATS: Final = dict.fromkeys([*range(27, 37), *range(50, 59)], "h:mm")
_TOKEN: Final = re.compile(r'"[^"]*"|\[[^\[\]]*\]|[\\_*].|general|am/pm|e[+-]|.', re.IGNORECASE)
_ELAPSED: Final = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_DIGITS: Final = ("0", "#", "?", "general")
_UNIT_SIGN: Final = re.compile(r"[^\W\d_]|[%‰°$¢£¤¥฿\u20a0-\u20cf]")


def meanings_by_style(styles: Element, epoch: datetime) -> dict[int, Meaning]:
    """Return the meaning of each cell style under which a number is more than a number."""
    codes = BUILTIN_FORMATS | _EAST_ASIAN_FORMATS
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[int(custom.attrib["numFmtId"])] = custom.get("formatCode", "")
    meanings = {key: _meaning(code, epoch) for key, code in codes.items()}
    return {
        index: meaning
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if (meaning := meanings.get(int(style.get("numFmtId", 0))))
    }


def iso_moment(text: str) -> Any:
    """Return the cell for a date or time that is stored as ISO 8601 text."""
    if re.search(r":\d\d(\.\d+)?[+-]\d", text):
        return text  # openpyxl would drop the offset
    moment = from_ISO8601(text)
    if type(moment) is date:
        moment = datetime.combine(moment, time())
    return _undated(moment)


def _meaning(code: str, epoch: datetime) -> Meaning | None:
    sections = _sections(code)
    # In [=0]"";h:mm the first section only hides a 0.
    first = next((each for each in sections if re.search("[0#?a-z]", _symbols(each))), [])
    symbols = _symbols(first)
    if any(_ELAPSED.fullmatch(token) for token in (*sections[0], *first)):
        return partial(_moment, epoch, True)
    is_amount = re.fullmatch("[0#?][^:]*", symbols)  # the h of an unquoted kWh is no hour
    if is_amount or not re.search("[dmyhs]", symbols):
        return _amount_meaning(sections)
    if re.search("[hs]", symbols) and not re.search("[dy]", symbols):
        return partial(_clock_time, epoch)
    return partial(_moment, epoch, False)


def _symbols(section: list[str]) -> str:
    return "".join(token for token in section if len(token) == 1).lower()


def _sections(code: str) -> list[list[str]]:
    """Return the tokens of each alternative of a code, such as that for negative numbers."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _moment(epoch: datetime, elapsed: bool, days: float) -> Any:
    try:
        return _undated(from_excel(days, epoch, elapsed))
    except (OverflowError, ValueError):
        return "#VALUE!"


def _undated(moment: Any) -> Any:
    """Undo the date in January 1900 that programs give to a clock time of 24:00 or later."""
    if isinstance(moment, datetime) and moment.year == 1900 and moment.month == 1:
        return moment - datetime(1899, 12, 31)
    return moment


def _clock_time(epoch: datetime, days: float) -> Any:
    if abs(days) > _MAX_CLOCK_DAYS:
        return _moment(epoch, False, days)
    elapsed = timedelta(milliseconds=round(days * 86_400_000))
    return (datetime.min + elapsed).time() if elapsed.days == 0 else elapsed


def _amount_meaning(sections: list[list[str]]) -> Meaning | None:
    shown = [found for section in sections if (found := _unit_and_exponent(section))]
    # Of kW for small numbers and MW for large ones, the unscaled one is the stored unit.
    unit, exponent = min(shown, key=lambda found: abs(found[1]), default=("", 0))
    return partial(_amount, unit, exponent) if _UNIT_SIGN.search(unit) else None


def _unit_and_exponent(section: list[str]) -> tuple[str, int] | None:
    """Return the text around a section's digits, and the power of ten that scales them."""
    digits = [index for index, token in enumerate(section) if token.lower() in _DIGITS]
    if not digits:
        return None
    before, after = section[: digits[0]], section[digits[-1] + 1 :]
    text = "".join(map(_literal, before + after))
    unit = " ".join(text.split()).strip("+- ")
    return unit, 2 * section.count("%") - 3 * after.count(",")


def _literal(token: str) -> str:
    if token.startswith("[$"):  # a currency and a locale, as in [$€-407]
        return token[2:-1].partition("-")[0]
    if token.startswith(("[", "_", "*")) or token in (".", ","):  # colours, conditions, padding
        return ""
    text = token.removeprefix("\\").strip('"')
    return "" if text in ("(", ")") else text


def _amount(unit: str, exponent: int, number: float) -> Formatted:
    if exponent:
        number = float(f"{number * 10.0**exponent:.15g}")  # all the digits that Excel keeps
    return Formatted(number, unit)
