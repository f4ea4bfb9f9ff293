"""Refusing values that seem to be something else than the option says, or to lack a factor."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Final

from cecsp.exports.dates import weekdays
from cecsp.exports.series.intervals import Interval
from cecsp.exports.series.series_headers import direction
from cecsp.exports.table import faults
from cecsp.exports.table.columns import Column, Table, keeping_one
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice

_FACTOR: Final = re.compile(r"multipl|wandler|ctratio|scal(e|ing)(factor)?$|^fa[ck]tor$|konstante")
_FACT: Final = re.compile(r"(.+?)[:,= ]+(-?[\d.,]+)")
_NEUTRAL_FACTOR: Final = re.compile(r"[01]([.,]0*)?")
_MULTIPLE: Final = re.compile(  # a header that counts tenths, as in (0.1 kWh)
    r"(?i)[(\[] ?(?:in |[x*\u00d7] ?)?(?:10+|1[.,]000|0[.,]0*1|10\^-?\d) ?[kmg]?wh? ?[)\]]"
)
_DIRECTION: Final = re.compile(r"^(?!.*wind).*(direction|richtung|richting)")
_LENGTH: Final = re.compile(r"duration|dauer|duree|length")
_MOST_TEXTS: Final = 8

Doubts = Iterator[str]
"""Each says what is in doubt, and what to do if it holds. Naming the column overrules it."""


def vet_unit(column: Column, unit: str, field: str) -> None:
    """Refuse a price as a load, a load as a price, and a unit that cannot be converted."""
    label = column.label
    if _MULTIPLE.search(label):
        raise faults.beyond_options(f"{label!r} may count in multiples of its unit")
    if field == "prices" and unit in units.POWER:
        raise InstanceError(f"{label!r} is a load; give it with --base-load")
    if field != "prices" and any(re.search(r"(?i)(/|per) ?[kmg]?wh", t) for t in column.statements):
        raise InstanceError(f"{label!r} is a price; give it with --prices")
    if unit and unit not in units.LOAD:
        wanted = "a price per kWh or MWh" if field == "prices" else "W, kW or MW"
        raise faults.beyond_options(f"{label!r} is in {unit}, so convert it to {wanted}")


def of_sign(table: Table, column: Column, values: Sequence[float], field: str) -> Doubts:
    """Doubt generation that is given as a load, and the reverse."""
    is_positive = sum(value for value in values if not math.isnan(value)) > 0
    if field == "generation" and not is_positive and any(value < 0 for value in values):
        raise InstanceError(
            f"{column.label!r} is negative, so it would add to the load; give it with --base-load"
        )
    if field == "prices" or not is_positive:
        return
    _refuse_both_directions(table)
    stated = [*filter(None, map(direction, column.statements))]
    if stated[:1] == [field]:  # the column's own header beats that of its group
        return
    other = "generation" if field == "base_load" else "base_load"
    flag = "--" + other.replace("_", "-")
    remarks = [each.texts[0] for each in table.of_kind("text") if len(each.texts) == 1]
    if texts := [text for text in (*column.statements, *remarks) if direction(text) == other]:
        yield f"{texts[0][:80]!r} looks like {other}; if so, give the file with {flag}"
    elif texts := [line for line in table.titles if direction(line) == other]:
        notice(f"{texts[0][:80]!r} looks like {other}, but was read as {field}; else use {flag}")


def _refuse_both_directions(table: Table) -> None:
    for column in table.of_kind("text"):
        if not 1 < len(column.texts) <= _MOST_TEXTS:
            continue
        has_both = {"base_load", "generation"} <= set(map(direction, column.texts))
        if has_both or any(map(_DIRECTION.search, column.plains)):
            raise InstanceError(
                f"{column.label!r} marks rows of both directions; {keeping_one(column)}"
            )


def of_factors(table: Table, column: Column) -> Doubts:
    """A meter's factor may or may not have been applied to the values beside it."""
    factors = {
        each.label: each.texts
        for each in table.of_kind("number")
        if each.at != column.at and any(map(_FACTOR.search, each.plains))
    } | {
        fact[0]: [fact[2]]
        for fact in map(_FACT.fullmatch, table.titles)
        if fact and _FACTOR.search(fields.plain(fact[1]))
    }
    for source, numbers in factors.items():
        if not all(map(_NEUTRAL_FACTOR.fullmatch, numbers)):
            yield f"{source!r} may be a factor for the values; if so, multiply them"


def of_every_day(table: Table, values: Column) -> Doubts:
    """Doubt clock times without days, if the file seems to tie them to some days only."""
    for line in (*table.titles, *values.statements):
        if 0 < len(weekdays.named_in(line)) < len(weekdays.NAMES):
            yield (
                f"{line[:80]!r} speaks of some days of the week only; if so, give each row its "
                "days, such as Mon-Fri, in a column"
            )


def vet_lengths(table: Table, intervals: Sequence[Interval]) -> None:
    """Refuse rows that state a duration, if it is not the time between them."""
    for column in table.of_kind("number"):
        unit = column.stated_unit(units.TIME)
        if unit not in units.TIME or not any(map(_LENGTH.search, column.plains)):
            continue
        stated = dict(zip(table.places, map(str, column.cells), strict=True))
        for row in intervals:
            own = stated[row.place].replace(",", ".")
            if row.is_hole or not re.fullmatch(r"\d+(\.\d+)?", own):
                continue
            length = units.convert(row.end - row.start, "s", unit)
            if not math.isclose(float(own), length, rel_tol=0.1):
                raise InstanceError(
                    f"{row.place}: {column.label!r} is {own}, but the rows are {length:g} {unit} "
                    "apart; add a column of ends"
                )
