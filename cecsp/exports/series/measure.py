"""Whether a series' values are power, the energy of each interval, or a running total."""

import math
import re
from collections.abc import Sequence
from typing import Final, NamedTuple

from cecsp.exports.series import series_headers, spacing
from cecsp.exports.series.advice import Advice
from cecsp.exports.series.intervals import DAY
from cecsp.exports.series.series_rows import SeriesRow
from cecsp.exports.series.series_values import Sum
from cecsp.exports.series.totals import Trend
from cecsp.exports.table.reading import Reading
from cecsp.model.errors import InstanceError
from cecsp.parsing import units
from cecsp.parsing.text import notice

_ENERGY_WORDS: Final = re.compile("energ|consum|verbr[au]|f[oö]rbru[kg]|produced|yield|volume")
_LARGEST_RATIO: Final = 100  # of a load that is plausible to the strongest task


class Site(NamedTuple):
    """What the tasks tell about a series. `power` is the unit of the two usages, if it is known."""

    has_dates: bool = True
    power: str = ""
    strongest: float = 0.0
    capacity: float | None = None
    is_file: bool = False
    """Whether the series is in one. A program that hands over numbers knows their unit."""


class Measure:
    """Where the file does not tell, this refuses it or gives a notice, with every offer."""

    def __init__(self, values: Sum, field: str, site: Site, advice: Advice) -> None:
        self._values, self._field, self._site, self._advice = values, field, site, advice
        self._is_like_total = False  # once it is, that reading is among all offers

    def is_total(self, rows: Sequence[SeriesRow], time_unit: str, reading: Reading) -> bool:
        """Go by the user's word, then by the header, and then by the trend of the values."""
        values, named = self._values, reading.columns.get(f"{self._field}_total")
        self._is_like_total = bool(named)
        if named and values.unit not in units.ENERGY:
            doubt = "has no unit of energy, which a running total needs"
            raise InstanceError(self._with_offers(doubt, "replace its option by"))
        if named is not None or self._field == "prices" or values.unit in units.POWER:
            return bool(named)
        trend = Trend([row.value for row in rows])
        if not trend.may_be_total:
            return False
        self._is_like_total = True
        step = spacing.usual_step(rows)
        says_total = any(series_headers.says_total(c, (step or 0) < DAY) for c in values.columns)
        is_believed = trend.seldom_falls or (says_total and trend.is_long)
        if is_believed and (says_total or not self._is_plausible_load(step, time_unit)):
            if values.unit and (trend.is_sure or (says_total and trend.rises and not trend.falls)):
                notice(self._with_offers("only rises, so it was read as a running total"))
                return True
            is_telling = values.unit or trend.is_long  # a short ramp without a unit is power
            is_suspect = is_telling and trend.is_suspect(rows[-1].time - rows[0].time > DAY)
            if is_suspect or (says_total and any(row.value > 0 for row in rows)):
                raise InstanceError(self._with_offers("may be a running total"))
        if values.unit and trend.rises > 1:
            notice(self._with_offers("rises like a running total, but was not read as one"))
        return False

    def _is_plausible_load(self, step: float | None, time_unit: str) -> bool:
        """Tell whether the header says a load, which the site could also carry."""
        site, values = self._site, self._values
        if not step or not all(map(series_headers.says_interval, values.columns)):
            return False
        peak = units.convert(self._peak(), values.unit.removesuffix("h"), site.power)
        hours = units.convert(step, time_unit, "h") if values.unit else 1
        return peak / hours <= (site.capacity or _LARGEST_RATIO * site.strongest)

    def vet_missing_unit(self) -> None:
        """Bare numbers are in the unit of the tasks, unless they may be energy or dwarf those."""
        values, site = self._values, self._site
        plains = [plain for column in values.columns for plain in column.plains]
        if values.unit:
            return
        if self._field != "prices" and any(map(_ENERGY_WORDS.search, plains)):
            raise InstanceError(self._with_offers("has no unit, and may be power or energy"))
        if not (site.is_file and site.power):
            return
        limit = max(_LARGEST_RATIO * site.strongest, site.capacity or 0)
        if self._field != "prices" and (peak := self._peak()) > limit:
            size = f"reaches {peak:g} beside tasks of at most {site.strongest:g} {site.power}"
            raise InstanceError(self._with_offers(f"has no unit, and {size}"))
        unit = f"per {site.power}h" if self._field == "prices" else site.power
        notice(self._with_offers(f"has no unit, so it was read as {unit}"))

    def _peak(self) -> float:
        return max((abs(each) for each in self._values.numbers if not math.isnan(each)), default=0)

    def _with_offers(self, doubt: str, how: str = "add") -> str:
        offers = self._advice.of(self._values.columns, is_like_total=self._is_like_total)
        return f"{self._values.label!r} {doubt}; to settle that, {how} one of these:{offers}"
