"""From the rows of a series to intervals. No value is held beyond the time that it covers."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median_low
from typing import Final

from cecsp.exports.series.intervals import DAY, HOUR, MINUTE, Interval, TimeKind
from cecsp.exports.series.series_rows import SeriesRow
from cecsp.parsing.text import notice

_JITTER: Final = 1 / 9  # of a step; the longest month and the shortest are within it
_GAP: Final = 1.9  # steps
_SHORTEST_RUN: Final = 3  # equal steps in a row, which show that the step has changed
_QUARTER: Final = 15 * MINUTE


def usual_step(rows: Sequence[SeriesRow]) -> float | None:
    """Return the time between most rows, if they are readings and not a tariff's."""
    return _usual([b.time - a.time for a, b in pairwise(rows)])


def _usual(steps: Sequence[float]) -> float | None:
    if not steps:
        return None
    step = median_low(steps)
    return step if 3 * sum(_is_near(each, step) for each in steps) > 2 * len(steps) else None


def _is_near(step: float, other: float) -> bool:
    return abs(step - other) <= _JITTER * other


def covered(steps: Sequence[float]) -> list[float] | None:
    """Return how much of each step its row covers, and then the last row's length.

    The rest of a step is a gap. Uneven steps, as in a tariff, give nothing.

    >>> covered([60, 60, 60, 15, 15, 15, 15, 15, 30, 15])
    [60, 60, 60, 15, 15, 15, 15, 15, 15, 15, 15]
    """
    runs = _established_runs(steps)
    is_stepped = 5 * sum(len(run) for run, _ in runs) >= 4 * len(steps) > 0
    usual = _usual(steps)
    if not is_stepped and usual is None:
        return None
    if usual is not None and (not is_stepped or all(_is_near(step, usual) for _, step in runs)):
        return [usual if step >= _GAP * usual else step for step in steps] + [usual]
    lengths = list(steps)
    edges = [(range(0), runs[0][1]), *runs, (range(len(steps), len(steps)), runs[-1][1])]
    for (before, old), (after, new) in pairwise(edges):
        for at in range(before.stop, after.start):
            if steps[at] >= _GAP * min(old, new) and not _is_near(steps[at], old):
                lengths[at] = old if steps[at] > old else new
    return [*lengths, runs[-1][1]]


def _established_runs(steps: Sequence[float]) -> list[tuple[range, float]]:
    """Return the runs of equal steps, less those that only lack rows for a while."""
    runs, at = [], 0
    for step, equal in groupby(steps):
        run = range(at, at + len([*equal]))
        at = run.stop
        if len(run) >= _SHORTEST_RUN:
            runs.append((run, step))
    lacking = {
        run.start
        for (_, before), (run, step), (_, after) in zip(runs, runs[1:], runs[2:], strict=False)
        if step > max(before, after) and len(run) * step < DAY
    }
    return [(run, step) for run, step in runs if run.start not in lacking]


