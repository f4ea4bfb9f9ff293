"""A series' intervals in the times of an instance, and cut to its horizon."""

import math
from datetime import datetime, timedelta

from cecsp.exports.dates import zones
from cecsp.exports.series.intervals import DAY, Interval, Readings, seconds
from cecsp.exports.table import faults
from cecsp.model.dates import as_zone
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.series import MAX_STEPS
from cecsp.parsing import units
from cecsp.parsing.text import notice
from cecsp.parsing.units import Units


def in_time(series: Readings, instance: Instance, own: Units) -> list[Interval]:
    """Return the intervals in the instance's times."""
    rows, unit = series.intervals, series.time_unit
    if series.kind in ("date", "week") and not instance.origin:
        raise InstanceError("these are days or dates, but the tasks have none; give them too")
    if series.kind in ("clock", "week"):
        return _repeated(rows, 7 if series.kind == "week" else 1, instance, own.time or "h")
    zero = 0.0
    if series.kind == "date":
        origin = instance.date(0)
        if series.has_zone != bool(origin.tzinfo):
            which = "tasks'" if series.has_zone else "series'"
            raise InstanceError(f"the zone of the {which} dates is not known; {zones.ASK_ZONE}")
        zero = seconds(origin)
    elif instance.origin:
        notice(f"the times are numbers, and were counted from {instance.origin}")
    elif unit and own.time and unit != own.time:
        notice(f"converted the times from {unit} to {own.time}")

    def moved(time: float) -> float:
        return units.convert(time - zero, unit, own.time)

    return [Interval(place, moved(start), moved(end), value) for place, start, end, value in rows]


def _repeated(rows: list[Interval], period: int, instance: Instance, unit: str) -> list[Interval]:
    """Place clock times from the first day on. If they fill a `period` of days, repeat them."""
    zero = instance.date(0) if instance.origin else datetime(2000, 1, 1)
    midnight = zero.replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
    zone = as_zone(instance.timezone) if instance.timezone else zero.tzinfo
    first, last = (math.floor(units.convert(t, unit, "d")) for t in (instance.start, instance.end))
    days, wrap = range(first, first + 1), rows[0].start + period * DAY
    if period > 1 or _fill_one_day(rows, wrap):
        monday = first - (midnight.weekday() + first) % period
        days = range(monday - 2 * period, last + 3, period)
        if len(days) * len(rows) > MAX_STEPS or abs(first) > 500_000:
            raise InstanceError("the horizon has too many days to repeat these times; give dates")
        rows = [row._replace(end=min(row.end, wrap)) for row in rows if row.start < wrap]
        if period == 1:
            notice("the times have no dates, so they hold for every day")
    elif rows[-1].end > wrap:
        notice("the clock times begin anew, and were read as days that follow the first release's")
    if zone:
        notice(f"the clock times were taken to be in {zone}, as the tasks' dates are")

    def moved(day: int, time: float) -> float:
        moment = midnight + timedelta(days=day, seconds=time)
        if zones.is_skipped(moment, zone):
            moment = moment.replace(minute=0, second=0)
        return units.convert(seconds(zones.instants(moment, zone)[0]) - seconds(zero), "s", unit)

    placed = (
        row._replace(start=moved(day, row.start), end=moved(day, row.end))
        for day in days
        for row in rows
    )
    return [row for row in placed if row.start < row.end] or rows[:1]


def _fill_one_day(rows: list[Interval], wrap: float) -> bool:
    """Tell whether the rows cover a day, and say nothing else of the next but its first moment."""
    last = rows[-1]
    if last.start != wrap:
        return last.end == wrap
    if last.end - last.start > 3600 and last.value != rows[0].value:
        return False
    if last.value != rows[0].value:
        notice(f"left out {last.place}, which begins the next day")
    return True


def within(rows: list[Interval], series: Readings, instance: Instance) -> list[tuple[float, float]]:
    """Return the steps that touch the horizon, which they must cover without a hole."""
    start, end, holes = instance.start, instance.end, series.holes
    before, after = series.empty_rows
    if rows[0].start > start:
        raise InstanceError(
            f"{before or rows[0].place}: there is no value from the first release at "
            f"{shown(instance, start)} until {shown(instance, rows[0].start)}; give those values"
        )
    if rows[-1].end < end - 1e-9 * instance.horizon:
        raise InstanceError(
            f"{after or rows[-1].place}: there is no value from {shown(instance, rows[-1].end)} "
            f"until the last deadline at {shown(instance, end)}; give those values"
        )
    kept = [row for row in rows if row.end > start and (row.start < end or row.start <= start)]
    if inside := {row.place: holes[row.place] for row in kept if row.is_hole}:
        raise InstanceError(faults.summary(inside))
    if outside := [row.place for row in rows if row.is_hole]:
        cause = holes[outside[0]].partition(";")[0]
        count = f", the first of {len(set(outside))} faults" if len(set(outside)) > 1 else ""
        notice(f"{outside[0]}: {cause}{count}; no task runs then")
    return [(row.start, row.value) for row in kept]


def shown(instance: Instance, time: float) -> str:
    """Return a time as a date, if it has one."""
    try:
        return f"{instance.date(time):%Y-%m-%d %H:%M}"
    except (InstanceError, OverflowError, ValueError):
        return f"{time:.12g}"
