"""Which columns of a table hold a series' times and values."""

import re
from typing import Any, Final, NamedTuple

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.sheet import Sheet
from cecsp.instances.parsing.text import notice
from cecsp.instances.tables import columns, moments, units
from cecsp.instances.tables.columns import Column
from cecsp.instances.tables.reading import Reading
from cecsp.model.errors import InstanceError

_TIMES: Final = ("time", "t", "hour", "hours", "date", "datetime", "timestamp", "mtu", "start")
_VALUES: Final = {
    "base_load": ("baseload", "load", "power", "usage", "demand", "value"),
    "prices": ("prices", "price", "tariff", "value"),
}
_UNITS: Final = ("unit", "units", "uom", "unitofmeasure", "einheit", "enhet")
_HOUR: Final = re.compile(r"hour(ending|beginning|ofday)?|stunde")
_START: Final = re.compile(r"start|begin|^from|from$|^von$")
_END: Final = re.compile(r"^end|end(e|ing|time|utc)?$|stop|^(valid)?to$|until|^bis$")
_MONEY: Final = re.compile(r"(?i)pri[cxsj]|preis|tarif|cost|[€$£]|(?<![a-z])(eur|usd|gbp|ct)|/.?wh")
_CURRENCY: Final = re.compile(r"[€$£]|(?<=[\d ])(EUR|USD|GBP|CHF|[NSD][OEK]K|ct|kr)\b")
_RANGE: Final = re.compile(r" +(?:-|to) +| *[\u2013\u2014] *|(?<=^\d\d:\d\d)-|(?<=^\d:\d\d)-")


class Layout(NamedTuple):
    """The columns of a series. It has starts, ends or both, and a `day` beside clock times."""

    start: Column | None
    end: Column | None
    day: Column | None
    value: Column


def spellings(field: str, reading: Reading) -> fields.Spellings:
    """Return the labels by which the header of a series can be recognised."""
    named = reading.columns.get(field)
    return {"time": _TIMES, field: (fields.plain(named),) if named else _VALUES[field]}


def split_range(cell: Any) -> list[Any]:
    """Return the two ends of an interval in one cell, or else the cell alone."""
    parts = _RANGE.split(cell) if isinstance(cell, str) else []
    if len(parts) != 2 or (":" in parts[1] and ":" not in parts[0]):  # a day, and then its time
        return [cell]
    return parts


def split_value(cell: Any, field: str) -> tuple[Any, str]:
    """Return a cell's number, without a currency, and its unit."""
    if field == "prices" and isinstance(cell, str):
        cell = re.sub(r"\s*/\s*(?=\w?Wh$)", "", _CURRENCY.sub("", cell)).strip()
    return units.split(cell)


def find(sheet: Sheet, field: str, reading: Reading) -> Layout:
    """Return the columns that the user named, or else the only ones that can be meant."""
    start, end, value = (
        columns.named(sheet, key, reading.columns[key]) if reading.columns.get(key) else None
        for key in (f"{field}_start", f"{field}_end", field)
    )
    free = [columns.column_at(sheet, at) for at in range(len(sheet.header))]
    free = [each for each in free if not value or each.at != value.at]
    kinds = {
        each: moments.usual_kind(
            [split_value(split_range(c)[0], "prices")[0] for c in sheet.cells(each.at)[:300]]
        )
        for each in free
    }
    days = [each for each in free if moments.are_days(sheet.cells(each.at))]
    if not (start or end):
        times = [each for each in free if kinds[each] in ("date", "clock") and each not in days]
        numbers = [each for each in free if kinds[each] == "number"]
        named = [each for each in numbers if _is_time(each)]
        hours = [each for each in numbers if days and _HOUR.fullmatch(fields.plain(each.label))]
        start, end = _start_and_end(times or hours or days or named or numbers[:1], sheet, field)
    stamp = start or end
    is_hour = stamp and kinds.get(stamp) == "number" and _HOUR.fullmatch(fields.plain(stamp.label))
    day = days[0] if days and stamp and (is_hour or kinds.get(stamp) == "clock") else None
    taken = {each.at for each in (start, end, day) if each}
    numbers = [each for each in free if kinds[each] == "number" and each.at not in taken]
    return Layout(start, end, day, _with_unit(value or _value(numbers, sheet, field), sheet))


def _with_unit(value: Column, sheet: Sheet) -> Column:
    """Add the unit from a column of units, if the header has none."""
    if fields.unit(value.label) or units.in_header(value.label, units.POWER | units.ENERGY):
        return value
    ats = [at for at, label in enumerate(sheet.header) if fields.plain(label) in _UNITS]
    for at in sorted(ats, key=lambda at: at != value.at + 1)[:1]:
        stated = sorted({str(cell) for cell in sheet.cells(at) if not fields.is_missing(cell)})
        if len(stated) > 1:
            raise InstanceError(f"the units {stated[0]!r} and {stated[1]!r} are mixed; keep one")
        if stated:
            return value._replace(label=f"{value.label} ({stated[0]})")
    return value


def _is_time(column: Column) -> bool:
    word = fields.plain(column.label)
    is_named = word in _TIMES or _START.search(word) or _END.search(word)
    return bool(is_named or units.known(fields.unit(column.label)) in units.TIME)


def _is_end(label: str) -> bool:
    return bool(_END.search(fields.plain(label)) or _END.search(fields.plain(fields.unit(label))))


def _start_and_end(
    times: list[Column], sheet: Sheet, field: str
) -> tuple[Column | None, Column | None]:
    ends = [each for each in times if _is_end(each.label)]
    starts = [each for each in times if each not in ends]
    if len(times) == 2 and not ends:  # in any language, each interval ends where the next begins
        first, second = (sheet.cells(each.at) for each in times)
        if first[1:3] == second[:-1][:2]:
            return times[0], times[1]
    if len(starts) > 1:  # the same times on two clocks
        starts = [each for each in starts if moments.zone_in(each.label)][:1] or starts
    if not times or len(starts) > 1 or len(ends) > 1:
        raise InstanceError(
            f"it is not clear which column holds the times; add --column {field}_start=HEADER, "
            f"--column {field}_end=HEADER or both. {columns.listing(sheet)}"
        )
    return next(iter(starts), None), next(iter(ends), None)


def _value(numbers: list[Column], sheet: Sheet, field: str) -> Column:
    if len(numbers) == 1:
        return numbers[0]
    likely = [each for each in numbers if _MONEY.search(each.label)]
    if field == "base_load":
        kind = units.POWER | units.ENERGY
        likely = [c for c in numbers if c not in likely and units.in_header(c.label, kind)]
    likely += [c for c in numbers if c not in likely and fields.plain(c.label) in _VALUES[field]]
    if len(likely) != 1:
        labels = [sheet.header[each.at] for each in (likely or numbers)[:3]] or ["HEADER"]
        choices = " or ".join(columns.option(field, label) for label in labels)
        raise InstanceError(
            f"it is not clear which column holds the values; add {choices}. "
            + columns.listing(sheet)
        )
    notice(f"read {field} from {likely[0].label!r}")
    return likely[0]
