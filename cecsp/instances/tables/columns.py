"""Which column of a table holds which field: by the user's word, our names, or the usual ones."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from itertools import product
from typing import Any, Final, NamedTuple

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.sheet import Sheet
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables import moments, units
from cecsp.instances.tables.reading import TASK_COLUMNS, Reading
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS

KNOWN: Final[fields.Spellings] = {**fields.TASK, "capacity": ("capacity", "b")}

STARTS: Final = ("arrival", "arrive", "start", "begin", "plugin", "connect", "connection", "from")
ENDS: Final = ("departure", "depart", "end", "stop", "plugout", "unplug", "disconnect", "due", "to")
_WHEN: Final = ("", "time", "datetime", "timestamp", "at", "date")
_ENERGIES: Final = [*product(("energy", "kwh"), ("delivered", "requested", "needed", "total"))]
_USUAL: Final[fields.Spellings] = {
    "name": ("session", "sessionid", "transactionid", "vehicle", "vehicleid"),
    "release": (*(word + when for word in STARTS for when in _WHEN), "earlieststart"),
    "deadline": (*(word + when for word in ENDS for when in _WHEN), "latestend"),
    "energy": ("kwh", *(a + b for pair in _ENERGIES for a, b in (pair, pair[::-1]))),
    "min_usage": ("minpower", "minimumpower", "powermin", "pmin", "minkw"),
    "max_usage": ("maxpower", "maximumpower", "powermax", "pmax", "maxkw"),
}
_HINTS: Final = {
    "release": "|".join(STARTS[:-1]).replace("connect", "(?<!dis)connect"),
    "deadline": "|".join(ENDS[:-1]),
    "energy": "energ|[kmg]wh",
    "min_usage": "^min|min$",
    "max_usage": "^max|max$",
}
_END_DAY: Final = _HINTS["deadline"] + "|deadline|out$"
_DAY: Final = re.compile(f"({'|'.join(STARTS)}|week|release)?(day|date|datum|dato|tag)(ofweek)?")
_DURATION: Final = re.compile("duration|dauer|dwell")
_UNIT_AT_END: Final = re.compile(r"(?i)(([\W_]+in)?[\W_]+(wh?|h|hours|min|minutes|utc)|[kmg]wh?)$")


class Column(NamedTuple):
    """A column's position, and its header with any unit that was stated for it."""

    at: int
    label: str


def spellings(reading: Reading) -> fields.Spellings:
    """Return all the labels by which a header can be recognised."""
    labels = {field: (*KNOWN[field], *_USUAL.get(field, ())) for field in KNOWN}
    for field in NUMBER_FIELDS:
        endings = ["", *map(str.casefold, units.OF_FIELD[field])]
        labels[field] = tuple(label + ending for label in labels[field] for ending in endings)
    named = {field: reading.columns.get(field, "") for field in TASK_COLUMNS}
    return labels | {field: (fields.plain(name),) for field, name in named.items() if name != ""}


def option(field: str, header: object) -> str:
    """Return the option that puts the field in this column, ready to be pasted."""
    pair = "".join(c if c.isprintable() else " " for c in f"{field}={header}")
    return f"--column {pair}" if re.fullmatch(r"[\w=.-]+", pair) else f'--column "{pair}"'


def listing(sheet: Sheet) -> str:
    """Return a sentence that lists the headers."""
    return "The headers are " + ", ".join(repr(each) for each in sheet.header if each != "")


def column_at(sheet: Sheet, at: int) -> Column:
    """Return the column at this position."""
    label, unit = str(sheet.header[at]), sheet.units.get(at)
    return Column(at, f"{label} ({unit})" if unit and unit != fields.unit(label) else label)


