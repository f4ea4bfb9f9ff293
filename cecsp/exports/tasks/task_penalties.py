"""The penalties in each row of a table of tasks: a cell of steps, or one time and its amount."""

import re
from typing import Any, Final

from cecsp.exports.tasks.task_amounts import Amounts, read_pairs
from cecsp.exports.tasks.task_windows import Windows
from cecsp.model.errors import InstanceError
from cecsp.model.instance import as_number
from cecsp.model.values import as_python
from cecsp.parsing import fields, money, units
from cecsp.parsing.text import notice, unreadable

Step = tuple[Any, Any]
"""A time and an amount. The time may be a date, since the origin is known only at the end."""
_LONG_SPAN: Final = re.compile("(?i)(week|month|year)s?")
_STEPS: Final = (
    "steps time:amount, such as 6:10 8:5, and format the column as text, "
    "or give the columns penalty_after and penalty"
)


class Penalties:
    """Reads `penalties`, and `penalty_after` with `penalty`. A row may have both."""

    def __init__(self, amounts: Amounts, windows: Windows | None) -> None:
        self._columns, self._amounts, self._windows = amounts.columns, amounts, windows
        self._numbers = amounts.pair_reader("penalties")
        self._currency: money.Currency | None = None
        if windows and "penalties" in self._columns and self._columns["penalties"].texts:
            notice(
                "the times in penalties were read as hours after 0:00 of the first day, so that "
                "11:30 is an amount of 30 after 11 h; for a date or a time of day, give the "
                "columns penalty_after and penalty"
            )

    def read(self, row: int) -> list[Step]:
        return [*self._steps(row), *self._due(row)]

    def _steps(self, row: int) -> list[Step]:
        cell = self._amounts.cell("penalties", row)
        if fields.is_missing(cell):
            return []
        is_text = isinstance(cell, str)
        steps = read_pairs(cell, self._numbers, "penalties", _STEPS) if is_text else cell
        if not (fields.is_curve(steps) or as_python(steps) == []):
            raise unreadable(cell, "penalties", _STEPS)
        return [
            (self._converted(as_number(when, "a time in penalties"), "penalties"), amount)
            for when, amount in steps
        ]

    def _due(self, row: int) -> list[Step]:
        amounts = self._amounts
        has_time = not fields.is_missing(amounts.cell("penalty_after", row))
        has_amount = not fields.is_missing(amounts.cell("penalty", row))
        if not has_amount and "penalty" not in amounts.given:
            if has_time and "penalty" in self._columns:
                raise InstanceError("penalty_after is given, but penalty is empty; give it, or 0")
            return []
        amount = self._amount(row)
        if not has_time and "penalty_after" not in amounts.given:
            if has_amount and amount:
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
        if not unit and (column := self._columns.get(field)):
            unit = column.stated_unit(units.TIME) or fields.unit(column.label)
        if unit in units.TIME and convert.units.time:
            return units.convert(when, unit, convert.units.time)
        usual = self._amounts.stated.get("deadline")
        if usual in units.TIME and (units.known(unit) or _LONG_SPAN.fullmatch(unit)):
            raise InstanceError(f"{field} is in {unit}; give it in {usual}, as the deadlines")
        return convert(when, "deadline")
