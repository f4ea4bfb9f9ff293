"""Units of power, energy and time: finding them in headers and cells, and converting them."""

import re
from collections.abc import Mapping
from typing import Any, Final, NamedTuple

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.text import notice
from cecsp.model.errors import InstanceError

POWER: Final = {"W": 1, "kW": 10**3, "MW": 10**6, "GW": 10**9}
ENERGY: Final = {f"{unit}h": size for unit, size in POWER.items()}
TIME: Final = {"s": 1, "min": 60, "h": 3600, "d": 86400}
SIZES: Final = POWER | ENERGY | TIME

TIMES: Final = ("release", "deadline")
USAGES: Final = ("max_usage", "min_usage", "capacity")
OF_FIELD: Final = dict.fromkeys(TIMES, TIME) | dict.fromkeys(USAGES, POWER) | {"energy": ENERGY}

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
    r"(?i:[kmg]?(j|vah?|varh?|ah?|btu)|%|km|mi|miles|ms|hp|amp(ere)?s?)|mWh?|[€$£]|EUR|USD"
)
_ELECTRIC: Final = re.compile(r"(?i)(?:(?<![a-z])(kvar?h?|amps|amperes?)|current[\W_]*(a))$")
_IN_HEADER: Final = re.compile(
    r"(?i:[kmg]wh|(?:kilo|mega)?watt[ _-]?hours?|(?:kilo|mega)?watts?)|[kKMG]W(?![a-z])"
    r"|[^\W\d_]+?(?=[kKMG]W|(?:Kilo|Mega)?Watt|[KM]wh?$|(?<=[a-z])Wh?$|[\W\d_]|$)"
)
_AFTER_NUMBER: Final = re.compile(r"(.*[\d.])\s*([A-Za-z]+)")


class Units(NamedTuple):
    """The units of an instance's usages and times; empty where they are not known."""

    power: str = ""
    time: str = ""


def known(text: str) -> str:
    """Return the usual spelling of a unit, or nothing if it cannot be converted."""
    text = re.sub(r" ?[AD]C$|[ ·]|[_-](?=[Hh]our)", "", text)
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
    bracketed = known(fields.unit(label))
    text = re.sub(r"(?i)\b([kmg]) (?=wh?\b)", r"\1", str(label))
    words = [bracketed] if bracketed else map(known, _IN_HEADER.findall(text)[::-1])
    return next((unit for unit in words if unit in kind), "")


def split(cell: Any) -> tuple[Any, str]:
    """Return a cell without the unit after its number, and that unit."""
    if isinstance(cell, str) and cell[-1:].isalpha():
        found = _AFTER_NUMBER.fullmatch(cell)
        if found and (unit := known(found[2])):
            return found[1], unit
    return cell, ""


def convert(value: float, unit: str, target: str) -> float:
    """Return the value in the target unit; unchanged, if either unit is not known."""
    if unit == target or unit not in SIZES or target not in SIZES:
        return value
    return value * SIZES[unit] / SIZES[target]


class Converter:
    """Brings a table's numbers to units in which energy is usage times time.

    The usages keep their unit. Where the stated units agree, nothing is converted.
    """

    def __init__(self, stated: Mapping[str, str], in_hours: bool, only_curves: bool) -> None:
        self._stated = dict.fromkeys(OF_FIELD, "") | dict(stated)
        for group in (TIMES, USAGES):
            named = {field: self._stated[field] for field in group if self._stated[field]}
            if len({unit.casefold() for unit in named.values()}) > 1 and not all(
                unit in OF_FIELD[field] for field, unit in named.items()
            ):
                listed = ", ".join(f"{field} ({unit!r})" for field, unit in named.items())
                raise InstanceError(f"the columns {listed} differ in unit; convert them to one")
        usable = {field: unit for field, unit in self._stated.items() if unit in OF_FIELD[field]}
        energy = "" if only_curves else usable.get("energy", "")  # a curve may convert the units
        most, least, capacity = (usable.get(field, "") for field in USAGES)
        power = most or least or energy[:-1] or capacity
        times = {usable[field] for field in TIMES if field in usable}
        if len(times) == 1:  # one of the two may leave the unit out
            self._stated |= dict.fromkeys(TIMES, min(times))
        time = "h" if in_hours or energy or len(times) > 1 else min(times, default="")
        self.units = Units(power, time)
        self._targets = dict.fromkeys(TIMES, time) | dict.fromkeys(USAGES, power)
        self._targets["energy"] = f"{power}h" if energy else usable.get("energy", "")
        self._done: dict[tuple[str, str], None] = {}

    def __call__(self, value: float, field: str, unit: str = "") -> float:
        """Convert a value. `unit` is its own, if it has another than its column."""
        if unit and unit not in OF_FIELD.get(field, ()):
            raise InstanceError(f"{field} cannot be in {unit}; correct the unit or the column")
        unit, target = unit or self._stated.get(field, ""), self._targets.get(field, "")
        if unit == target or not target or unit not in OF_FIELD[field]:
            return value
        self._done[field, unit] = None
        return convert(value, unit, target)

    def report(self, has_curves: bool) -> None:
        """Say what was converted."""
        if has_curves and any(field != "capacity" for field, _ in self._done):
            raise InstanceError(
                "the units of the columns do not match, and those of efficiency are not known; "
                "convert them so that energy is usage times time"
            )
        if done := [f"{f} from {unit} to {self._targets[f]}" for f, unit in self._done]:
            notice(f"converted {', '.join(done)}")
