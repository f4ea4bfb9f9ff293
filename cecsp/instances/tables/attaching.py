"""Giving an instance its base load and prices, in its own times and units."""

import math
import os
import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.sheet import Sheet
from cecsp.instances.parsing.text import as_text, located, notice, read_bytes
from cecsp.instances.tables import columns, moments, series_columns, series_table, sources, units
from cecsp.instances.tables.moments import ASK_ZONE
from cecsp.instances.tables.reading import SERIES, Reading
from cecsp.instances.tables.series_rows import DAY, seconds
from cecsp.instances.tables.series_table import Interval, Readings
from cecsp.instances.tables.units import Units
from cecsp.instances.tables.workbook import is_workbook
from cecsp.model.dates import as_zone
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.series import MAX_STEPS


def read_series(source: Any, field: str, **options: Any) -> Readings:
    """Read a whole table of "base_load" or "prices", with the keywords of `load`."""
    if field not in SERIES:
        raise InstanceError(f"field is {field!r}; give {' or '.join(SERIES)}")
    reading = Reading(**options)
    with located(_place(source, field)):
        return series_table.read(_sheet(source, field, reading), field, reading)


def file_of(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """Return the file of a series, and the sheet that follows a ``#``."""
    path, mark, sheet = os.fspath(source).rpartition("#")
    if mark and not os.path.exists(source):  # noqa: PTH110 - Path.exists raises on a long name
        return Path(path), sheet
    return Path(source), None


def attach(instance: Instance, own: Units, reading: Reading) -> Instance:
    """Return the instance with the series that the options name, cut to its horizon."""
    if instance.origin:
        own = own._replace(time="h")
        if reading.timezone and not instance.timezone:
            instance = replace(instance, timezone=reading.timezone)
        if instance.timezone != "UTC":  # which says nothing of the site's own clock
            reading = replace(reading, timezone=reading.timezone or instance.timezone)
    for field in SERIES:
        steps: Any = getattr(reading, field)
        if steps is None:
            continue
        if isinstance(steps, str | os.PathLike) or hasattr(steps, "notna") or _has_dates(steps):
            with located(_place(steps, field)):
                sheet = _sheet(steps, field, reading)
                series = series_table.read(sheet, field, reading, bool(instance.origin))
                valued = replace(series, intervals=_in_units(series, field, own))
                steps = _within(_in_time(valued, instance, own), instance)
        instance = replace(instance, **{field: steps})
    return instance


def _place(source: Any, field: str) -> object:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else field


def _has_dates(steps: Any) -> bool:
    return (
        isinstance(steps, list | tuple)
        and all(isinstance(step, list | tuple) and len(step) == 2 for step in steps)
        and any(moments.kind_of(step[0]) in ("date", "clock") for step in steps)
    )


def _sheet(source: Any, field: str, reading: Reading) -> Sheet:
    if hasattr(source, "notna"):
        if not hasattr(source, "itertuples"):
            return sources.from_frame(source.to_frame(source.name or field), "time")
        has_times = source.index.name or source.index.inferred_type != "integer"
        index_as = source.index.name or "time" if has_times or source.shape[1] == 1 else None
        return sources.from_frame(source, index_as)
    if not isinstance(source, str | os.PathLike):
        return Sheet(["time", field], [(f"row {n}", [*step]) for n, step in enumerate(source, 1)])
    path, sheet = file_of(source)
    data, words = read_bytes(path), series_columns.spellings(field, reading)
    if is_workbook(data):
        return sources.from_workbook(data, sheet, f"{path.name}#SHEET", words, words, MAX_STEPS)
    return sources.from_text(as_text(data, path, reading.encoding), words, words, MAX_STEPS)


def _in_units(series: Readings, field: str, own: Units) -> list[Interval]:
    """Return the intervals with their values in the tasks' units."""
    unit, rows = series.unit, series.intervals
    _refuse_the_other_series(series, field)
    if not unit:
        if field == "base_load":
            _refuse_other_quantities(series.label)
            if own.power and series.label != field:
                other = columns.option(field, f"{series.label} (kWh)")
                notice(f"no unit is stated, so {own.power} was taken; else add one, as in {other}")
        return rows
    power = unit.removesuffix("h")
    target = own.power or power
    if not own.power:
        notice(f"the tasks state no unit, so their usage was taken to be in {power}")
    if field == "prices":
        time = own.time or "h"
        if (target, time) != (power, "h"):
            notice(f"converted prices from per {unit} to per {target}{time.replace('min', ' min')}")
        divisor = units.convert(units.convert(1, power, target), "h", time)
        return [row._replace(value=row.value / divisor) for row in rows]
    if unit in units.ENERGY:
        if not (time := series.time_unit or own.time):
            raise InstanceError(
                f"{series.label!r} is energy, but the times have no unit; add one, as in time (h)"
            )
        rises = [b.value - a.value for a, b in pairwise(rows)]
        if len(rises) > 5 and min(rises) >= 0 and 2 * sum(map(bool, rises)) > len(rises):
            notice("the values only rise; if they are a meter's totals, give their differences")
        rows = [r._replace(value=r.value / units.convert(r.end - r.start, time, "h")) for r in rows]
    if unit != target:
        each = " for each interval" if unit in units.ENERGY else ""
        notice(f"converted base_load from {unit}{each} to {target}")
    return [row._replace(value=units.convert(row.value, power, target)) for row in rows]


def _refuse_the_other_series(series: Readings, field: str) -> None:
    label = series.label
    if field == "base_load" and re.search(r"(?i)(/|per) ?[kmg]?wh", label):
        raise InstanceError(f"{label!r} is a price; give it with --prices")
    if field == "prices" and units.known(fields.unit(label)) in units.POWER:
        raise InstanceError(f"{label!r} is a load; give it with --base-load")


def _refuse_other_quantities(label: str) -> None:
    if unit := units.foreign_in(label):
        raise InstanceError(f"{label!r} is in {unit}; convert it to W, kW or MW")
    if any(word in fields.plain(label) for word in ("energ", "consum", "verbrauch")):
        raise InstanceError(
            f"{label!r} may be power, or energy for each interval; state its unit, as in "
            + columns.option("base_load", f"{label} (kWh)")
        )


def _in_time(series: Readings, instance: Instance, own: Units) -> list[Interval]:
    """Return the intervals in the instance's times."""
    rows, unit = series.intervals, series.time_unit
    if series.kind == "clock":
        return _day_after_day(rows, instance, own.time or "h")
    zero = 0.0
    if series.kind == "date":
        if not instance.origin:
            raise InstanceError("these are dates, but the tasks have none; give both, or neither")
        origin = instance.date(0)
        if series.has_zone != bool(origin.tzinfo):
            which = "tasks'" if series.has_zone else "series'"
            raise InstanceError(f"the zone of the {which} dates is not known; {ASK_ZONE}")
        zero = seconds(origin)
    elif instance.origin:
        notice(f"the times are numbers, and were counted from {instance.origin}")
    elif unit and own.time and unit != own.time:
        notice(f"converted the times from {unit} to {own.time}")

    def moved(time: float) -> float:
        return units.convert(time - zero, unit, own.time)

    return [row._replace(start=moved(row.start), end=moved(row.end)) for row in rows]


def _day_after_day(rows: list[Interval], instance: Instance, unit: str) -> list[Interval]:
    """Place clock times on the first day, or on every day if they fill one."""
    zero = instance.date(0) if instance.origin else datetime(2000, 1, 1)
    midnight = zero.replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
    zone = as_zone(instance.timezone) if instance.timezone else zero.tzinfo
    first, last = (math.floor(units.convert(t, unit, "d")) for t in (instance.start, instance.end))
    days, wrap = range(first, first + 1), rows[0].start + DAY
    if rows[-1].start <= wrap <= rows[-1].end:
        days = range(first - 2, last + 3)
        if len(days) * len(rows) > MAX_STEPS or abs(first) > 500_000:
            raise InstanceError("the horizon has too many days to repeat these times; give dates")
        rows = [row._replace(end=min(row.end, wrap)) for row in rows if row.start < wrap]
        notice("the times have no dates, so they hold for every day")
    if zone:
        notice(f"the clock times were taken to be in {zone}, as the tasks' dates are")

    def moved(day: int, time: float) -> float:
        moment = midnight + timedelta(days=day, seconds=time)
        if moments.is_skipped(moment, zone):
            moment = moment.replace(minute=0, second=0)
        return units.convert(seconds(moments.instants(moment, zone)[0]) - seconds(zero), "s", unit)

    placed = (
        row._replace(start=moved(day, row.start), end=moved(day, row.end))
        for day in days
        for row in rows
    )
    return [row for row in placed if row.start < row.end] or rows[:1]


def _within(rows: list[Interval], instance: Instance) -> list[tuple[float, float]]:
    """Return the steps that touch the horizon, which they must cover."""

    def shown(time: float) -> str:
        try:
            return f"{instance.date(time):%Y-%m-%d %H:%M}"
        except (InstanceError, OverflowError):
            return f"{time:.12g}"

    start, end = instance.start, instance.end
    if rows[0].start > start:
        raise InstanceError(
            f"{rows[0].place}: the values begin at {shown(rows[0].start)}, after the first "
            f"release at {shown(start)}; add earlier rows"
        )
    if rows[-1].end < end - 1e-9 * instance.horizon:
        raise InstanceError(
            f"{rows[-1].place}: the values end at {shown(rows[-1].end)}, before the last "
            f"deadline at {shown(end)}; add later rows"
        )
    return [
        (r.start, r.value) for r in rows if r.end > start and (r.start < end or r.start <= start)
    ]