def named(sheet: Sheet, field: str, name: object) -> Column:
    """Return the column that the user named. A unit in brackets may be added to its header."""
    text, unit = str(name).strip(), fields.unit(name)
    headers = [str(each).strip() for each in sheet.header]
    found = [at for at, each in enumerate(headers) if each == text] or [
        at
        for at, each in enumerate(headers)
        if fields.plain(each) == fields.plain(text)
        and (not unit or fields.unit(each).casefold() in ("", unit.casefold()))
    ]
    if len(found) != 1:
        cause = "several columns have" if found else "no column has"
        raise InstanceError(f"{cause} the header {text!r}, given for {field}. {listing(sheet)}")
    column = column_at(sheet, found[0])
    return Column(column.at, text) if unit and not fields.unit(column.label) else column


def find(sheet: Sheet, reading: Reading) -> tuple[dict[str, Column], bool]:
    """Return each field's column, and whether the table needed no more than our own names."""
    given = {field: name for field, name in reading.columns.items() if field in TASK_COLUMNS}
    found = {field: named(sheet, field, name) for field, name in given.items() if name != ""}
    taken = {column.at for column in found.values()}
    labels = ["" if at in taken else label for at, label in enumerate(sheet.header)]
    wanted = {field: accepted for field, accepted in KNOWN.items() if field not in given}
    own = fields.find(labels, wanted, "column")
    found |= {field: column_at(sheet, at) for field, at in own.items()}
    is_plain = all(field in own for field in NUMBER_FIELDS)
    free = {at: label for at, label in enumerate(labels) if label != "" and at not in own.values()}
    others = [] if is_plain else [field for field in wanted if field not in own]
    usual = {field: _by_usual_words(sheet, free, field) for field in others}
    found |= {field: column_at(sheet, ats[0]) for field, ats in usual.items() if len(ats) == 1}
    free = {at: label for at, label in free.items() if [at] not in usual.values()}
    absent = [field for field in dict.fromkeys((*NUMBER_FIELDS, *wanted)) if field not in found]
    lines = []
    for field in absent:
        if several := [option(field, sheet.header[at]) for at in usual.get(field, ())]:
            lines.append(f"several columns may give {field}; add {' or '.join(several)}")
        elif field in NUMBER_FIELDS and field not in reading.defaults:
            lines.append(_advice(field, sheet, free))
    if lines:
        raise InstanceError("\n  ".join([*lines, listing(sheet)]))
    for field in absent:
        if field not in given and (near := _misspelling(field, free.values(), 0.85)):
            raise InstanceError(
                f"the column {field} is missing; is {near!r} a misspelling? Add "
                f"{option(field, near)} if so, and --column {field}= if not"
            )
        if field in units.USAGES[:2] and field not in given:
            _mention_unused(sheet, field, free)
    if "deadline" in found and _DURATION.search(fields.plain(found["deadline"].label)):
        raise InstanceError(
            f"{found['deadline'].label!r} is a duration; add a column with each task's deadline"
        )
    clocks = _clock_columns(sheet, found, [*free])
    found |= clocks or _day_columns(sheet, found, [*free], given)
    told = {*own, *given} - clocks.keys()
    chosen = [f"{f} from {c.label!r}" for f, c in found.items() if f not in told]
    if chosen:
        notice(f"read {', '.join(chosen)}")
    return found, is_plain


def _by_usual_words(sheet: Sheet, free: Mapping[int, Any], field: str) -> list[int]:
    accepted = {*_USUAL.get(field, ()), *(each for each in KNOWN[field] if len(each) > 2)}
    fitting = [
        at
        for at, label in free.items()
        if {fields.plain(label), fields.plain(_UNIT_AT_END.sub("", str(label)))} & accepted
    ]
    if field == "name":  # a vehicle may come twice
        names = {at: set(map(str, sheet.cells(at))) - {""} for at in fitting}
        return [at for at in fitting if len(names[at]) == len(sheet.rows)][:1]
    if field in units.TIMES and len(fitting) > 1:  # a date, and beside it the time
        return [at for at in fitting if not moments.are_days(sheet.cells(at))] or fitting
    return fitting


