"""A series' values in the units of the tasks."""

from cecsp.instances.parsing import units
from cecsp.instances.parsing.text import notice
from cecsp.instances.parsing.units import Units
from cecsp.instances.tables.columns import option
from cecsp.instances.tables.series.intervals import Interval, Readings
from cecsp.model.errors import InstanceError


def in_units(series: Readings, field: str, own: Units) -> list[Interval]:
    """Return the intervals with a usage as their value, or a price for a usage and a time."""
    unit, rows = series.unit, series.intervals
    if not unit:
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
        return [Interval(place, start, end, value / divisor) for place, start, end, value in rows]
    if unit in units.ENERGY:
        if not (time := series.time_unit or own.time):
            raise InstanceError(
                f"{series.label!r} is energy, but the times have no unit; add one, as in time (h)"
            )
        rows = [
            Interval(place, start, end, value / units.convert(end - start, time, "h"))
            for place, start, end, value in rows
            if start < end
        ]
    if unit != target:
        each = " for each interval" if unit in units.ENERGY else ""
        notice(f"converted {field} from {unit}{each} to {target}")
    if power == target:
        return rows
    return [row._replace(value=units.convert(row.value, power, target)) for row in rows]


def announce_missing_unit(series: Readings, field: str, own: Units) -> None:
    """Say in which unit a file's bare numbers were taken."""
    if series.unit or not own.power:
        return
    if field == "prices":
        other = option(field, f"{series.label} (per MWh)")
        notice(f"no unit is stated, so prices are per {own.power}h; if per MWh, add {other}")
    else:
        other = option(field, f"{series.label} (kWh)")
        notice(f"no unit is stated, so {own.power} was taken; else add one, as in {other}")
