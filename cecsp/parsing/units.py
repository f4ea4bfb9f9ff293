"""Units of power, energy and time: finding them in headers and cells, and converting them."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Final, NamedTuple

from cecsp.parsing import fields, money

POWER: Final = {"W": 1, "kW": 10**3, "MW": 10**6, "GW": 10**9}
ENERGY: Final = {f"{unit}h": size for unit, size in POWER.items()}
TIME: Final = {"s": 1, "min": 60, "h": 3600, "d": 86400}
LOAD: Final = POWER | ENERGY
SIZES: Final = LOAD | TIME

_WORDS: Final = {"s": "s sec second", "min": "min minute", "h": "h hr hour", "d": "d day"}
_WATTS: Final = {"W": "watt", "kW": "kilowatt", "MW": "megawatt"}
_WATT_HOURS: Final = {f"{unit}h": f"{word}hour" for unit, word in _WATTS.items()}
_NAMES: Final = {unit.casefold(): unit for unit in POWER | ENERGY} | {
    word + plural: unit
    for unit, words in (_WORDS | _WATTS | _WATT_HOURS).items()
    for word in words.split()
    for plural in ("", "s")
}
_FOREIGN: Final = re.compile(
    r"(?i:[kmg]?(j|vah?|varh?|ah?|btu)|%|km|mi|miles|ms|hp|amp(ere)?s?"
    r"|therms?|ccf|m[3³]|twh?|k?wh?/m\^?[2²]|°[cf]|hz)|k?V|mWh?|[€$£]|EUR|USD"
)
_ELECTRIC: Final = re.compile(r"(?i)(?:(?<![a-z])(kvar?h?|amps|amperes?)|current[\W_]*(a))$")
_IN_HEADER: Final = re.compile(
    r"(?i:[kmg]wh|(?:kilo|mega)?watt[ _-]?hours?|(?:kilo|mega)?watts?)|[kKMG]W(?![a-z])"
    r"|[^\W\d_]+?(?=[kKMG]W|(?:Kilo|Mega)?Watt|[KM]wh?$|(?<=[a-z])Wh?$|[\W\d_]|$)"
)
_OTHER_SPELLINGS: Final = (
    (re.compile(r"\b\u041c\u0412\u0442"), "MW"),
    (re.compile(r"\b\u043a\u0412\u0442"), "kW"),
    (re.compile(r"\b\u0412\u0442"), "W"),
    (re.compile(r"W(?:[·.*-]h|[·.* -]?\u0447)\b"), "Wh"),
)
_LABELS: Final = ("D", "H", "S")  # as in "Column D"
_AMOUNT: Final = re.compile(r"(?i)\d[ -]?[kmg]?wh?p?\b")
_IN_TITLE: Final = re.compile(
    r"(?i)(?:^|[,:=(\[/]|\b(?:in|en|per|are|units?)\b) ?([a-z-]+)"
    r"(?=$|[,;.]|[)\]](?![:, ]*\d)| and )"
)
_QUANTITY: Final = re.compile(
    rf"(?i)(?P<sign>[-+\u2212]?)(?P<before>{money.SYMBOL})? ?"
    r"(?P<number>[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*+(?:e[+-]?\d+)?)\s*(?P<after>\D*)"
)
_PRICE: Final = re.compile(rf"(?i)(?:(?:{money.SYMBOL})\.? ?){{0,2}}(?:(?:/|per) ?[kmg]?wh)?")


class Units(NamedTuple):
    """The units of an instance's usages and times; empty where they are not known."""

    power: str = ""
    time: str = ""


def _respelled(text: str) -> str:
    """Write MW-h, MW.h and the Cyrillic symbols as MWh is written."""
    for pattern, usual in _OTHER_SPELLINGS:
        text = pattern.sub(usual, text)
    return text


def known(text: str) -> str:
    """Return the usual spelling of a unit, or nothing if it cannot be converted."""
    text = re.sub(r" ?[AD]C$|[ ·]|[_-](?=[Hh]our)", "", _respelled(text))
    if text.casefold().endswith("wh/h"):
        text = text[:-3]
    return "" if text.startswith("mW") else _NAMES.get(text.casefold(), "")


def is_foreign(text: str) -> bool:
    """Tell whether this is surely a unit, and one that cannot be converted."""
    return bool(_FOREIGN.fullmatch(text))


def foreign_in(label: object) -> str:
    """Return the unit that the header ends with, if it cannot be converted."""
    if is_foreign(bracketed := fields.unit(label)):
        return bracketed
    return found[1] or found[2] if (found := _ELECTRIC.search(str(label))) else ""


def in_header(label: object, kind: Mapping[str, int]) -> str:
    """Return the unit of this kind that the header names, in brackets or not.

    >>> in_header("El_kWh", ENERGY), in_header("Price [EUR/MWh]", ENERGY), in_header("kWh", POWER)
    ('kWh', 'MWh', '')
    """
    if is_foreign(fields.unit(label)) and "/" in fields.unit(label):  # W/m² is no power
        return ""
    bracketed = known(fields.unit(label))
    text = re.sub(r"(?i)\b(k) (?=wh?\b)", r"\1", _respelled(str(label)))
    words = [word for word in _IN_HEADER.findall(text) if word not in _LABELS]
    stated = [bracketed] if bracketed else map(known, reversed(words))
    return next((unit for unit in stated if unit in kind), "")


def without_amounts(text: str) -> str:
    """Leave out the likes of "150 kW", whose unit is that of its own number."""
    return _AMOUNT.sub("", text)


def in_title(line: str, kind: Mapping[str, int]) -> set[str]:
    """Return the units that a line above or below a table states for the table's values.

    >>> in_title("Prices in EUR/MWh", ENERGY), in_title("Limit (kW): 150", POWER)
    ({'MWh'}, set())
    """
    line = re.sub(rf"(?i)\d ?(?:{money.SYMBOL})+ ?/ ?\w+", "", line)  # a fee of 2 ct/kWh
    return {known(word) for word in _IN_TITLE.findall(line)} & kind.keys()


def split(cell: Any) -> tuple[Any, str]:
    """Return a cell's number, and the unit, currency or percent sign around it.

    >>> split("41 kwh"), split("-€0.25/kWh"), split("8.5p"), split("12 apples")
    (('41', 'kWh'), ('-0.25', '€/kWh'), ('8.5', 'p'), ('12 apples', ''))
    """
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1:].isdigit()):
        return cell, ""
    found = _QUANTITY.fullmatch(cell)
    unit = as_unit((found["before"] or "") + found["after"]) if found else ""
    return (found["sign"] + found["number"].strip(), unit) if found and unit else (cell, "")


@lru_cache(maxsize=256)
def as_unit(text: str) -> str:
    """Return the text as a unit, a price's unit or a percent sign, or nothing if it is none."""
    text = " ".join(text.split())
    return known(text) or (text if text == "%" or _PRICE.fullmatch(text) else "")


def are_convertible(stated: set[str]) -> bool:
    """Tell whether these are one unit, or all of power, or all of energy."""
    return len(stated) <= 1 or stated <= POWER.keys() or stated <= ENERGY.keys()


def convert(value: float, unit: str, target: str) -> float:
    """Return the value in the target unit; unchanged, if either unit is not known."""
    if unit == target or unit not in SIZES or target not in SIZES:
        return value
    return value * SIZES[unit] / SIZES[target]