def _clock_columns(sheet: Sheet, found: Mapping[str, Column], free: list[int]) -> dict[str, Column]:
    """Find the clock times that belong to dates, or every task would begin and end at 0:00."""
    days = {f: found[f] for f in units.TIMES if f in found}
    days = {f: column for f, column in days.items() if moments.are_days(sheet.cells(column.at))}
    clocks = [at for at in free if days and moments.usual_kind(sheet.cells(at)) == "clock"]
    if len(days) == 2 and all(column.at + 1 in clocks for column in days.values()):
        beside = {field: column_at(sheet, column.at + 1) for field, column in days.items()}
        return beside | {f"{field}_day": column for field, column in days.items()}
    for field in days if clocks else ():
        notice(
            f"{days[field].label!r} has no time of day, so 0:00 was taken; if another column has "
            f"it, add --column {field}=HEADER {option(f'{field}_day', days[field].label)}"
        )
    return {}


def _day_columns(
    sheet: Sheet, found: Mapping[str, Column], free: list[int], given: Mapping[str, Any]
) -> dict[str, Column]:
    """Find the dates that belong to clock times, or the tasks of all days would share one."""
    if "release" not in found or moments.usual_kind(sheet.cells(found["release"].at)) != "clock":
        return {}
    days = [at for at in free if moments.are_days(sheet.cells(at))]
    ends = [at for at in days if re.search(_END_DAY, fields.plain(sheet.header[at]))]
    candidates = {"release_day": [at for at in days if at not in ends], "deadline_day": ends}
    if "release_day" in given:
        if others := "release_day" in found and "deadline_day" not in given and (ends or days):
            if len(ends) == 1:
                return {"deadline_day": column_at(sheet, ends[0])}
            choice = option("deadline_day", sheet.header[others[0]])
            raise InstanceError(
                f"add {choice} if that is the deadline's date, and --column deadline_day= if not"
            )
        return {}
    if not days:
        _refuse_unread_days(sheet, free)
    elif len(candidates["release_day"]) != 1 or len(ends) > 1:
        choices = " or ".join(option("release_day", sheet.header[at]) for at in days)
        raise InstanceError(
            f"it is not clear which date belongs to the clock times; add {choices}, and "
            "--column deadline_day=HEADER if the deadline has its own"
        )
    return {f: column_at(sheet, ats[0]) for f, ats in candidates.items() if ats and f not in given}


def _refuse_unread_days(sheet: Sheet, free: list[int]) -> None:
    for at in free:
        label = sheet.header[at]
        if _DAY.fullmatch(fields.plain(label)) and len(set(map(str, sheet.cells(at))) - {""}) > 1:
            raise InstanceError(
                f"{label!r} holds no dates such as 2026-03-02, so all tasks would share one day; "
                "write it so, or add --column release_day= if they do"
            )


def _mention_unused(sheet: Sheet, field: str, free: Mapping[int, Any]) -> None:
    """A default is easily given for what the table has under a header that we do not know."""
    for at, label in free.items():
        is_power = units.in_header(column_at(sheet, at).label, units.POWER)
        if is_power and re.search(_HINTS[field], fields.plain(label)):
            notice(f"every {field} is the default; to read it, add {option(field, label)}")


def _misspelling(field: str, labels: Iterable[Any], likeness: float) -> Any:
    plains = {fields.plain(label): label for label in labels}
    near = get_close_matches(fields.plain(field), plains, 1, likeness)
    return plains[near[0]] if near else None


def _advice(field: str, sheet: Sheet, free: Mapping[int, Any]) -> str:
    hinted = [at for at, label in free.items() if re.search(_HINTS[field], fields.plain(label))]
    kinds = ("date", "clock") if field in units.TIMES else ("number",)
    fitting = [at for at in hinted if moments.usual_kind(sheet.cells(at)) in kinds]
    likely = [free[at] for at in fitting or hinted]
    if not likely and (near := _misspelling(field, free.values(), 0.7)):
        return (
            f"the column {field} is missing; is {near!r} a misspelling? Add {option(field, near)}"
        )
    choices = [option(field, label) for label in likely[:3] or ["HEADER"]]
    if field in units.USAGES:
        choices.append(f"--default {field}=VALUE")
    return f"the column {field} is missing; add {' or '.join(choices)}"
