"""A series' values in the units of the tasks."""

from cecsp.exports.series.intervals import Interval, Readings
from cecsp.model.errors import InstanceError
from cecsp.parsing import units
from cecsp.parsing.text import notice
from cecsp.parsing.units import Units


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
