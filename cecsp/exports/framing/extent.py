"""Which rows below a header belong to its table. Any other that holds something is announced."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Final, NamedTuple

from cecsp.exports.cells.cell_kinds import DATA_KINDS, TIME_KINDS, Kind, is_day, kind_of
from cecsp.exports.cells.lines import Line, as_sentence
from cecsp.exports.framing.heading import Heading
from cecsp.exports.framing.wanted import Wanted
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields
from cecsp.parsing.text import notice

_SAMPLE: Final = 30
_DIGIT: Final = re.compile(r"\d")


class Extent(NamedTuple):
    """The positions of a table's rows, the lines around it, and how often its header stands."""

    rows: Sequence[int]
    around: list[Line]
    blocks: int


class _Shape:
    """The kind of data that each column has in the table's first rows."""

    def __init__(self, rows: Sequence[Sequence[Any]], is_series: bool) -> None:
        self._is_series = is_series
        seen = [[kind_of(cell) for cell in cells] for cells in rows]
        seen = [kinds for kinds in seen if any(kind in DATA_KINDS for kind in kinds)]
        # Only the rows like the first count, since another table may follow a short one.
        first = {each for each in enumerate(seen[0]) if each[1] in DATA_KINDS} if seen else set()
        alike = [kinds for kinds in seen if 2 * len(first & set(enumerate(kinds))) > len(first)]
        counts = Counter(each for kinds in alike for each in enumerate(kinds))
        self.kinds: dict[int, Kind] = {
            column: kind
            for (column, kind), count in sorted(counts.items())
            if kind in DATA_KINDS and 2 * count >= len(alike)
        }
        self._times = [column for column, kind in self.kinds.items() if kind in TIME_KINDS]
        self.key = min(self._times or self.kinds, default=0)

    def _matching(self, cells: Sequence[Any]) -> list[int]:
        present = (column for column in self.kinds if column < len(cells))
        return [column for column in present if kind_of(cells[column]) == self.kinds[column]]

    def is_near(self, cells: Sequence[Any]) -> bool:
        """Tell whether this is a row of the table, though perhaps a broken one."""
        matching = self._matching(cells)
        has_time = any(column in self._times for column in matching)
        if _is_total(cells) and not has_time and (self._times or self._is_series):
            return False
        if self._is_series:
            return has_time or self.key in matching
        return len(matching) >= min(2, len(self.kinds))

    def is_exact(self, cells: Sequence[Any]) -> bool:
        """Tell whether this could be a sound row of the table."""
        return len(self._matching(cells)) == len(self.kinds) > 1


def find(lines: list[Line], heading: Heading, wanted: Wanted) -> Extent:
    """Return the table's extent, or refuse a sheet in which another table may be meant."""
    start, end = heading.rows.stop, len(lines)
    header = lines[heading.main][1] if heading.rows else []
    shape = _Shape([cells for _, cells in lines[start : start + _SAMPLE]], wanted.is_series)
    known = {_without_digits(cells) for _, cells in lines[:start]}
    repeats: list[range] = []
    for gap in _interruptions(lines, start, shape):
        if any(lines[at][1] == header for at in gap):
            _require_same_titles([lines[at] for at in gap], known)
            repeats.append(gap)
        elif gap.stop == len(lines) or _begins_a_table(lines, gap, wanted):
            end = _end_of_broken_rows(lines, gap, wanted)
            break
    above, below = lines[: heading.rows.start], lines[end:]
    between = {at: lines[at] for gap in repeats for at in gap}
    rows = [at for at in range(start, end) if at not in between]
    if not _is_chosen(header, above + below, wanted):
        _refuse_rivals(above, below, shape, len(rows), wanted)
    _announce("above", [line for line in above if _is_data(line[1])])
    _announce("between the blocks of", [*between.values()])
    _announce("below", below)
    return Extent(rows, above + below, len(repeats) + 1)


