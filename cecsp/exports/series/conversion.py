"""A series' values in the units of the tasks."""

import math
from typing import Final

from cecsp.exports.columns import option
from cecsp.exports.series.intervals import Interval, Readings
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice
from cecsp.parsing.units import Units

_LARGEST_RATIO: Final = 100  # of a load without a unit to the strongest task
_POWER_WORDS: Final = {"power", "leistung", "puissance", "potencia", "potenza", "vermogen"}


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


def vet_missing_unit(series: Readings, field: str, own: Units, instance: Instance) -> None:
    """Say in which unit a file's bare numbers were taken, or refuse those that dwarf the tasks."""
    if series.unit or not own.power:
        return
    if field == "prices":
        other = option(field, f"{series.label} (per MWh)")
        notice(f"no unit is stated, so prices are per {own.power}h; if per MWh, add {other}")
        return
    peak = max((abs(row.value) for row in series.intervals if not row.is_hole), default=0)
    usage = max((task.max_usage for task in instance.tasks), default=math.inf)
    if peak > _LARGEST_RATIO * usage and not peak <= instance.capacity < math.inf:
        choices = " or ".join(option(field, f"{series.label} ({u})") for u in ("W", "kW", "MW"))
        raise InstanceError(
            f"{series.label!r} has no unit, and reaches {peak:g} beside tasks of at most "
            f"{usage:g} {own.power}; add {choices}"
        )
    # What is called power is hardly energy, but may well be in another multiple of watts.
    is_power = not _POWER_WORDS.isdisjoint(fields.words(series.label))
    unit = ("kW" if own.power == "W" else "W") if is_power else "kWh"
    other = option(field, f"{series.label} ({unit})")
    notice(f"no unit is stated, so {own.power} was taken; else add one, as in {other}")
