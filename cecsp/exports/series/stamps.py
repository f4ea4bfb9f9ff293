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
_MIDNIGHT_AS_END: Final = re.compile(r"(?<![\d:])24[:.]00(?![.]\d{4})")


def are_ends(
    rows: Sequence[SeriesRow],
    column: Column,
    table: Table,
    field: str,
    is_energy: bool,
    has_24: bool,
) -> bool:
    """Look for evidence in a file whose header does not tell, and announce what was taken.

    `has_24` says that some 00:00 was found to stand for 24:00.
    """
    as_starts, as_ends = (option(f"{field}_{part}", column.label) for part in ("start", "end"))
    for line in table.titles:
        words = " ".join(fields.words(line))
        is_rule = not re.search(r"\d\d", line)  # "period ending 31 March" is the report's
        if is_rule and _BEGINNING.search(words):
            return False
        if is_rule and _ENDING.search(words):
            notice(f"each time ends its interval, by {line[:80]!r}; if not, add {as_starts}")
            return True
    step = spacing.usual_step(rows[:200])
    first, last = rows[0].written, rows[-1].written
    if (first, last, step) == (1, 24, 1):
        notice(f"the time 1 was read as a start; if it ends the first hour, add {as_ends}")
    as_it_is = f"each time was read as the start of its interval; if it is the end, add {as_ends}"
    is_dated = isinstance(first, datetime) and rows[0].time > DAY
    is_metered = is_energy or (is_dated and field != "prices")
    if not (isinstance(first, datetime) and isinstance(last, datetime) and step and step < DAY):
        if is_metered:
            notice(as_it_is)
        return False
    begins_late = _time_of_day(first) == step
    is_whole_day = rows[-1].time - rows[0].time + 5 * step >= DAY - HOUR
    if has_24 or (rows[0].time > DAY and _time_of_day(first) and _has_24(column)):
        evidence = "the days end with 24:00"
    elif begins_late and _time_of_day(last) == 0 and is_whole_day:
        evidence = "the times run to midnight"
        if field == "prices" and step == HOUR and not _has_24(column):
            return _do_hourly_prices_end(rows[0], as_starts, as_ends)
    elif begins_late and _is_named_day(first, table):
        evidence = "the first time is one step after the day that the title names begins"
    else:
        if is_metered or begins_late:
            notice(as_it_is)
        return False
    notice(f"{evidence}, so each ends its interval; if not, add {as_starts}")
    return True


def _time_of_day(moment: datetime) -> float:
    return seconds(moment.replace(tzinfo=None)) % DAY


def _has_24(column: Column) -> bool:
    return any(
        isinstance(cell, str) and _MIDNIGHT_AS_END.search(cell) for cell in column.cells[:300]
    )


def _do_hourly_prices_end(first: SeriesRow, as_starts: str, as_ends: str) -> bool:
    """Europe's market day begins at midnight CET, which is 01:00 in Helsinki."""
    assert isinstance(first.written, datetime)
    offset = seconds(first.written.replace(tzinfo=None)) - first.time
    if first.time <= DAY or (not offset and not first.written.tzinfo):
        raise InstanceError(
            "the times run from 01:00 to midnight, so each may end its hour, or begin it in a "
            f"market's day; add {as_ends} or {as_starts}"
        )
    if datetime.fromtimestamp(first.time, as_zone("CET")).hour == 0:
        notice(
            f"the times begin with the market's day, and were read as starts; else add {as_ends}"
        )
        return False
    notice(f"the times run to midnight, so each ends its interval; if not, add {as_starts}")
    return True


def _is_named_day(first: datetime, table: Table) -> bool:
    """Tell whether a title says that the series begins with this whole day."""
    for line in table.titles:
        for text in line.split(", "):
            written = date_grammar.read_date(text)
            if written and not written.clock:
                numbers = sorted(written.numbers)
                if numbers == sorted((first.year, first.month, first.day)):
                    return True
    return False
