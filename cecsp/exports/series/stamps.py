"""Whether the only time in each row begins its interval, or ends it."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Final

from cecsp.exports.dates import date_grammar
from cecsp.exports.series import spacing
from cecsp.exports.series.intervals import DAY, HOUR, seconds
from cecsp.exports.series.series_rows import SeriesRow
from cecsp.exports.table.columns import Column, Table, option
from cecsp.model.dates import as_zone
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields
from cecsp.parsing.text import notice

_PERIOD: Final = r"(interval|period|hour|half hour|quarter)s?"
_ENDING: Final = re.compile(
    rf"{_PERIOD} end(ing|s)?\b|\bend of (the |each )?{_PERIOD}|intervallende"
)
_BEGINNING: Final = re.compile(
    rf"{_PERIOD} (beginning|starting)$|\b(start|beginning) of (the |each )?{_PERIOD}"
)
_TO_MIDNIGHT: Final = "the times run to midnight"
_MIDNIGHT_AS_END: Final = re.compile(r"(?<![\d:])24[:.]00(?![.]\d{4})")


def are_ends(
    rows: Sequence[SeriesRow], column: Column, table: Table, field: str, is_energy: bool
) -> bool:
    """Look for evidence in a file whose header does not tell, and announce what was taken."""
    as_starts, as_ends = (option(f"{field}_{part}", column.label) for part in ("start", "end"))
    for line in table.titles:
        words = " ".join(fields.words(line))
        is_rule = not re.search(r"\d\d", line)  # "period ending 31 March" is the report's
        if is_rule and _BEGINNING.search(words):
            return False
        if is_rule and _ENDING.search(words):
            notice(f"each time ends its interval, by {line[:80]!r}; if not, add {as_starts}")
            return True
    first, step = rows[0], spacing.usual_step(rows[:200])
    evidence = _evidence_of_ends(rows, step, column, table)
    if evidence == _TO_MIDNIGHT and field == "prices" and step == HOUR and not _has_24(column):
        evidence = "" if _begins_markets_day(first, f"{as_ends} or {as_starts}") else evidence
    if evidence:
        notice(f"{evidence}, so each ends its interval; if not, add {as_starts}")
    elif is_energy or first.is_dated or first.time == step:  # as do hours from 1 to 24
        notice(f"each time was read as the start of its interval; if it is the end, add {as_ends}")
    return bool(evidence)


def _evidence_of_ends(
    rows: Sequence[SeriesRow], step: float | None, column: Column, table: Table
) -> str:
    first, last = rows[0].written, rows[-1].written
    if not (isinstance(first, datetime) and isinstance(last, datetime) and step and step < DAY):
        return ""
    is_moved = any(row.closes_day for row in rows)
    if is_moved or (rows[0].is_dated and _time_of_day(first) and _has_24(column)):
        return "the days end with 24:00"
    if _time_of_day(first) != step:
        return ""
    if _time_of_day(last) == 0 and rows[-1].time - rows[0].time + 5 * step >= DAY - HOUR:
        return _TO_MIDNIGHT
    return "the times begin one step into the title's day" if _is_named_day(first, table) else ""


def _time_of_day(moment: datetime) -> float:
    return seconds(moment.replace(tzinfo=None)) % DAY


def _has_24(column: Column) -> bool:
    return any(
        isinstance(cell, str) and _MIDNIGHT_AS_END.search(cell) for cell in column.cells[:300]
    )


def _begins_markets_day(first: SeriesRow, choices: str) -> bool:
    """Europe's market day begins at midnight CET, which is 01:00 in Helsinki."""
    assert isinstance(first.written, datetime)
    offset = seconds(first.written.replace(tzinfo=None)) - first.time
    if not first.is_dated or (not offset and not first.written.tzinfo):
        raise InstanceError(
            "the times run from 01:00 to midnight, so each may end its hour, or begin it in a "
            f"market's day; add {choices}"
        )
    return datetime.fromtimestamp(first.time, as_zone("CET")).hour == 0


def _is_named_day(first: datetime, table: Table) -> bool:
    """Tell whether a title says that the series begins with this whole day."""
    dates = (date_grammar.read_date(text) for line in table.titles for text in line.split(", "))
    days = [sorted(each.numbers) for each in dates if each and not each.clock]
    return sorted((first.year, first.month, first.day)) in days
