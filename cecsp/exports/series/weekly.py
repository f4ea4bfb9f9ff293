"""A tariff whose rows each hold for some days of the week."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise

from cecsp.exports.dates.weekdays import NAMES
from cecsp.exports.series.intervals import DAY, HOUR, WEEK, Interval
from cecsp.model.errors import InstanceError

Groups = Mapping[frozenset[int], Sequence[Interval]]
"""The intervals of one day, for each set of days."""


def over_the_week(groups: Groups, holes: dict[str, str]) -> list[Interval]:
    """Return intervals from Monday 0:00 to the next.

    "Mon-Fri, 22:00 to 06:00" may run into Saturday, or mean the early hours of Monday. Where the
    other rows do not tell, and it matters, there is a hole.
    """
    spilled, wrapped = (_placed(groups, spills) for spills in (True, False))
    readings = [each for each in (spilled, wrapped) if not _first_overlap(each)]
    if not readings:
        one, other = _first_overlap(wrapped)
        raise InstanceError(
            f"{other.place} overlaps {one.place} on {_named(other.start)}; give each time one row"
        )
    cuts = sorted(
        {0, WEEK, *(t for each in readings for row in each for t in (row.start, row.end))}
    )
    intervals = []
    for start, end in pairwise(cuts):
        rows = [_at(each, start) for each in readings]
        first = rows[0]
        if first and (first.is_hole or all(row and row.value == first.value for row in rows)):
            intervals.append(first._replace(start=start, end=end))
        else:
            cause = "the rows of two days may be meant" if any(rows) else "no row covers it"
            holes[_named(start)] = f"{cause}; add a row for it that does not run past midnight"
            intervals.append(Interval(_named(start), start, end))
    return intervals


def _placed(groups: Groups, spills: bool) -> list[Interval]:
    placed = []
    for days, rows in groups.items():
        for day in days:
            for row in rows:
                for later in (0, 1):  # the parts before and after midnight
                    start = max(row.start - later * DAY, 0)
                    end = min(row.end - later * DAY, DAY)
                    zero = (day + (later if spills else 0)) % 7 * DAY
                    if start < end:
                        placed.append(row._replace(start=zero + start, end=zero + end))
    return sorted(placed, key=lambda row: row.start)


def _first_overlap(rows: Sequence[Interval]) -> tuple[Interval, ...]:
    return next(((a, b) for a, b in pairwise(rows) if b.start < a.end), ())


def _at(rows: Sequence[Interval], time: float) -> Interval | None:
    at = bisect_right(rows, time, key=lambda row: row.start) - 1
    return rows[at] if at >= 0 and time < rows[at].end else None


def _named(time: float) -> str:
    day, rest = divmod(time, DAY)
    return f"{NAMES[int(day)]} {rest // HOUR:02.0f}:{rest % HOUR // 60:02.0f}"
