"""The values of a series, all in one unit and one currency."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, Final

from cecsp.exports.cells.cell_kinds import split_number
from cecsp.exports.table import beside, faults
from cecsp.exports.table.columns import Column, Table, keeping_one
from cecsp.model.errors import InstanceError
from cecsp.model.instance import as_number
from cecsp.parsing import fields, money, units
from cecsp.parsing.money import Currency
from cecsp.parsing.numbers import NumberReader
from cecsp.parsing.text import notice

_NO_VALUE: Final = {-999.9, -9999, -9999.9, -99999, -999999}


class Sum:
    """The values of one column, or of several added up. A column without a unit has the others'."""

    def __init__(
        self, table: Table, columns: Sequence[Column], field: str, times: list[Column]
    ) -> None:
        self.columns, self.label = columns, " + ".join(each.label for each in columns)
        self.parts = [Values(table, each, field, times) for each in columns]
        stated = [each.unit for each in self.parts if each.unit]
        self.unit = next(iter(stated), "")
        self.is_energy = self.unit in units.ENERGY and field != "prices"
        if not units.are_convertible({*stated}):
            raise InstanceError(f"{self.label!r} adds {' to '.join(stated)}; name like columns")
        self.addends = [
            [units.convert(number, each.unit, self.unit) for number in each.numbers]
            for each in self.parts
        ]
        self.numbers = [*map(sum, zip(*self.addends, strict=True))]
        self.holes = {row: cause for each in self.parts for row, cause in each.holes.items()}


class Values:
    """Each row's number, in `unit`, or for a price per `unit`. `holes` says why a row has none."""

    def __init__(self, table: Table, column: Column, field: str, times: list[Column]) -> None:
        self._column, self._field = column, field
        self._kind = units.ENERGY if field == "prices" else units.LOAD
        split = [*map(split_number, column.cells)]
        cells = [number for number, _ in split] + [cell for each in times for cell in each.cells]
        texts = (cell for cell in cells if isinstance(cell, str))
        self.reader = NumberReader(texts, *table.decimal_mark)
        self.unit_column = beside.unit_column(table, column, self._kind)
        suffixes = [suffix for _, suffix in split]
        if self.unit_column:
            pairs = zip(suffixes, self.unit_column.cells, strict=False)  # advice reads fewer rows
            suffixes = [own or ("" if fields.is_missing(c) else str(c)) for own, c in pairs]
        uses = Counter(suffixes)
        self.unit, statement = self._stated_unit(table, uses)
        self.currency, self._cents = self._currency(statement, uses)
        self._units = {suffix: self._unit_in(suffix) for suffix in uses}
        self.numbers: list[float] = []
        self.holes: dict[int, str] = {}
        read_text = cache(self._read)  # a meter's values repeat
        for row, ((cell, _), suffix) in enumerate(zip(split, suffixes, strict=True)):
            read = read_text if isinstance(cell, str) else self._read
            try:
                self.numbers.append(read(cell, suffix))
            except InstanceError as error:
                self.numbers.append(math.nan)
                self.holes[row] = str(error)
        self._open_marks_for_no_value()

    def _open_marks_for_no_value(self) -> None:
        """Loggers write -9999 for a missing reading. Among other negative values it may be one."""
        negative = {value for value in self.numbers if value < 0}
        if len(negative) != 1 or not negative <= _NO_VALUE or len(set(self.numbers)) == 1:
            return
        for row, value in enumerate(self.numbers):
            if value < 0:
                self.numbers[row] = math.nan
                self.holes[row] = f"{value:g} seems to mark a missing value; give the value"

    def _unit_in(self, suffix: str) -> str:
        stated = units.known(suffix) or units.in_header(suffix, self._kind)
        if stated or self._field == "prices":
            return stated or ("%" if suffix == "%" else "")
        return suffix

    def _stated_unit(self, table: Table, uses: Counter[str]) -> tuple[str, str]:
        """Return the unit by the header, the cells or else the titles, and where it stands."""
        column = self._column
        header = " ".join(column.statements)
        stated = column.stated_unit(self._kind)
        if self._field == "prices" and stated not in units.LOAD:
            stated = ""  # a currency
        in_cells = [self._unit_in(suffix) for suffix, _ in uses.most_common() if suffix]
        stated = stated or next(filter(None, in_cells), "")
        if self.unit_column:
            notice(f"read the unit of {self._field} from {self.unit_column.label!r}")
        if stated or (stated := self._unit_in_remarks(table)):
            return stated, header
        unit, line = beside.unit_in_titles(table, self._kind, self._field)
        return unit, f"{header} {line}"

    def _unit_in_remarks(self, table: Table) -> str:
        """Find a unit in a column that says the same in each row, as "Active import (kW)" does."""
        varying = [each for each in table.of_kind("number") if len(set(map(str, each.sample))) > 1]
        if any(each.at != self._column.at for each in varying):
            return ""
        for column in table.of_kind("text"):
            if len(column.texts) > 8:
                continue
            stated = {units.in_header(units.without_amounts(t), self._kind) for t in column.texts}
            if len(stated - {""}) > 1:
                raise InstanceError(f"{column.label!r} names several units; {keeping_one(column)}")
            if unit := max(stated):
                beside.announce_unit(unit, self._field, column.texts[0])
                return unit
        return ""

    def _currency(self, statement: str, uses: Counter[str]) -> tuple[Currency | None, list[str]]:
        """Return the currency, and the suffixes whose cents must become whole units."""
        if self._field != "prices":
            return None, []
        usual = money.currency_in(statement)
        named = {suffix: money.currency_in(suffix) or usual for suffix in uses}
        stated = {*filter(None, (usual, *named.values()))}
        codes = sorted({each.code for each in stated} - {""})
        if len(codes) > 1:
            raise InstanceError(f"the prices are in {' and in '.join(codes)}; give one currency")
        cents = [suffix for suffix, each in named.items() if each and each.in_hundredths]
        bare = (
            c for c in self._column.cells if not fields.is_missing(c) and not split_number(c)[1]
        )
        if cents and not self.unit_column and not usual and (example := next(bare, None)):
            raise InstanceError(
                f"the price {example} has no currency, beside others in "
                f"{faults.quote_some(cents)}; write it after each price"
            )
        if all(each.in_hundredths for each in stated):
            return max(stated, default=None), []
        if cents:
            notice("some prices are in hundredths, and were converted to whole units")
        return Currency(max(codes, default=""), in_hundredths=False), cents

    def _read(self, cell: Any, suffix: str) -> float:
        number = self.reader.read(cell, "the value") if isinstance(cell, str) else cell
        value = as_number(number, "the value")
        if not suffix and not self._cents:
            return value
        unit = self._units[suffix] or self.unit
        if not units.are_convertible({unit, self.unit}):
            raise InstanceError(f"the value is in {unit}, unlike the others; correct it")
        if self._field == "prices":  # per unit, so the other way round
            return units.convert(value, self.unit, unit) / (100 if suffix in self._cents else 1)
        return units.convert(value, unit, self.unit)
