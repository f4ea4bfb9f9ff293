"""What to tell a user whose table seems to lack a field. Only a column of its kind is advised."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Final

from cecsp.exports.table.columns import Column, option
from cecsp.exports.table.words import says_end, says_start
from cecsp.exports.tasks.task_headers import TIMES, UNITS_OF
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice

_WORDS: Final = {
    "energy": {"energy", "energie", "energia", "energi", "consumption", "consumo", "verbrauch"},
    "min_usage": {"min", "minimum", "minimal", "minimale"},
    "max_usage": {"max", "maximum", "maximal", "maximale"},
    "battery": {"battery", "batterie", "bateria", "akku", "pack", "capacity", "kapazitat"},
    "soc_start": {"soc"},
    "soc_end": {"soc"},
}
_POWER_WORDS: Final = {"power", "usage", "rate", "leistung", "puissance", "potencia", "effekt"}
_MOST_CHOICES: Final = 3


def for_missing(field: str, free: Sequence[Column]) -> str:
    """Return the message for a field that none of the columns was found to give."""
    likely = likely_columns(field, free)
    if field == "energy" and not likely and (charges := _for_charges(free)):
        return f"the column energy is missing; to take it from the states of charge, add {charges}"
    likely = likely or misspellings(field, free, 0.7)
    labels = [each.label for each in likely[:_MOST_CHOICES]] or ["HEADER"]
    choices = [option(field, label) for label in labels]
    if field not in (*TIMES, "energy"):
        choices.append(f"--default {field}=VALUE")
    return f"the column {field} is missing; add {' or '.join(choices)}"


def _for_charges(free: Sequence[Column]) -> str:
    """Return the options for a battery and two states of charge, if the table has such states."""
    states = likely_columns("soc_start", free)
    if len(states) != 2:
        return ""
    start, end = states[::-1] if says_end(states[0]) or says_start(states[1]) else states
    sizes = likely_columns("battery", free)
    battery = option("battery", sizes[0].label) if len(sizes) == 1 else "--default battery=VALUE"
    return f"{option('soc_start', start.label)} {option('soc_end', end.label)} {battery}"


def _is_level(column: Column) -> bool:
    """Tell whether the header is that of what a battery holds or a meter shows, at one moment."""
    if not _WORDS["soc_start"].isdisjoint(column.words):
        return True
    if _WORDS["energy"].intersection(column.words):
        return False
    is_reading = "meter" in column.words and (says_start(column) or says_end(column))
    return is_reading or not _WORDS["battery"].isdisjoint(column.words)


def likely_columns(field: str, free: Sequence[Column]) -> list[Column]:
    """Return the columns that are of the field's kind, and whose header hints at it."""
    if field not in TIMES:
        return [each for each in free if each.kind == "number" and _hints_at(each, field)]
    says = says_start if field == "release" else says_end
    times = [each for each in free if each.kind in ("date", "clock")]
    times.sort(key=lambda each: each.holds_days)
    if hinted := [*filter(says, times)]:
        return hinted
    dates = [each for each in times if each.kind == "date" and not each.holds_days]
    if len(dates) == 2:
        return [dates[TIMES.index(field)]]
    counted = [each for each in free if each.stated_unit(units.TIME) in units.TIME]
    return [] if times else [each for each in counted if each.kind == "number" and says(each)]


def _hints_at(column: Column, field: str) -> bool:
    kind = UNITS_OF.get(field, {"%": 1})
    unit = column.stated_unit(kind)
    has_word = not _WORDS[field].isdisjoint(column.words)
    if unit and unit not in kind:
        return False
    if field == "energy" and _is_level(column):
        return False
    if field in ("energy", "battery"):
        is_price = "/" in fields.unit(column.label) or "per" in column.words
        return (has_word or bool(unit)) and not is_price
    if field in ("soc_start", "soc_end"):
        return has_word or bool(unit) or "%" in column.label
    is_power = unit or _POWER_WORDS.intersection(column.words) or len(column.words) == 1
    return has_word and bool(is_power)


def misspellings(field: str, free: Sequence[Column], likeness: float) -> list[Column]:
    """Return the column whose header is nearly the field's name, if there is one."""
    kinds = ("number", "date", "clock") if field in TIMES else ("number", "missing")
    fitting = [each for each in free if field not in UNITS_OF or each.kind in kinds]
    plains = {fields.plain(each.label): each for each in fitting}
    return [plains[near] for near in get_close_matches(fields.plain(field), plains, 1, likeness)]


def mention_unread(absent: Collection[str], free: Sequence[Column]) -> None:
    """A header that resembles a field's may mean something else, so it is not read or refused."""
    for column in free:
        if column.kind != "missing" and (field := _resembled(column, absent)) in absent:
            more = " --column penalty_after=HEADER" if field == "penalty" else ""
            notice(
                f"the column {column.label!r} was not read; if it gives {field}, "
                f"add {option(field, column.label)}{more}"
            )


def _resembled(column: Column, absent: Collection[str]) -> str:
    if fields.resembles_penalties(column.label):
        return "penalty" if column.kind == "number" else "penalties"
    for field in ("min_usage", "max_usage"):
        if field in absent and likely_columns(field, [column]) and column.stated_unit(units.POWER):
            return field
    return "may_pause" if fields.resembles_may_pause(column.label) else ""
