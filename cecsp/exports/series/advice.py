"""Everything that some columns of a series may mean, each with the options that say so."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Final

from cecsp.exports.series.series_values import Sum
from cecsp.exports.series.totals import Trend
from cecsp.exports.table.columns import Column, Table, option
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units

_TRIAL_ROWS: Final = 2000
_POWERS: Final = ("W", "kW", "MW")
_ENERGIES: Final = ("Wh", "kWh", "MWh")
_POWER_WORDS: Final = {"power", "leistung", "puissance", "potencia", "potenza", "vermogen"}


class Advice:
    """`stamp` holds the only time of each row, unless it is known to be a start or an end."""

    def __init__(self, table: Table, field: str, stamp: Column | None) -> None:
        self._table, self._field, self._stamp = table, field, stamp

    def of(self, *choices: Sequence[Column], is_like_total: bool = False) -> str:
        """Return a line for each way to read each choice, which is a column or several to add.

        A running total is among the ways if the whole `is_like_total`, or if its first rows are.
        """
        lines: list[str] = []
        for columns in choices:
            tops = [each.holding(each.cells[:_TRIAL_ROWS]) for each in columns]
            # Reading a choice on trial gives no notices, and one that cannot be read is no offer.
            with warnings.catch_warnings(action="ignore"), suppress(InstanceError):
                values = Sum(self._table, tops, self._field, [])
                trends = [*map(Trend, values.addends)]
                may_rise = len(columns[0].cells) > _TRIAL_ROWS or any(each.rises for each in trends)
                begins_so = may_rise and all(each.may_be_total for each in trends)
                lines += self._readings(values, is_like_total or begins_so)
        if self._stamp:
            start, end = (option(f"{self._field}_{e}", self._stamp.label) for e in ("start", "end"))
            lines.append(
                f"beside that, {start} if each time begins its interval, or {end} if it ends it"
            )
        return "".join(f"\n  {line}" for line in lines)

    def _readings(self, values: Sum, may_be_total: bool) -> Iterator[str]:
        field, label, unit = self._field, values.label, values.unit

        def stating(key: str, possible: Sequence[str], more: str = "") -> str:
            headers = [label] if unit else [f"{label} ({each})" for each in possible]
            return " or ".join(option(key, header) + more for header in headers)

        if field == "prices":
            yield stating(field, ("per kWh", "per MWh"))
            return
        if unit not in units.ENERGY:
            yield f"as power: {stating(field, _POWERS)}"
        if unit in units.ENERGY or (not unit and _POWER_WORDS.isdisjoint(fields.words(label))):
            if may_be_total:
                yield f"as a running total: {stating(f'{field}_total', _ENERGIES)}"
            no_total = f" --column {field}_total=" if may_be_total else ""
            meaning = "the energy of each interval" + (", and no total" if may_be_total else "")
            yield f"as {meaning}: {stating(field, _ENERGIES, no_total)}"
