"""The headers under which the fields of a task usually stand."""

import re
from itertools import product
from typing import Final

from cecsp.exports.framing.wanted import Wanted
from cecsp.exports.table.columns import Column
from cecsp.exports.table.reading import TASK_COLUMNS, Reading
from cecsp.exports.table.words import ENDS, STARTS
from cecsp.model.instance import MAX_TASKS, NUMBER_FIELDS
from cecsp.parsing import fields, units

TIMES: Final = ("release", "deadline")
USAGES: Final = ("max_usage", "min_usage", "capacity")
UNITS_OF: Final = (
    dict.fromkeys(TIMES, units.TIME)
    | dict.fromkeys(USAGES, units.POWER)
    | dict.fromkeys(("energy", "battery"), units.ENERGY)
)

KNOWN: Final[fields.Spellings] = {
    **fields.TASK,
    "may_pause": ("maypause",),
    "capacity": ("capacity", "b"),
}
"""Our own names, which are read without a notice."""


def _in_either_order(firsts: tuple[str, ...], seconds: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(both for a, b in product(firsts, seconds) for both in (a + b, b + a))


def _as_times(*words: str) -> tuple[str, ...]:
    endings = ("", "time", "datetime", "timestamp", "at", "date")
    return tuple(word + ending for word, ending in product(words, endings))


# Not "charging end", which may come long before the vehicle leaves.
_SESSION_ENDS: Final = ("sessionend", "sessionstop", "transactionend", "transactionstop")
_SOC: Final = ("soc", "stateofcharge")
_USUAL: Final[fields.Spellings] = {
    "name": ("session", "sessionid", "transactionid", "vehicle", "vehicleid"),
    "release": (*_as_times(*STARTS, "sessionstart", "transactionstart"), "earlieststart"),
    "deadline": (*_as_times(*ENDS, *_SESSION_ENDS), "latestend"),
    "energy": (
        "kwh",
        *_in_either_order(("energy", "kwh"), ("delivered", "requested", "needed", "total")),
    ),
    "min_usage": ("minpower", "minimumpower", "powermin", "pmin", "minkw"),
    "max_usage": ("maxpower", "maximumpower", "powermax", "pmax", "maxkw"),
    "battery": ("battery", *_in_either_order(("battery",), ("capacity", "size"))),
    "soc_start": _in_either_order(_SOC, ("start", "initial", "arrival", "arr", "in")),
    "soc_end": _in_either_order(
        _SOC, ("end", "final", "departure", "dep", "out", "desired", "target")
    ),
}
_UNIT_AT_END: Final = re.compile(
    r"(?i)(([\W_]+in)?[\W_]+([kmg]?wh?|h|hours|min|minutes|utc)|[kmg]wh?)_*$"
)


def spellings(reading: Reading) -> fields.Spellings:
    """Return the labels by which a header is recognised: the user's, or else all the usual."""
    labels = {field: (*KNOWN.get(field, ()), *_USUAL.get(field, ())) for field in (*KNOWN, *_USUAL)}
    for field in NUMBER_FIELDS:
        endings = ["", *map(str.casefold, UNITS_OF[field])]
        labels[field] = tuple(label + ending for label in labels[field] for ending in endings)
    named = {field: reading.columns.get(field, "") for field in TASK_COLUMNS}
    return labels | {field: (fields.plain(name),) for field, name in named.items() if name != ""}


def wanted_tasks(reading: Reading) -> Wanted:
    """Return what is known of the table of tasks before it is found."""
    named = [str(reading.columns.get(field, "")) for field in TASK_COLUMNS]
    return Wanted(spellings(reading), [*filter(None, named)], MAX_TASKS, is_series=False)


def is_battery(column: Column) -> bool:
    """Tell whether this is a capacity for energy, and so not the site's."""
    is_capacity = "capacity" in _bare_names(column)
    return is_capacity and column.stated_unit(units.ENERGY) in units.ENERGY


def is_usual(column: Column, field: str) -> bool:
    """Tell whether the column has one of the field's usual headers, with or without a unit."""
    if is_battery(column):
        return field == "battery"
    accepted = {*_USUAL.get(field, ()), *(each for each in KNOWN.get(field, ()) if len(each) > 2)}
    return not accepted.isdisjoint(_bare_names(column))


def _bare_names(column: Column) -> set[str]:
    return column.plains | {fields.plain(_UNIT_AT_END.sub("", name)) for name in column.names}
