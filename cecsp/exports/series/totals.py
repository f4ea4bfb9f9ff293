"""A meter's running total: telling it from the energy of each interval, and its differences."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Final

from cecsp.exports.series import spacing
from cecsp.exports.series.intervals import Interval
from cecsp.exports.series.series_rows import SeriesRow
from cecsp.exports.series.series_values import Sum
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice

_FEWEST_RISES: Final = 6
_SELDOM: Final = 10  # rises for each fall
_HARDLY: Final = 50
# How many usual rises a value must hold, to look like a total, and to be one for sure.
_SUSPECT: Final = 20
_SURE: Final = 500
# A total that begins anew falls below this share of itself, and to at most so many usual rises.
_RESET_SHARE: Final = 0.75
_RESET_RISES: Final = 10
_JUMP: Final = 2  # usual rises


class Trend:
    """How far some values look like a running total: by how they change, and by their size."""

    def __init__(self, numbers: Sequence[float]) -> None:
        values = [each for each in numbers if not math.isnan(each)]
        if _zero_is_no_reading(values):
            values = [*filter(None, values)]
        usual, pairs = _usual_rise(values), [*pairwise(values)]
        self.rises = rises = sum(b > a for a, b in pairs)
        self.falls = falls = sum(b < a for a, b in pairs)
        resets = sum(_is_reset(a, b, usual) for a, b in pairs)
        # A total seldom falls but by a reset, and rises more than once after each.
        self.may_be_total = _SELDOM * (falls - resets) <= rises and 2 * resets <= rises
        self.seldom_falls = _SELDOM * falls <= rises
        self.is_long = rises >= _FEWEST_RISES
        self._is_ramp = self.is_long and 2 * rises > len(pairs)
        self._is_large = rises > 0 and median(values) / usual >= _SURE
        self._begins_high = rises > 1 and values[0] / usual >= _SUSPECT
        self.is_sure = self.is_long and self._is_large and _HARDLY * falls <= rises

    def is_suspect(self, lasts_days: bool) -> bool:
        """Tell whether they are large beside their rises, or rise for longer than a load does."""
        if self.falls:
            return self._is_large
        return self._is_large or self._begins_high or (self._is_ramp and lasts_days)


def _usual_rise(values: Sequence[float]) -> float:
    return median([b - a for a, b in pairwise(values) if b > a] or [0])


def _is_reset(before: float, after: float, usual: float) -> bool:
    return 0 <= after < _RESET_SHARE * before and after <= _RESET_RISES * usual


def _zero_is_no_reading(values: Sequence[float]) -> bool:
    """A logger writes 0 when the meter does not answer. All true readings then lie far from it."""
    others = {value for value in values if value and not math.isnan(value)}
    return len(others) > 2 and min(others) > 0.9 * max(others)


def differences(
    rows: Sequence[SeriesRow], totals: Sum, holes: dict[str, str], to_spread: str | None
) -> list[Interval]:
    """Return the energy between each two readings. A reading is made at its interval's end.

    `to_spread` is the option that lets every gap take the energy that came in it, or None if that
    was given.
    """
    if len(rows) < 2:
        raise InstanceError("a running total needs two readings; add more rows")
    for row in rows:
        if row.index in totals.holes:  # no default can stand for a reading
            holes[row.place] = f"{totals.holes[row.index]}, or remove the row"
    registers = totals.addends
    times = [row.end if row.ends else row.time for row in rows]
    steps = [b - a for a, b in pairwise(times)]
    by_register = (_rises(rows, [each[row.index] for row in rows], holes) for each in registers)
    # The difference of two large totals is noisy in its last digits.
    energies = [round(sum(each), 9) for each in zip(*by_register, strict=True)]
    usual = median([each for each in energies if each > 0] or [0])
    lengths, spread = spacing.covered(steps) or steps, []
    intervals = []
    for at, (before, row) in enumerate(pairwise(rows)):
        energy = energies[at]
        if lengths[at] < steps[at]:
            # A reset hides what came before it, which is little only if the total had slowed down.
            is_reset = any(each[row.index] < each[before.index] for each in registers)
            may_hide = is_reset and at > 0 and energies[at - 1] >= usual
            if to_spread and (energy > usual or may_hide):
                holes[row.place] = (
                    f"there is a gap before {row.text}, in which the total may have moved much; "
                    f"add the missing rows, or {to_spread} to spread its rise of {energy:g} evenly"
                )
                energy = math.nan
            elif energy > 0 or is_reset:
                spread.append(row.place)
        place = before.place if math.isnan(energy) and row.place not in holes else row.place
        intervals.append(Interval(place, times[at], times[at + 1], energy))
    if spread:
        notice(f"rows are missing, first before {spread[0]}; the energy of each gap was spread")
    return intervals


def _rises(rows: Sequence[SeriesRow], values: list[float], holes: dict[str, str]) -> list[float]:
    """A total that falls to near 0 begins anew. Any other fall is a fault."""
    for at in _dropouts(values):
        cause = f"the total {values[at]:g} seems to mark a missing reading"
        holes[rows[at].place] = f"{cause}; correct it, or remove the row"
        values[at] = math.nan
    usual, rises, resets = _usual_rise(values), [], []
    for row, (before, after) in zip(rows[1:], pairwise(values), strict=True):
        rise = after - before
        if _is_reset(before, after, usual):
            resets.append(row.place)
            rise = after
        elif rise < 0:
            holes[row.place] = f"the total falls from {before:g} to {after:g}; correct it"
            rise = math.nan
        rises.append(rise)
    if resets:
        notice(
            f"the total was taken to begin anew from 0, first in {resets[0]}; any energy between "
            "the reading before and that reset is not in the file"
        )
    return rises


def _dropouts(values: Sequence[float]) -> list[int]:
    """Return where a low value is no reset, since the total then jumps back to where it was."""
    if _zero_is_no_reading(values):
        return [at for at, value in enumerate(values) if value == 0]
    usual, known = _usual_rise(values), [at for at, each in enumerate(values) if each >= 0]
    runs = [(value, [*run]) for value, run in groupby(known, key=values.__getitem__)]
    dropouts = []
    for (before, _), (low, run), (after, _) in zip(runs, runs[1:], runs[2:], strict=False):
        if _is_reset(before, low, usual) and after >= before and after - low > _JUMP * usual:
            dropouts += run
    return dropouts
