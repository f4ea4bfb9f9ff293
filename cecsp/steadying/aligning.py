"""Moves starts and ends onto those of other tasks, so that one task takes over from another.

While the capacity is used up, every start or end makes other tasks change, and several if their
ranges are narrow. A start that meets an end spares them that. And two events that are seconds apart
would leave a brief segment between them.

A task that moves its start or end is flat for a while beside it, with the same energy. The *shift*
is its new usage less its old. *Partners* that run all that time each give up a fraction of the
shift. So every task keeps its energy, and the total load stays as it is.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.steadying.board import (
    BRIEF_SHARE,
    DURATION,
    EARLIEST,
    HIGHEST,
    LATEST,
    LOWEST,
    OFFSET,
    TIME,
    USAGE,
    Board,
    span_of,
)
from cecsp.steadying.joining import ONE, OTHER, can_exchange, join, store

_FEW_SEGMENTS: Final = 4
"""A task with no more than these keeps its start and end."""

_REACH: Final = 0.2
"""An event moves by up to this share of its task's `DURATION`."""

_SPREAD: Final = 4
"""The task is flat for at least so many times the distance, if it runs so long."""

_MOST_CANDIDATES: Final = 200
"""Partners are sought among so many tasks, those that started last."""

_AMPLE: Final = 2
"""No more partners are sought once they could take the shift so many times."""

_LEAST_FRACTION: Final = 0.01
"""A partner that can take less is not worth the segments that it would gain."""


class _Events(NamedTuple):
    """The distinct times at which tasks start or end, in order."""

    times: Floats
    number: Indices
    surplus: Indices
    """The starts less the ends."""
    started: Indices
    """How many tasks of `by_start` have started by then."""
    by_start: Indices
    """The tasks that may be partners."""


class _Scratch(NamedTuple):
    shift: Floats
    table: Floats
    fractions: Floats


def align(board: Board) -> None:
    """Try to move the start and the end of each restless task."""
    spans = board.changes[np.stack([board.first[:-1], board.first[:-1] + board.counts]), TIME]
    times, places = np.unique(spans.ravel(), return_inverse=True)
    places = places.reshape(spans.shape)
    starts, ends = (np.bincount(each, minlength=len(times)) for each in places)
    partners = np.flatnonzero(can_exchange(board))
    by_start = partners[np.argsort(spans[0, partners], kind="stable")]
    started = np.searchsorted(spans[0, by_start], times, side="right")
    events = _Events(times, starts + ends, starts - ends, started, by_start)
    may_move = (board.limits[partners, OFFSET] == 0) & (board.counts[partners] > _FEW_SEGMENTS)
    size = 2 * np.diff(board.first).max() + 2
    scratch = _Scratch(np.empty((size, 2)), np.empty((size, 3)), np.empty(_MOST_CANDIDATES))
    _align(board, partners[may_move], places, events, scratch)


@kernel
def _align(
    board: Board, movers: Indices, places: Indices, events: _Events, scratch: _Scratch
) -> None:
    times = events.times
    for task in movers:
        duration = board.limits[task, DURATION]
        for side in range(2):
            place, sign = places[side, task], 1 - 2 * side
            is_unmatched = sign * events.surplus[place] > 0
            earlier, later = place - 1, place + 1
            while is_unmatched:  # try the other times, the nearest first
                before = times[place] - times[earlier] if earlier >= 0 else np.inf
                after = times[later] - times[place] if later < len(times) else np.inf
                if before < after:
                    target, distance, earlier = earlier, before, earlier - 1
                else:
                    target, distance, later = later, after, later + 1
                if distance > _REACH * duration:
                    break
                is_near = (
                    distance < BRIEF_SHARE * duration
                    and events.number[target] >= events.number[place]
                )
                if sign * events.surplus[target] >= 0 and not is_near:
                    continue
                candidates = events.by_start[: events.started[place]]
                if _move(board, task, side == 0, times[target], candidates, scratch):
                    events.number[place] -= 1
                    events.number[target] += 1
                    events.surplus[place] -= sign
                    events.surplus[target] += sign
                    break