def _interruptions(lines: Sequence[Line], start: int, shape: _Shape) -> Iterator[range]:
    """Yield each run of lines that are no rows of the table."""
    if not shape.kinds:
        return
    stop = start
    for at in range(start, len(lines)):
        cells = lines[at][1]
        key = cells[shape.key] if shape.key < len(cells) else ""
        is_last = at == len(lines) - 1
        # A digit is quick to find, and every header lacks one somewhere.
        if not is_last and (not isinstance(key, str) or key[:1].isdigit() or key[-1:].isdigit()):
            continue
        if at < stop or shape.is_near(cells):
            continue
        first, stop = at, at + 1
        while first > start and not shape.is_near(lines[first - 1][1]):
            first -= 1
        while stop < len(lines) and not shape.is_near(lines[stop][1]):
            stop += 1
        yield range(first, stop)


def _follows_a_blank(lines: Sequence[Line], at: int) -> bool:
    return lines[at][0] > lines[at - 1][0] + 1


def _begins_a_table(lines: Sequence[Line], gap: range, wanted: Wanted) -> bool:
    is_apart = False
    for at in gap:
        cells = lines[at][1]
        is_apart = is_apart or _follows_a_blank(lines, at)
        kinds = [kind_of(cell) for cell in cells]
        is_words = kinds.count("text") > 1 and not any(kind in DATA_KINDS for kind in kinds)
        if wanted.is_header(cells) or (is_apart and is_words):
            return True
    return False


def _end_of_broken_rows(lines: Sequence[Line], gap: range, wanted: Wanted) -> int:
    """Return where the footer begins. A task that is lost would go unnoticed; a reading not."""
    if wanted.is_series:
        return gap.start
    for at in gap:
        cells = lines[at][1]
        is_alone = len(set(map(str, cells)) - {""}) == 1
        is_remark = is_alone and re.search(r"\D: | \S+ |^\*", as_sentence(cells))
        if _follows_a_blank(lines, at) or is_remark or _is_total(cells) or wanted.is_header(cells):
            return at
    return gap.stop


def _is_total(cells: Sequence[Any]) -> bool:
    return any(isinstance(cell, str) and fields.plain(cell) in fields.TOTALS for cell in cells)


def _without_digits(cells: Sequence[Any]) -> str:
    return _DIGIT.sub("", as_sentence(cells))


def _require_same_titles(gap: Sequence[Line], known: set[str]) -> None:
    """Blocks under one header are one table, unless their titles tell them apart."""
    for number, cells in gap:
        if _without_digits(cells) not in known and not _is_total(cells):
            raise InstanceError(
                f"row {number}: the file has several blocks under the same header, and "
                f"{as_sentence(cells)!r} sets this one apart; keep only those that are meant"
            )


def _is_chosen(header: Sequence[Any], around: Sequence[Line], wanted: Wanted) -> bool:
    """Tell whether the user named a column that only this table has."""
    named = wanted.count_named(header)
    return named > 0 and all(wanted.count_named(cells) < named for _, cells in around)


def _refuse_rivals(
    above: list[Line], below: list[Line], shape: _Shape, size: int, wanted: Wanted
) -> None:
    fewest = max(2, size / 2) if wanted.is_series else 1
    for around in (above, below):
        alike = [number for number, cells in around if shape.is_exact(cells)]
        if not wanted.is_series:
            headers = [at for at, (_, cells) in enumerate(around[:-1]) if wanted.is_header(cells)]
            alike += [around[at][0] for at in headers if not _is_summary(around[at + 1 :])]
        if len(alike) >= fewest:
            raise InstanceError(
                f"row {min(alike)}: there are several tables that may be meant; keep one, or "
                "name a column that only it has with --column"
            )


def _is_summary(lines: Sequence[Line]) -> bool:
    """Tell whether a table has only one row, whose dates are whole days: a report's period."""
    rows = [cells for _, cells in lines if _is_data(cells)]
    times = [cell for cells in rows for cell in cells if kind_of(cell) in TIME_KINDS]
    are_days = all(kind_of(cell) == "date" and is_day(cell) for cell in times)
    return len(rows) == 1 and bool(times) and are_days


def _is_data(cells: Sequence[Any]) -> bool:
    return sum(kind_of(cell) in DATA_KINDS for cell in cells) > 1


def _announce(where: str, lines: Sequence[Line]) -> None:
    if lines:
        number, cells = lines[0]
        rows = f"row {number} and {len(lines) - 1} more" if lines[1:] else f"row {number}"
        notice(f"left out {rows} {where} the table, from {as_sentence(cells)[:60]!r} on")
