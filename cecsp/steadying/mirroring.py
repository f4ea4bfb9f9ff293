"""Lets all tasks run backwards between two times, if that joins their segments: a 2-opt move.

Say a kiln runs low, high, low, high, and a pump takes the rest of the capacity. Mirroring the two
middle hours gives low, low, high, high. Every task keeps its energy, whatever its efficiency, and
the same loads occur for as long as before. So only the price and the base load must be constant.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.steadying.board import (
    EARLIEST,
    LATEST,
    NOISE,
    TIME,
    TOLERATED,
    USAGE,
    Board,
    allows,
    put,
    span_of,
    tidy,
    unrest_of,
)
from cecsp.steadying.supply import Supply

_MOST_CHANGES: Final = 40
"""No more than these, of all tasks together, are mirrored at once."""

_IDLE_SHARE: Final = 0.5
"""Mirrorings that save nothing may open the way for others. This share of them is passed over."""


class _Timeline(NamedTuple):
    """The changes of all tasks, in order of time."""

    times: Floats
    tasks: Indices
    from_end: Indices
    """How many changes of the same task follow. Mirroring earlier ones leaves that as it is."""
    horizons: Floats
    """The next time at which the price or the base load changes."""


def mirror(board: Board, supply: Supply, rng: np.random.Generator) -> None:
    """Go through time once, and mirror stretches that do not overlap."""
    tasks, rows = board.rows()
    by_time = np.argsort(board.changes[rows, TIME], kind="stable")
    tasks, rows = tasks[by_time], rows[by_time]
    times = board.changes[rows, TIME]
    is_step = (np.diff(supply.free) != 0) | (np.diff(supply.price) != 0)
    steps = np.append(supply.cuts[1:][is_step], np.inf)
    horizons = steps[np.searchsorted(steps, times, side="right")]
    from_end = board.first[tasks] + board.counts[tasks] - rows
    timeline = _Timeline(times, tasks, from_end, horizons)
    _mirror(board, timeline, rng.random(len(times)), np.empty((np.diff(board.first).max() + 4, 2)))


@kernel
def _mirror(board: Board, timeline: _Timeline, luck: Floats, new: Floats) -> None:
    times, done = timeline.times, -np.inf
    for first in range(1, len(times)):
        since = times[first - 1]
        if since == times[first] or since <= done:
            continue
        stop = _best_stop(board, timeline, first, luck)
        if stop > first and _try(board, timeline, first, stop, new):
            done = times[stop]


@inner_kernel
def _best_stop(board: Board, timeline: _Timeline, first: int, luck: Floats) -> int:
    """Return up to which change to mirror from this one on, for the fewest segments."""
    times, tasks, from_end, horizons = timeline
    since, latest = times[first - 1], horizons[first - 1]
    best, most_saved = first, _IDLE_SHARE
    for stop in range(first + 1, min(first + _MOST_CHANGES + 1, len(times))):
        task = tasks[stop - 1]
        start, end = board.limits[task, EARLIEST], board.limits[task, LATEST]
        if not allows(board, task, 0.0):
            start, end = span_of(board, task)
        latest = min(latest, end)
        if start > since or times[stop] > latest:
            break
        if times[stop] == times[stop - 1]:
            continue
        saved = luck[stop - first]  # less than 1, so it only breaks ties
        for place in range(first, stop):
            saved += _saved(board, tasks[place], from_end[place], since, times[stop])
        if saved > most_saved:
            best, most_saved = stop, saved
    return best


@inner_kernel
def _saved(board: Board, task: int, from_end: int, since: float, until: float) -> int:
    """Return how many changes the task saves, if this is its first after `since`, or else 0."""
    changes, first = board.changes, board.first[task]
    last = first + board.counts[task]
    row = last - from_end
    if row > first and changes[row - 1, TIME] > since:
        return 0
    before = opening = changes[row - 1, USAGE] if row > first else 0.0
    if row > first and changes[row - 1, TIME] == since:
        before = changes[row - 2, USAGE] if row - 1 > first else 0.0
    while row < last and changes[row + 1, TIME] < until:
        row += 1
    after = closing = changes[row, USAGE]
    if row < last and changes[row + 1, TIME] == until:
        after = changes[row + 1, USAGE]
    noise = board.limits[task, NOISE]
    old = int(abs(before - opening) > noise) + int(abs(closing - after) > noise)
    return old - int(abs(before - closing) > noise) - int(abs(opening - after) > noise)


@inner_kernel
def _try(board: Board, timeline: _Timeline, first: int, stop: int, new: Floats) -> bool:
    """Mirror these changes unless that adds too much unrest, and tell whether."""
    times, tasks, _, _ = timeline
    for is_real in (False, True):  # all tasks must agree before any is changed
        added = 0.0
        for place in range(first, stop):
            task, earlier = tasks[place], first
            while tasks[earlier] != task:
                earlier += 1
            if earlier < place:  # the task has had its turn
                continue
            count = _write_mirrored(board, task, times[first - 1], times[stop], new)
            if count >= board.first[task + 1] - board.first[task]:
                return False
            added += unrest_of(board, task, new, 0, count)
            added -= unrest_of(board, task, board.changes, board.first[task], board.counts[task])
            if is_real:
                put(board, task, new, count)
        if not is_real and added > TOLERATED:
            return False
    return True


@inner_kernel
def _write_mirrored(board: Board, task: int, since: float, until: float, new: Floats) -> int:
    """Write the task's segments as they would be, and return their number."""
    own, count = board.changes[board.first[task] :], board.counts[task]
    first = 0
    while own[first, TIME] <= since:
        new[first, TIME], new[first, USAGE] = own[first, TIME], own[first, USAGE]
        first += 1
    stop = first
    while stop <= count and own[stop, TIME] < until:
        stop += 1
    new[first, TIME], new[first, USAGE] = since, own[stop - 1, USAGE]
    for row in range(first, stop):
        new[first + stop - row, TIME] = min(since + (until - own[row, TIME]), until)
        new[first + stop - row, USAGE] = own[row - 1, USAGE] if row > 0 else 0.0
    new[stop + 1, TIME], new[stop + 1, USAGE] = until, own[stop - 1, USAGE]
    for row in range(stop, count + 1):
        new[row + 2, TIME], new[row + 2, USAGE] = own[row, TIME], own[row, USAGE]
    return tidy(new, count + 2, board.limits[task, NOISE])
