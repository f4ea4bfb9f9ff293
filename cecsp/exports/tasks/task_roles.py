"""Which column gives which field of a task: by the user's word, our names, or the usual ones."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Final, NamedTuple

from cecsp.exports.table.columns import Column, Table, option
from cecsp.exports.table.faults import beyond_options
from cecsp.exports.table.reading import CHARGE_FIELDS, DUE_FIELDS, TASK_COLUMNS, Reading
from cecsp.exports.tasks import task_advice, task_days
from cecsp.exports.tasks.task_headers import KNOWN, TIMES, is_battery, is_usual
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS
from cecsp.parsing import fields
from cecsp.parsing.text import notice

_DURATION: Final = re.compile("duration|dauer|dwell")


class TaskRoles(NamedTuple):
    """Each field's column. A table `is_plain` if it needed no more than our own names."""

    columns: dict[str, Column]
    is_plain: bool
    has_charges: bool  # states of charge, in place of an energy


def find(table: Table, reading: Reading) -> TaskRoles:
    """Return the roles, or refuse the table with an option for each field that it lacks."""
    given = {field: name for field, name in reading.columns.items() if field in TASK_COLUMNS}
    found = {field: table.named(field, name) for field, name in given.items() if name != ""}
    own = _by_own_names(table.besides(found.values()), KNOWN, given)
    found |= own
    found |= _penalty_columns(table.besides(found.values()), found, reading)
    stated = {*found}
    is_plain = all(field in own for field in NUMBER_FIELDS)
    has_charges = _has_charges(table, found, reading)
    if has_charges:
        found.pop("energy", None)
    found |= _by_guess(table, found, reading, is_plain, has_charges)
    days = task_days.pair(found, table.besides(found.values()), given, is_plain)
    found |= days
    if "deadline" in found and any(map(_DURATION.search, found["deadline"].plains)):
        raise beyond_options(f"{found['deadline'].label!r} is a duration, and no deadline")
    if "efficiency" not in (*given, *found):
        _refuse_stray_curves(table, table.besides(found.values()))
    task_advice.mention_unread({*TASK_COLUMNS} - {*given, *found}, table.besides(found.values()))
    guessed = [field for field in found if field not in stated or field in days]
    if chosen := [f"{field} from {found[field].label!r}" for field in guessed]:
        notice(f"read {', '.join(chosen)}")
    return TaskRoles(found, is_plain, has_charges)


def _by_guess(
    table: Table, found: Mapping[str, Column], reading: Reading, is_plain: bool, has_charges: bool
) -> dict[str, Column]:
    """Return the other fields that one column gives by its usual words. Insist on those needed."""
    required = [*NUMBER_FIELDS]
    if has_charges:
        required = [*(field for field in required if field != "energy"), *CHARGE_FIELDS]
    optional = [field for field in KNOWN if field not in NUMBER_FIELDS]
    free = table.besides(found.values())
    usual = {
        field: [] if is_plain or field in reading.columns else _by_usual_words(free, field)
        for field in (*required, *optional)
        if field not in found
    }
    guessed = {field: columns[0] for field, columns in usual.items() if len(columns) == 1}
    free = table.besides([*found.values(), *guessed.values()])
    doubts = []
    for field, columns in usual.items():
        if len(columns) > 1:
            choices = " or ".join(option(field, each.label) for each in columns)
            doubts.append(f"several columns may give {field}; add {choices}")
        elif field in required and field not in (*guessed, *reading.defaults):
            doubts.append(task_advice.for_missing(field, free))
        elif field not in (*guessed, *reading.columns, "may_pause"):
            doubts += [
                f"the column {field} is missing; is {near.label!r} a misspelling? Add "
                f"{option(field, near.label)} if so, and --column {field}= if not"
                for near in task_advice.misspellings(field, free, 0.85)
            ]
    if doubts:
        raise InstanceError("\n  ".join([*doubts, table.listing]))
    return guessed


def _by_own_names(
    free: Sequence[Column], spellings: fields.Spellings, given: Collection[str]
) -> dict[str, Column]:
    labels = [each.names[0] if each.names and not is_battery(each) else "" for each in free]
    wanted = {field: accepted for field, accepted in spellings.items() if field not in given}
    return {field: free[at] for field, at in fields.find(labels, wanted, "column").items()}


def _penalty_columns(
    free: Sequence[Column], found: Mapping[str, Column], reading: Reading
) -> dict[str, Column]:
    """Find these by their own names only, so that a due date stays the deadline.

    Amounts without a time say nothing, and are left unread.
    """
    texts = [each for each in free if each.kind != "number"]
    own = _by_own_names(texts, {"penalties": ["penalties"]}, reading.columns)
    own |= _by_own_names(free, {"penalty_after": ["penaltyafter"]}, reading.columns)
    if "penalty_after" in (*found, *own, *reading.defaults):
        own |= _by_own_names(free, {"penalty": ["penalty"]}, reading.columns)
    absent = [field for field in DUE_FIELDS if field not in (*found, *own, *reading.defaults)]
    if len(absent) == 1 and absent[0] not in reading.columns:
        raise InstanceError(
            f"the column {absent[0]} is missing, and a penalty needs a time and an amount; "
            f"add --column {absent[0]}=HEADER or --default {absent[0]}=VALUE"
        )
    return own


def _has_charges(table: Table, found: Mapping[str, Column], reading: Reading) -> bool:
    if any(field in found or field in reading.defaults for field in CHARGE_FIELDS):
        if reading.columns.get("energy"):
            raise InstanceError("give the energy or the states of charge, and not both")
        return True
    free = table.besides(found.values())
    if "energy" in (*found, *reading.defaults) or _by_usual_words(free, "energy"):
        return False
    others = [each for each in free if not is_usual(each, "battery")]
    has_states = _by_usual_words(free, "soc_start") and _by_usual_words(free, "soc_end")
    return bool(has_states) and not task_advice.likely_columns("energy", others)


def _by_usual_words(free: Sequence[Column], field: str) -> list[Column]:
    fitting = [each for each in free if is_usual(each, field)]
    if field == "name":  # a vehicle may come twice
        return [
            each for each in fitting if len(set(map(str, each.cells)) - {""}) == len(each.cells)
        ][:1]
    if field in TIMES and len(fitting) > 1:  # a date, and beside it the time
        fitting = [each for each in fitting if each.kind != "text"] or fitting
        fitting = [each for each in fitting if "%" not in each.label] or fitting
        return [each for each in fitting if not each.holds_days] or fitting
    return fitting


def _refuse_stray_curves(table: Table, free: Sequence[Column]) -> None:
    """Ignoring curves under an unknown header would solve another problem than the user's."""
    for column in free:
        if fields.resembles_penalties(column.label):
            continue
        for place, cell in zip(table.places, column.cells, strict=True):
            if fields.is_curve(cell):
                raise InstanceError(
                    f"{place}: the column {column.label!r} holds an efficiency function; "
                    "name it efficiency, or remove it"
                )