@inner_kernel
def _move(
    board: Board, task: int, is_start: bool, time: float, candidates: Indices, scratch: _Scratch
) -> bool:
    """Move the task's start or end to this time if partners can make way, and tell whether."""
    shift, table, fractions = scratch
    count = _find_shift(board, task, is_start, time, shift)
    if count == 0:
        return False
    asked, total = 0, 0.0
    while asked < min(len(candidates), _MOST_CANDIDATES) and total < _AMPLE:
        partner = candidates[len(candidates) - 1 - asked]
        fractions[asked] = (
            0.0 if partner == task else _fraction(board, partner, shift, count, table)
        )
        total += fractions[asked]
        asked += 1
    if total < 1:
        return False
    for number in range(asked):
        if fractions[number] > 0:
            partner = candidates[len(candidates) - 1 - number]
            _add(board, partner, -fractions[number] / total, shift, count, table)
    _add(board, task, 1.0, shift, count, table)
    return True


@inner_kernel
def _find_shift(board: Board, task: int, is_start: bool, time: float, shift: Floats) -> int:
    """Write the shift as changes, and return the number of its segments. 0 if there is none."""
    changes, limits = board.changes, board.limits
    first, last = board.first[task], board.first[task] + board.counts[task]
    if (
        not limits[task, EARLIEST] <= time <= limits[task, LATEST]
        or last + 2 >= board.first[task + 1]
    ):
        return 0
    event = first if is_start else last
    inner, level = _flat_stretch(board, task, event, time)
    if inner < 0:
        return 0
    since, until = min(time, changes[inner, TIME]), max(time, changes[inner, TIME])
    return _write_shift(
        changes[min(event, inner) : max(event, inner) + 1], since, until, level, shift
    )


@inner_kernel
def _flat_stretch(board: Board, task: int, event: int, time: float) -> tuple[int, float]:
    """Walk inwards from the event's row, until one usage from `time` on can give the energy so far.

    Return the row at which that usage ends, or -1 if there is none, and the usage.
    """
    changes, limits = board.changes, board.limits
    first, last = board.first[task], board.first[task] + board.counts[task]
    step = 1 if event == first else -1
    distance = abs(time - changes[event, TIME])
    row, energy, level = event, 0.0, -1.0
    while not limits[task, LOWEST] <= level <= limits[task, HIGHEST]:
        if not first <= row + step <= last:
            return -1, 0.0
        segment = min(row, row + step)
        energy += changes[segment, USAGE] * (changes[segment + 1, TIME] - changes[segment, TIME])
        row += step
        length = step * (changes[row, TIME] - time)
        if length >= _SPREAD * distance or (length > 0 and row in (first, last)):
            level = energy / length
    return row, level


@inner_kernel
def _write_shift(old: Floats, since: float, until: float, level: float, shift: Floats) -> int:
    """Write a level between two times, less the old changes. Return the number of segments."""
    count, row, old_usage = 0, 0, 0.0
    now = min(since, old[0, TIME])
    while now < np.inf:
        if row < len(old) and old[row, TIME] == now:
            old_usage = old[row, USAGE] if row + 1 < len(old) else 0.0
            row += 1
        new_usage = level if since <= now < until else 0.0
        shift[count, TIME], shift[count, USAGE] = now, new_usage - old_usage
        count += 1
        next_old = old[row, TIME] if row < len(old) else np.inf
        next_edge = since if now < since else until
        now = min(next_old, next_edge) if now < until else next_old
    return count - 1


@inner_kernel
def _fraction(board: Board, task: int, shift: Floats, count: int, table: Floats) -> float:
    """Return how much of the shift this partner can give up."""
    start, end = span_of(board, task)
    if start > shift[0, TIME] or end < shift[count, TIME]:
        return 0.0
    size = join(board, task, shift, 0, count, table)
    if size > board.first[task + 1] - board.first[task]:
        return 0.0
    fraction = 1.0
    for row in range(size):
        amount = table[row, OTHER]
        if amount != 0:
            limit = board.limits[task, LOWEST if amount > 0 else HIGHEST]
            fraction = min(fraction, (table[row, ONE] - limit) / amount)
    return fraction if fraction > _LEAST_FRACTION else 0.0


@inner_kernel
def _add(board: Board, task: int, factor: float, shift: Floats, count: int, table: Floats) -> None:
    size = join(board, task, shift, 0, count, table)
    for row in range(size):
        table[row, ONE] += factor * table[row, OTHER]
    store(board, task, table, size, ONE)
