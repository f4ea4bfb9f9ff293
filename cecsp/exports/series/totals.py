"""A meter's running total: telling it from the energy of each interval, and its differences."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Final

from cecsp.exports.columns import Column, option
from cecsp.exports.series import series_headers, spacing
from cecsp.exports.series.intervals import DAY, Interval
from cecsp.exports.series.series_rows import SeriesRow
from cecsp.model.errors import InstanceError
from cecsp.parsing import units
from cecsp.parsing.text import notice

_FEWEST_RISES: Final = 6
# How many usual rises a value must hold, to look like a total, and to be one for sure.
_SUSPECT: Final = 20
_SURE: Final = 500


def are_totals(rows: Sequence[SeriesRow], column: Column, unit: str, field: str) -> bool:
    """Tell by the header and the values. Refuse those that may be totals, but need not be."""
    values = [row.value for row in rows if not math.isnan(row.value)]
    if _zero_is_no_reading(rows):
        values = [*filter(None, values)]
    changes = [b - a for a, b in pairwise(values)]
    rises = [change for change in changes if change > 0]
    falls = sum(change < 0 for change in changes)
    is_named = series_headers.says_total(column)
    if unit in units.POWER or 10 * falls > len(rises) or not values:
        return False
    size = median(values) / median(rises) if rises else 0
    is_sure = len(rises) >= _FEWEST_RISES and size >= _SURE and 50 * falls <= len(rises)
    header = column.label if unit else f"{column.label} (kWh)"
    as_totals, as_they_are = option(f"{field}_total", header), f"--column {field}_total="
    if unit and (is_sure or (is_named and rises and not falls)):
        notice(
            f"{column.label!r} only rises, so it was read as a meter's running total; "
            f"if it is not, add {as_they_are}"
        )
        return True
    is_ramp = len(rises) >= _FEWEST_RISES and 2 * len(rises) > len(changes)
    rises_for_days = is_ramp and not falls and rows[-1].time - rows[0].time > DAY
    is_large = not falls and len(rises) > 1 and values[0] >= _SUSPECT * median(rises)
    is_large = is_large or size >= _SURE
    is_telling = bool(unit) or len(rises) >= _FEWEST_RISES  # a short ramp without a unit is power
    if is_sure or (is_named and any(values)) or (is_telling and (is_large or rises_for_days)):
        raise InstanceError(
            f"{column.label!r} may be a meter's running total; add {as_totals} if it is, "
            f"and {as_they_are} if not"
        )
    if unit and len(rises) >= _FEWEST_RISES:
        notice(f"the values mostly rise; if they are a meter's totals, add {as_totals}")
    return False


def _zero_is_no_reading(rows: Sequence[SeriesRow]) -> bool:
    """A logger writes 0 when the meter does not answer. All true readings then lie far from it."""
    others = {row.value for row in rows if row.value and not math.isnan(row.value)}
    return len(others) > 2 and min(others) > 0.9 * max(others)


def differences(rows: Sequence[SeriesRow], holes: dict[str, str]) -> list[Interval]:
    """Return the energy between each two readings. A reading is made at its interval's end."""
    readings = [(row, row.end if row.ends else row.time) for row in rows]
    if len(readings) < 2:
        raise InstanceError("a running total needs two readings; add more rows")
    steps = [b - a for (_, a), (_, b) in pairwise(readings)]
    lengths = spacing.covered(steps) or steps
    zero_is_no_reading = _zero_is_no_reading(rows)
    intervals = []
    for ((before, start), (row, end)), length in zip(pairwise(readings), lengths, strict=False):
        place, energy = row.place, row.value - before.value
        if math.isnan(before.value):
            place = before.place
        elif before.value == 0 and zero_is_no_reading:
            place, energy = before.place, math.nan
            holes.setdefault(place, "the total 0 seems to mark a missing reading; correct it")
        elif energy < 0:
            holes[place] = f"the total falls from {before.value:g} to {row.value:g}; correct it"
            energy = math.nan
        elif length < end - start and energy:
            holes.setdefault(place, f"there is a gap before {row.text}; add the missing rows")
            energy = math.nan
        # The difference of two large totals is noisy in its last digits.
        intervals.append(Interval(place, start, end, round(energy, 9)))
    return intervals
