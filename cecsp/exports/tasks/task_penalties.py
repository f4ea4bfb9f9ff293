"""The penalties in each row of a table of tasks: a cell of steps, or one time and its amount."""

import reprlib
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from cecsp.exports.table.columns import Column
from cecsp.exports.tasks.task_amounts import Amounts, pair_reader, read_pairs
from cecsp.exports.tasks.task_windows import HOUR, Windows
from cecsp.model.efficiency import Point
from cecsp.model.errors import InstanceError
from cecsp.model.instance import as_number
from cecsp.model.values import as_python
from cecsp.parsing import fields, money, units
from cecsp.parsing.numbers import NumberReader

Step = tuple[Any, Any]
"""A time and an amount. The time may be a date, since the origin is known only at the end."""


def since(origin: datetime | None, steps: Iterable[Step]) -> list[Point]:
    """Return the steps with each date as hours after the origin."""
    return [
        ((when - origin) / HOUR if origin and isinstance(when, datetime) else when, amount)
        for when, amount in steps
    ]


class Penalties:
    """Reads `penalties`, and `penalty_after` with `penalty`. A row may have both."""

    def __init__(
        self, columns: Mapping[str, Column], amounts: Amounts, windows: Windows | None
    ) -> None:
        self._columns, self._amounts, self._windows = columns, amounts, windows
        self._numbers: NumberReader = pair_reader(columns.get("penalties"), amounts.numbers)
        self._currency: money.Currency | None = None

    def read(self, row: int) -> list[Step]:
        return [*self._steps(row), *self._due(row)]

    def _steps(self, row: int) -> list[Step]:
        cell = self._columns["penalties"].cells[row] if "penalties" in self._columns else ""
        if fields.is_missing(cell):
            return []
        steps = read_pairs(cell, self._numbers, "penalties") if isinstance(cell, str) else cell
        if steps is None or not (fields.is_curve(steps) or as_python(steps) == []):
            raise InstanceError(
                f"penalties is {reprlib.repr(cell)}; give steps time:amount, such as 6:10 8:5, "
                "and format the column as text, or give the columns penalty_after and penalty"
            )
        return [
            (self._converted(as_number(when, "a time in penalties"), "penalties"), amount)
            for when, amount in steps
        ]

    def _due(self, row: int) -> list[Step]:
        amounts = self._amounts
        if amounts.is_missing("penalty", row):
            if "penalty" in self._columns and not amounts.is_default("penalty_after", row):
                raise InstanceError("penalty_after is given, but penalty is empty; give it, or 0")
            return []
        amount = self._amount(row)
        if amounts.is_missing("penalty_after", row):
            if amount and not amounts.is_default("penalty", row):
                raise InstanceError(f"penalty is {amount:g}, but penalty_after is empty; give both")
            return []
        if self._windows:
            return [(self._windows.due(row), amount)]
        when, unit = amounts.written("penalty_after", row)
        return [(self._converted(when, "penalty_after", unit), amount)]

    def _amount(self, row: int) -> float:
        """It may name its currency, if no row names another."""
        amount, unit = self._amounts.written("penalty", row)
        if unit:
            currency = money.currency_in(unit)
            self._currency = self._currency or currency
            if currency is None or currency != self._currency:
                raise InstanceError(f"penalty is in {unit}; give all amounts in one currency")
        return amount

    def _converted(self, when: float, field: str, unit: str = "") -> float:
        """A time without a unit of its own has that of the deadlines."""
        convert = self._amounts.convert
        if not unit and field in self._columns:
            unit = self._columns[field].stated_unit(units.TIME)
        if unit in units.TIME and convert.units.time:
            return units.convert(when, unit, convert.units.time)
        return convert(when, "deadline")
