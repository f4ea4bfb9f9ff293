"""A task's energy from the size of a battery and two states of charge."""

from contextlib import suppress
from typing import Final

from cecsp.exports.table.columns import Column
from cecsp.exports.tasks.task_amounts import Amounts
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import notice

_STATES: Final = ("soc_start", "soc_end")


class Charges:
    """Reads the states of charge, which are all in percent or all fractions of 1."""

    def __init__(self, amounts: Amounts, rows: int) -> None:
        self._amounts = amounts
        bare = {field: self._bare_numbers(field, rows) for field in _STATES}
        self._full = {field: _full(amounts.columns.get(field), bare[field]) for field in _STATES}
        start, end = self._full.values()
        if all(map(any, bare.values())) and start != end:
            field = "soc_start" if start == 1 else "soc_end"
            raise InstanceError(
                f"{field} never passes 1, unlike the other state of charge; if it is in percent "
                f'too, add --column "{field}=HEADER (%)", or write its default as in 80%'
            )
        scale = "as fractions of 1" if 1 in self._full.values() else "in percent"
        notice(f"each energy is battery times soc_end less soc_start, which were read {scale}")

    def _bare_numbers(self, field: str, rows: int) -> list[float]:
        numbers = []
        for row in range(rows):
            with suppress(InstanceError):  # `energy` reports it
                value, unit = self._amounts.written(field, row)
                if not unit:
                    numbers.append(value)
        return numbers

    def energy(self, row: int) -> float:
        """Return what the battery must take in."""
        start, end = (self._share(field, row) for field in _STATES)
        if end <= start:
            raise InstanceError(f"soc_end {end:g}% is not above soc_start {start:g}%; correct one")
        return self._amounts.number("battery", row) * (end - start) / 100

    def _share(self, field: str, row: int) -> float:
        value, unit = self._amounts.written(field, row)
        percent = value if unit else value * (100 / self._full[field])
        if unit not in ("", "%") or not 0 <= percent <= 100:
            raise InstanceError(f"{field} is {value:g}{unit}; give a share from 0% to 100%")
        return percent


def _full(column: Column | None, bare: list[float]) -> int:
    """Return the number that stands for a full battery."""
    stated = column.stated_unit({}) if column else ""
    if column and stated not in ("", "%"):
        raise InstanceError(f"{column.label!r} is in {stated}; give states of charge in percent")
    says_percent = column and any("%" in text or "percent" in text for text in column.statements)
    is_fraction = bare and 0 < max(bare) <= 1 and not says_percent
    return 1 if is_fraction else 100
