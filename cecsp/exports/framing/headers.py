"""From a header of any number of rows, and a legend, to the names of the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from cecsp.exports.columns import Column
from cecsp.exports.framing.heading import are_units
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
    unit_rows = [row for at, row in enumerate(rows) if at > main and are_units(row)]
    main_row = rows[main] if rows else [""] * width
    word_rows = [row for row in rows if not any(row is each for each in unit_rows)]
    word_rows = [*map(_spread, word_rows[:-1], word_rows[1:]), *word_rows[-1:]]
    is_below = [at > main for at in range(len(word_rows))]
    repeats = Counter(main_row)
    names, statements = [], []
    for at in range(width):
        parts = [*dict.fromkeys(row[at] for row in word_rows if row[at])]
        stated_units = [row[at].strip("()[] -") for row in unit_rows if row[at].strip("()[] -")]
        own = main_row[at]
        has_subheader = any(
            row[at] for row, below in zip(word_rows, is_below, strict=True) if below
        )
        whole = " ".join(parts)
        is_enough = own and repeats[own] == 1
        in_order = [own, whole, *parts] if is_enough else [whole, own, *parts]
        if is_enough and not has_subheader and len(parts) > 1:
            in_order = [own, whole]  # a cell of a title must not name the column by itself
        names.append(tuple(dict.fromkeys(name for name in in_order if name)))
        others = [units.without_amounts(part) for part in parts if part != own]
        explained = _explanations(own, legend)
        statements.append((*(f"({unit})" for unit in stated_units), own, *others, *explained))
    labels = [each[0] if each else "" for each in names]
    uses = Counter(labels)
    labels = [
        label if label and uses[label] == 1 else f"column {at + 1}"
        for at, label in enumerate(labels)
    ]
    return [Column(at, labels[at], cells[at], names[at], statements[at]) for at in range(width)]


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
