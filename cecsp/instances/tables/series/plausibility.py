"""Refusing values that seem to be something else than the option says, or to lack a factor."""

import re
from collections.abc import Sequence
from typing import Final

from cecsp.instances.parsing import units
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables.columns import Column, Table, option
from cecsp.instances.tables.series.series_headers import says_generation, says_load
from cecsp.model.errors import InstanceError

_FACTOR: Final = re.compile(r"multipl|wandler|ctratio|scal(e|ing)(factor)?$|^fa[ck]tor$|konstante")
_ENERGY_WORDS: Final = re.compile("energ|consum|verbrauch|produced|yield|volume")
_MOST_TEXTS: Final = 8


def vet_unit(column: Column, unit: str, field: str) -> None:
    """Refuse a price as a load, a load as a price, and a load whose unit is open."""
    label = column.label
    if field == "prices":
        if unit in units.POWER:
            raise InstanceError(f"{label!r} is a load; give it with --base-load")
        if unit and unit not in units.ENERGY:
            raise InstanceError(f"{label!r} is in {unit}; give a price per kWh or MWh")
    elif any(re.search(r"(?i)(/|per) ?[kmg]?wh", text) for text in column.statements):
        raise InstanceError(f"{label!r} is a price; give it with --prices")
    elif unit and unit not in units.LOAD:
        raise InstanceError(f"{label!r} is in {unit}; convert it to W, kW or MW")
    elif not unit and any(map(_ENERGY_WORDS.search, column.plains)):
        raise InstanceError(
            f"{label!r} may be power, or energy for each interval; state its unit, as in "
            + option(field, f"{label} (kWh)")
        )


def vet_sign(
    table: Table, column: Column, values: Sequence[float], field: str, is_named: bool
) -> None:
    """Refuse generation as a load and the reverse, unless the user named the column."""
    if field == "prices":
        return
    is_positive = sum(value for value in values if value > 0 or value < 0) > 0
    if field == "generation" and not is_positive and any(value < 0 for value in values):
        raise InstanceError(
            f"{column.label!r} is negative, so it would add to the load; give it with --base-load"
        )
    if not is_positive:
        return
    says_other, says_own = says_generation, says_load
    other, flag = "generation", "--generation"
    if field == "generation":
        says_other, says_own = says_own, says_other
        other, flag = "a load", "--base-load"
    _refuse_both_directions(table)
    remarks = [each.texts[0] for each in table.of_kind("text") if len(each.texts) == 1]
    if any(map(says_own, column.statements)):
        return
    stated = next(filter(says_other, [*column.statements, *remarks]), None)
    if stated and not is_named:
        raise InstanceError(
            f"{stated!r} looks like {other}; give the file with {flag} if it is, "
            f"and add {option(field, column.label)} if not"
        )
    if stated := stated or next(filter(says_other, table.titles), None):
        notice(f"{stated[:80]!r} looks like {other}, but was read as {field}; else use {flag}")


def _refuse_both_directions(table: Table) -> None:
    for column in table.of_kind("text"):
        if len(column.texts) <= _MOST_TEXTS and any(map(says_generation, column.texts)):
            used = next(filter(says_load, column.texts), None)
            if used:
                raise InstanceError(
                    f"{column.label!r} marks rows of both directions, whose signs differ; "
                    f"keep one, as with {option(column.label, used, '--where')}"
                )


def vet_factors(table: Table, column: Column, field: str, is_named: bool) -> None:
    """A meter's factor may or may not have been applied to the values beside it."""
    for each in table.of_kind("number"):
        is_factor = each.at != column.at and any(map(_FACTOR.search, each.plains))
        if is_factor and not all(re.fullmatch(r"[01]([.,]0*)?", text) for text in each.texts):
            doubt = f"{each.label!r} may be a factor for the values"
            if not is_named:
                raise InstanceError(
                    f"{doubt}; multiply them, or if they are right add "
                    + option(field, column.label)
                )
            notice(f"{doubt}, and was not applied")
