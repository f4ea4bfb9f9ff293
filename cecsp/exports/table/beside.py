"""What stands beside a column and changes its meaning: a column of units or zones, or a title."""

import re
from collections.abc import Mapping, Sequence
from typing import Final

from cecsp.exports.dates import zones
from cecsp.exports.table.columns import Column, Table
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice

_ZONE_WORDS: Final = re.compile("timezone|zeitzone|^tz|tz$|offset")
_MOST_UNITS: Final = 8


def unit_column(table: Table, column: Column, kind: Mapping[str, int]) -> Column | None:
    """Return the column that gives this one's unit, row by row."""
    candidates = [each for each in table.of_kind("text") if _holds_units(each)]
    for each in candidates:
        if each.at == column.at + 1:
            return each
    is_alone = len(table.of_kind("number")) == 1
    for each in candidates:
        owner = table.columns[each.at - 1]
        is_taken = each.at > 0 and owner.kind == "number" and len(candidates) > 1
        fits = any(units.in_header(text, kind) for text in each.texts)
        if (fits or is_alone) and not is_taken and not column.stated_unit(kind):
            return each
    return None


def _holds_units(column: Column) -> bool:
    stated = [str(cell) for cell in column.sample]
    are_units = [units.as_unit(text) or units.is_foreign(text) for text in stated]
    if fields.UNIT_WORDS.intersection([*column.words, *column.plains]):
        return any(are_units) or any(units.in_header(text, units.LOAD) for text in set(stated))
    # A single letter may as well name a region or a phase.
    is_load = all(len(text) > 1 and units.in_header(text, units.LOAD) for text in set(stated))
    return is_load and all(are_units) and len(column.texts) <= _MOST_UNITS


def unit_in_titles(table: Table, kind: Mapping[str, int], field: str) -> tuple[str, str]:
    """Return the unit of this kind that the lines around the table state, and that line."""
    stated: dict[str, str] = {}
    for line in table.titles:
        for unit in units.in_title(line, kind):
            stated.setdefault(unit, line)
    if len(stated) > 1:
        raise InstanceError(
            f"{field} has no unit, and the lines around the table name "
            f"{' and '.join(sorted(stated))}; add the one that is meant to its header, in brackets"
        )
    for unit, line in stated.items():
        announce_unit(unit, field, line)
        return unit, line
    return "", ""


def announce_unit(unit: str, field: str, source: str) -> None:
    notice(
        f"took the unit {unit} of {field} from {source[:80]!r}; "
        f'for another, add --column "{field}=HEADER (UNIT)"'
    )


def zone_column(table: Table, times: Column) -> Column | None:
    """Return the column that gives the zone of these times: the only one, or the next."""
    candidates = [each for each in table.of_kind("text", "number") if _holds_zones(each)]
    for each in table.of_kind("text") if not candidates and not times.has_offsets else ():
        if not each.plains.isdisjoint(fields.ZONE_WORDS):
            notice(f"the zones under {each.label!r} are not known, and were not used")
    following: Sequence[Column] = [each for each in candidates if each.at > times.at]
    return next(iter(following or candidates[::-1]), None)


def _holds_zones(column: Column) -> bool:
    is_named = any(map(_ZONE_WORDS.search, column.plains))
    if not is_named and column.kind == "number":
        return False
    stated = {str(cell).removesuffix(".0") for cell in column.sample}
    if not all(map(zones.in_cell, stated)):
        return False
    # EST may as well mark a value as estimated.
    return is_named or all(re.match(r"UTC|CES?T$|MES?Z$|[A-Z][a-z]+/", text) for text in stated)
