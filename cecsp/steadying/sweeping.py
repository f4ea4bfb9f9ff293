"""Steadies one task at a time: a local search that removes a task and inserts it again.

A task that is taken out may use whatever the others leave. It is fitted anew under that
`staircase`. That may cost more, so two further ways only move its usage within each price. Each
way is taken if it gives less unrest at no higher cost. A *sweep* does that to every task.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.steadying.board import (
    EARLIEST,
    ENERGY_SLACK,
    HIGHEST,
    LATEST,
    LOWEST,
    MAY_PAUSE,
    NOISE,
    RATE,
    TIME,
    USAGE,
    Board,
    along_curve,
    put,
    rate_at,
    span_of,
    unrest_of,
)
from cecsp.steadying.staircase import OFF, fit_under
from cecsp.steadying.supply import (
    Supply,
    has_one_price,
    least_free,
    left_by,
    payment_for,
    slice_at,
    take,
)

_PAYMENT_SLACK: Final = 1e-11
"""A payment that grows by no more than this share of itself has only been rounded otherwise."""

# The ways to put a task back, in the order in which they are tried.
_REFITTING: Final = 0
_AVERAGING: Final = 1
_SLIDING: Final = 2


def sweep(board: Board, supply: Supply) -> int:
    """Steady each task in turn, and count the improvements. `supply` is that without the tasks."""
    left = left_by(board, supply)
    narrowest_first = np.argsort(board.limits[:, LATEST] - board.limits[:, EARLIEST], kind="stable")
    return _sweep(board, left, narrowest_first, np.empty((len(left.cuts) + 2, 3)))


@kernel
def _sweep(board: Board, supply: Supply, order: Indices, new: Floats) -> int:
    changes, changed = board.changes, 0
    for task in order:
        if board.counts[task] == 1:
            continue
        first = board.first[task]
        take(supply, changes, first, board.counts[task], -1.0)
        payment = payment_for(supply, changes, first, board.counts[task])
        for way in (_REFITTING, _AVERAGING, _SLIDING):
            count = board.counts[task]
            if way == _REFITTING:
                new_count = _refit(board, task, supply, new)
            elif way == _AVERAGING:
                new_count = _average(board, task, supply, new)
            else:
                new_count = _slide(board, task, supply, new)
            if (
                0 < new_count < board.first[task + 1] - first
                and unrest_of(board, task, new, 0, new_count)
                < unrest_of(board, task, changes, first, count)
                and payment_for(supply, new, 0, new_count)
                <= payment + _PAYMENT_SLACK * abs(payment)
            ):
                put(board, task, new, new_count)
                changed += 1
        take(supply, changes, first, board.counts[task], 1.0)
    return changed


@inner_kernel
def _refit(board: Board, task: int, supply: Supply, new: Floats) -> int:
    """Write segments that may start and end at other times. Return their number, or 0."""
    lowest, highest = board.limits[task, LOWEST], board.limits[task, HIGHEST]
    if board.limits[task, MAY_PAUSE]:
        since, end = _longest_opening(board, task, supply)
    else:
        since, end = _widest_span(board, task, supply)
    count, place = _append(new, 0, since, OFF, 0.0), slice_at(supply, since)
    while since < end:
        height = min(max(supply.free[place], lowest), highest)
        count = _append(new, count, since, height, board.limits[task, NOISE])
        place += 1
        since = supply.cuts[place]
    count = _append(new, count, end, OFF, 0.0)
    new[count, TIME] = end
    energy = 0.0
    for row in range(board.first[task], board.first[task] + board.counts[task]):
        energy += _received(board, task, row)
    return fit_under(board, task, new, count, energy)


@inner_kernel
def _average(board: Board, task: int, supply: Supply, new: Floats) -> int:
    """Write the segments, with neighbours merged at their mean where that fits, at one price."""
    changes, noise = board.changes, board.limits[task, NOISE]
    first, last = board.first[task], board.first[task] + board.counts[task]
    # A mean with a pause in it may be less than the task can run at.
    least_rate = board.curves[board.first_point[task], RATE] * board.limits[task, MAY_PAUSE]
    least_rate *= 1 - ENERGY_SLACK
    count, energy = 0, 0.0
    for row in range(first, last):
        since, until = changes[row, TIME], changes[row + 1, TIME]
        own = _received(board, task, row)
        if count > 0:
            start = new[count - 1, TIME]
            rate = (energy + own) / (until - start)
            mean = along_curve(board, task, RATE, rate)
            if (
                rate >= least_rate
                and least_free(supply, start, until) >= mean - noise
                and has_one_price(supply, start, until)
            ):
                new[count - 1, USAGE] = mean
                energy += own
                continue
        new[count, TIME], new[count, USAGE] = since, changes[row, USAGE]
        count, energy = count + 1, own
    new[count, TIME] = changes[last, TIME]
    return count


@inner_kernel
def _slide(board: Board, task: int, supply: Supply, new: Floats) -> int:
    """Write the segments without those that their two neighbours can share, at one price.

    A usage of 1, 2, 3 for an hour each becomes 1 and 3 for an hour and a half each.
    """
    changes, noise = board.changes, board.limits[task, NOISE]
    first, last = board.first[task], board.first[task] + board.counts[task]
    count, row = 0, first
    while row < last:
        since, until, usage = changes[row, TIME], changes[row + 1, TIME], changes[row, USAGE]
        before, after = new[count - 1, USAGE] if count else 0.0, changes[row + 1, USAGE]
        rate_before = rate_at(board, task, before)
        rate_after = rate_at(board, task, after)
        rate = rate_at(board, task, usage)
        row += 1
        if min(rate_before, rate_after) < rate < max(rate_before, rate_after):
            time = since + (until - since) * (rate_after - rate) / (rate_after - rate_before)
            high_since, high_until = (since, time) if before > after else (time, until)
            fits = least_free(supply, high_since, high_until) >= max(before, after) - noise
            if fits and has_one_price(supply, since, until):
                if row == last:
                    new[count, TIME] = time
                    return count
                since, usage = time, after
                row += 1
        count = _append(new, count, since, usage, noise)
    new[count, TIME] = changes[last, TIME]
    return count


@inner_kernel
def _append(changes: Floats, count: int, time: float, usage: float, noise: float) -> int:
    """Add a change unless it changes nothing, and return the new count."""
    if count > 0 and abs(changes[count - 1, USAGE] - usage) <= noise:
        return count
    changes[count, TIME], changes[count, USAGE] = time, usage
    return count + 1


@inner_kernel
def _widest_span(board: Board, task: int, supply: Supply) -> tuple[float, float]:
    """Widen the task's span within its window, as far as its lowest usage fits."""
    start, end = span_of(board, task)
    earliest, latest = board.limits[task, EARLIEST], board.limits[task, LATEST]
    needed = board.limits[task, LOWEST] - board.limits[task, NOISE]
    first, stop = slice_at(supply, start), slice_at(supply, end)
    while supply.cuts[first] > earliest and first > 0 and supply.free[first - 1] >= needed:
        first -= 1
    while supply.cuts[stop] < latest and supply.free[stop] >= needed:
        stop += 1
    return max(supply.cuts[first], earliest), min(max(supply.cuts[stop], end), latest)


@inner_kernel
def _longest_opening(board: Board, task: int, supply: Supply) -> tuple[float, float]:
    """Return the longest part of the task's window in which its lowest usage fits throughout."""
    since, latest = board.limits[task, EARLIEST], board.limits[task, LATEST]
    needed = board.limits[task, LOWEST] - board.limits[task, NOISE]
    start, end, place = since, since, slice_at(supply, since)
    while supply.cuts[place] < latest:
        until = min(supply.cuts[place + 1], latest)
        if supply.free[place] < needed:
            since = until
        elif until - since > end - start:
            start, end = since, until
        place += 1
    return start, end


@inner_kernel
def _received(board: Board, task: int, row: int) -> float:
    """Return the energy of the segment that begins at this row."""
    length = board.changes[row + 1, TIME] - board.changes[row, TIME]
    return float(length * rate_at(board, task, board.changes[row, USAGE]))
