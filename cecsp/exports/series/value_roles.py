"""Which columns of a table hold a series' values: one, or several that are added up."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Final

from cecsp.exports.cells.cell_kinds import split_number
from cecsp.exports.series.advice import Advice
from cecsp.exports.series.series_headers import VALUES, addends_of, direction, says_money
from cecsp.exports.table import faults
from cecsp.exports.table.columns import Column, Table
from cecsp.exports.table.reading import Reading
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice

_COUNTED_ROWS: Final = 20
_MOST_OFFERED: Final = 12
_WHOLES: Final = {*fields.TOTALS, "today"}  # such a column is not added to its own parts


def header_of(field: str, reading: Reading) -> str:
    """Return what the user gave for the values, or for their running totals."""
    plain, total = reading.columns.get(field), reading.columns.get(f"{field}_total")
    if plain and total and fields.plain(plain) != fields.plain(total):
        raise InstanceError(f"give --column {field} or --column {field}_total, and not both")
    return str(total or plain or "")


def named(table: Table, field: str, header: str) -> list[Column]:
    """Return the columns of "A + B", unless one column has that very header."""
    own = {name for each in table.columns for name in each.names}
    is_whole = field == "prices" or not own.isdisjoint((header, fields.without_unit(header)))
    columns = [table.named(field, each) for each in ([header] if is_whole else addends_of(header))]
    if len({each.at for each in columns}) < len(columns):
        raise InstanceError(f"{header!r} names a column twice; name each once")
    return columns


def choose(
    given: list[Column], numbers: list[Column], field: str, reading: Reading, advice: Advice
) -> list[Column]:
    """Return the columns that are `given`, or else the only one of `numbers` that can be meant."""
    if given:  # another register of the meter may belong to them
        used = given
        others = [] if field == "prices" else numbers
        unused = [each for each in others if _may_give(each, field) or _says_tariff(each)]
        choices = _choices([*used, *unused], field)
        choices = [each for each in choices if len(each) > len(used) and used[0] in each]
    else:
        measured = [each for each in numbers if not _is_serial_number(each)] or numbers
        used = _likely(measured, field, reading) or measured
        unused = [each for each in numbers if each not in used]
        choices = _choices([*dict.fromkeys([*used, *measured])], field)
        if len(used) > 1:
            doubt = f"it is not clear which of {', '.join(map(str, used[:_MOST_OFFERED]))} is meant"
            if not choices:
                raise InstanceError(f"{doubt}; unless they are for --prices, {faults.WAY_OUT}")
            raise InstanceError(f"{doubt}; add one of these:{advice.of(*choices)}")
    if unused:
        read, left = (faults.quote_some([c.label for c in each]) for each in (used, unused))
        rest = [each for each in choices if each != used]
        otherwise = f"; it could also be read:{advice.of(*rest)}" if rest else ""
        notice(f"read {field} from {read}, and not from {left}{otherwise}")
    return used


def _likely(numbers: list[Column], field: str, reading: Reading) -> list[Column]:
    likely = [each for each in numbers if _may_give(each, field)]
    produced = [each for each in likely if direction(each.label) == "generation"]
    if field == "base_load" and reading.generation is not None:
        return [each for each in likely if each not in produced]
    return produced if field == "generation" and produced else likely


def _choices(numbers: Sequence[Column], field: str) -> list[Sequence[Column]]:
    """Return each column in a unit that may do, and then the sums of those that are alike."""
    if field == "prices":
        return [[each] for each in numbers[:_MOST_OFFERED]]
    loads = [each for each in numbers if each.stated_unit(units.LOAD) in ("", *units.LOAD)]
    loads = [each for each in loads if not says_money(each)]
    alike: dict[object, list[Column]] = defaultdict(list)
    for column in loads:
        unit, words = column.stated_unit(units.LOAD), column.words
        kind = unit, direction(column.label) == "generation", frozenset(_WHOLES.intersection(words))
        # "Import T1" goes with "Import T2", and a column without a header with its neighbour.
        marks: list[object] = [words[0]] if words else [column.at, column.at + 1]
        if unit or len(words) < 2:
            marks.append("all of its kind")
        for mark in marks:
            alike[kind, mark].append(column)
    sums = dict.fromkeys(tuple(each) for each in alike.values() if len(each) > 1)
    return [*([each] for each in loads[:_MOST_OFFERED]), *sums]


def _is_serial_number(column: Column) -> bool:
    """Tell a key or a count of the rows. A meter's number is long, and hardly changes."""
    if column.words[-1:] == ["id"]:
        return True
    top = [str(cell) for cell in column.cells[:_COUNTED_ROWS]]
    is_count = any(top == [str(first + row) for row in range(len(top))] for first in (0, 1))
    if is_count and column.at == 0 and not column.names:
        return True
    texts = set(map(str, column.sample))
    is_long = all(re.fullmatch(r"\d{7,}", text) for text in texts)
    return is_long and 4 * len(texts) <= len(column.sample) and not column.stated_unit(units.LOAD)


def _may_give(column: Column, field: str) -> bool:
    if not column.plains.isdisjoint(VALUES[field]):
        return True
    in_cell = split_number(column.sample[0])[1]
    is_money = says_money(column) or _says_tariff(column) or in_cell not in ("", "%", *units.SIZES)
    if field == "prices":
        return is_money
    return not is_money and (column.stated_unit(units.LOAD) or in_cell) in units.LOAD


def _says_tariff(column: Column) -> bool:
    """Such a header may be that of a price, or of one register of a meter."""
    return "tarif" in " ".join(column.statements).casefold()