class Spacing:
    """Makes intervals. `holes` gains the gaps, and `broken` the rows that overlap."""

    def __init__(self, kind: TimeKind, holes: dict[str, str], broken: dict[str, str]) -> None:
        self._kind, self._holes, self._broken = kind, holes, broken
        self.is_even = True

    def between_ends(self, rows: Sequence[SeriesRow]) -> list[Interval]:
        """Return the intervals of rows that have both a start and an end."""
        intervals: list[Interval] = []
        for row in rows:
            start, end = row.time, row.end
            if end < start:
                self._broken[row.place] = (
                    f"the interval from {row.text} ends before it starts; correct it"
                )
                continue
            slack = 1e-9 * (end - start)
            if self._kind != "number":
                slack = min(MINUTE, (end - start) / 4)
                if start % _QUARTER <= slack and end % _QUARTER == 0:  # 08:01 to 09:00
                    start -= start % _QUARTER
            if intervals:
                self._join(intervals, row, start, slack)
            intervals.append(Interval(row.place, start, end, row.value))
        if intervals and self._kind != "number":
            last = intervals[-1]
            if (rest := -last.end % (5 * MINUTE)) <= min(MINUTE, (last.end - last.start) / 4):
                intervals[-1] = last._replace(end=last.end + rest)
        return intervals

    def _join(self, intervals: list[Interval], row: SeriesRow, start: float, slack: float) -> None:
        """Make the last interval end at this start, or put a hole after it."""
        last = intervals[-1]
        gap = start - last.end
        if gap < -1e-9 * (last.end - last.start) and row.time < last.end:
            self._broken[row.place] = (
                f"the interval from {row.text} overlaps {last.place} by "
                f"{self._size(-gap)}; correct one"
            )
        elif gap > slack:
            intervals.append(self._gap(row, last.end, start))
        elif gap:
            intervals[-1] = last._replace(end=start)

    def from_starts(self, rows: Sequence[SeriesRow], to_hold: str | None) -> list[Interval]:
        """Return the intervals that begin at these times.

        `to_hold` is the option that lets each value hold over a gap, or None if that was given.
        """
        steps = [b.time - a.time for a, b in pairwise(rows)]
        lengths = covered(steps) if len(rows) > 2 else None
        self.is_even = lengths is not None
        last = self._last_length(steps, lengths)
        if not to_hold or lengths is None:
            lengths = steps
        elif steps[-1] == steps[-2] > lengths[-1]:  # gaps, or too few rows of a longer step
            lengths[-3:-1] = [0, 0]
        intervals = []
        for (row, after), length, step in zip(pairwise(rows), lengths, steps, strict=False):
            end = after.time if length == step else row.time + length
            intervals.append(Interval(row.place, row.time, end, row.value))
            if length != step:
                way_out = f", or {to_hold} if the row before lasts until then"
                intervals.append(self._gap(after, end, after.time, way_out))
        row = rows[-1]
        return [*intervals, Interval(row.place, row.time, row.time + last, row.value)]

    def _last_length(self, steps: list[float], lengths: list[float] | None) -> float:
        if self._kind == "clock" and (lengths is None or lengths[-1] > HOUR) and sum(steps) <= DAY:
            return DAY - sum(steps)
        if lengths is not None:
            return lengths[-1]
        if self._kind == "number":
            return math.inf
        if not steps:
            notice("there is only one value, and it holds from its time on")
            return math.inf
        last = max(DAY if min(steps) > HOUR else 0, *steps)
        notice(f"each value holds until the next row, and the last for {self._size(last)}")
        return last

    def to_ends(self, rows: Sequence[SeriesRow]) -> list[Interval]:
        """Return the intervals that end at these times."""
        steps = [b.time - a.time for a, b in pairwise(rows)]
        backwards = covered(steps[::-1])
        self.is_even = backwards is not None and len(rows) > 2
        lengths = backwards[::-1] if backwards else [steps[0] if steps else DAY, *steps]
        if self._kind == "clock" and not self.is_even and sum(steps) < DAY:
            lengths[0] = DAY - sum(steps) if rows[-1].time % DAY == 0 else lengths[0]
        intervals = [
            Interval(rows[0].place, rows[0].time - lengths[0], rows[0].time, rows[0].value)
        ]
        for (before, row), length, step in zip(pairwise(rows), lengths[1:], steps, strict=True):
            start = before.time if length == step else row.time - length
            if length != step:
                intervals.append(self._gap(row, before.time, start))
            intervals.append(Interval(row.place, start, row.time, row.value))
        return intervals

    def _gap(self, row: SeriesRow, start: float, end: float, way_out: str = "") -> Interval:
        cause = f"there is a gap of {self._size(end - start)} before {row.text}"
        self._holes.setdefault(row.place, f"{cause}; add the missing rows{way_out}")
        return Interval(row.place, start, end)

    def _size(self, length: float) -> str:
        return f"{length:g}" if self._kind == "number" else f"{length / HOUR:g} h"
