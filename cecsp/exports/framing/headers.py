"""From a header of any number of rows, and a legend, to the names of the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cecsp.exports.framing.heading import are_units
from cecsp.exports.table.columns import Column
from cecsp.parsing import fields, units


def name_columns(
    stack: Sequence[Sequence[Any]],
    main: int,
    cells: Sequence[Sequence[Any]],
    legend: Sequence[str] = (),
) -> list[Column]:
    """Return the columns of these `cells`, under the rows of a header and its `main` row."""
    width = len(cells)
    rows = [[str(cell).strip() for cell in row] + [""] * (width - len(row)) for row in stack]
    unit_rows = [row for row in rows[main + 1 :] if are_units(row)]
    word_rows = rows[: main + 1] + [row for row in rows[main + 1 :] if not are_units(row)]
    word_rows = [*map(_spread, word_rows[:-1], word_rows[1:]), *word_rows[-1:]]
    main_row = rows[main] if rows else [""] * width
    repeats = Counter(main_row)
    columns = []
    for at, own in enumerate(main_row[:width]):
        words = [row[at] for row in word_rows]
        names = _names(words, own, any(words[main + 1 :]), is_unique=repeats[own] == 1)
        stated = [f"({unit})" for row in unit_rows if (unit := row[at].strip("()[] -"))]
        others = [units.without_amounts(each) for each in words if each not in ("", own)]
        statements = (*stated, own, *others, *_explanations(own, legend))
        columns.append(Column(at, names[0] if names else "", cells[at], names, statements))
    uses = Counter(each.label for each in columns)
    return [
        each if uses[each.label] == 1 and each.label else replace(each, label=f"column {at + 1}")
        for at, each in enumerate(columns)
    ]


def _names(words: Sequence[str], own: str, has_subheader: bool, is_unique: bool) -> tuple[str, ...]:
    """Return the names of a column, best first. `own` is its word in the header's main row."""
    parts = [*dict.fromkeys(filter(None, words))]
    whole = " ".join(parts)
    if not (own and is_unique):
        names = [whole, own, *parts]
    elif has_subheader:
        names = [own, whole, *parts]
    else:
        names = [own, whole]  # a cell of a title must not name the column by itself
    return tuple(dict.fromkeys(filter(None, names)))


def _spread(row: Sequence[str], below: Sequence[str]) -> list[str]:
    """A merged cell that was saved as text stands only over the first of its columns."""
    spread = list(row)
    for at in range(1, len(row)):
        if not row[at] and below[at] and below[at - 1]:
            spread[at] = spread[at - 1]
    return spread


def _explanations(header: str, legend: Sequence[str]) -> list[str]:
    """Return what lines such as "P: PV system power (W)" say of a column."""
    if not fields.plain(header):
        return []
    entry = re.compile(rf"[#* ]*{re.escape(header)} ?[:=,-] ?(.+)", re.IGNORECASE)
    return [units.without_amounts(found[1]) for found in map(entry.fullmatch, legend) if found]
