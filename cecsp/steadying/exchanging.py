"""Steadies two tasks at a time, and keeps the sum of their usages, and so the peak and the cost.

Where the capacity is used up, no task can steady itself alone. If two fill a capacity of 4, one at
1, 3, 1, 3 and the other at 3, 1, 3, 1, then both can run at 2, but only if they move together.

The move is to *flatten* one task between two times: it gets its mean usage, and the other takes
over its changes. That needs room, and in an LP's plan nearly every usage is at a limit. So pairs
are first *blended*, which gives them many small changes, at the same times and far from the limits.

A row of a pair's table is *shared* if both change there. A move from there adds no segment.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.steadying.board import (
    EARLIEST,
    HIGHEST,
    LATEST,
    LOWEST,
    NOISE,
    OFFSET,
    TIME,
    Board,
    segment_unrest,
    span_of,
    unrests,
)
from cecsp.steadying.joining import ONE, OTHER, can_exchange, join, store

_CALM: Final = 6
"""A pair with no more unrest than this is left alone. It allows for two segments and three."""

_PAIRS_PER_TASK: Final = 2
_TRIALS: Final = 25
"""A round takes so many pairs for each task, and tries so many moves on each pair."""

_TOLERATED: Final = 0.3
"""A move may add so much unrest, as in threshold accepting: it may open the way for another."""


def exchange(board: Board, rng: np.random.Generator, is_blending: bool) -> int:
    """Blend or flatten random pairs for one round, and return their number."""
    pairs = _draw_pairs(board, rng)
    luck = rng.random((len(pairs), _TRIALS, 2))
    size = 2 * np.diff(board.first).max()
    table, trial = np.empty((2, size, 3))
    _exchange(board, pairs, is_blending, luck, table, trial, np.empty(size, dtype=np.int64))
    return len(pairs)


def _draw_pairs(board: Board, rng: np.random.Generator) -> Indices:
    """Return pairs of tasks that change at the same time, and that are not calm."""
    tasks, rows = board.rows()
    shuffled = rng.permutation(np.flatnonzero(can_exchange(board)[tasks]))
    times = board.changes[rows[shuffled], TIME]
    by_time = np.argsort(times, kind="stable")
    tasks = tasks[shuffled[by_time]]
    pairs = np.column_stack([tasks[:-1], tasks[1:]])[np.diff(times[by_time]) == 0]
    pairs = pairs[unrests(board)[pairs].sum(axis=1) > _CALM]
    return pairs[rng.permutation(len(pairs))[: _PAIRS_PER_TASK * len(board.counts)]]


@kernel
def _exchange(
    board: Board,
    pairs: Indices,
    is_blending: bool,
    luck: Floats,
    table: Floats,
    trial: Floats,
    shared: Indices,
) -> None:
    for place in range(len(pairs)):
        one, other = pairs[place, 0], pairs[place, 1]
        size, sharing, first, last, unrest = 0, 0, 0, 0, np.inf
        for attempt in range(1 if is_blending else _TRIALS):
            if size == 0:
                size = join(
                    board, one, board.changes, board.first[other], board.counts[other], table
                )
                sharing = _find_shared(table, size, shared)
                first, last = _open_rows(board, one, other, table, size, is_blending)
            if is_blending:
                applies = _blend(board, one, other, table, trial, size, first, last)
            elif sharing > 0:
                anchor = shared[int(luck[place, attempt, 0] * sharing)]
                choice = int(luck[place, attempt, 1] * 2 * (last + 1 - first))
                row, column = first + choice // 2, ONE + choice % 2
                since, until = min(anchor, row), max(anchor, row)
                applies = _flatten(board, one, other, column, table, trial, size, since, until)
            else:
                break
            if not applies:
                continue
            if unrest == np.inf and not is_blending:
                unrest = _unrest(board, one, table, size, ONE)
                unrest += _unrest(board, other, table, size, OTHER)
            new = _unrest(board, one, trial, size, ONE) + _unrest(board, other, trial, size, OTHER)
            if new < unrest + _TOLERATED:
                store(board, one, trial, size, ONE)
                store(board, other, trial, size, OTHER)
                size, unrest = 0, new


@inner_kernel
def _blend(
    board: Board,
    one: int,
    other: int,
    table: Floats,
    trial: Floats,
    size: int,
    first: int,
    stop: int,
) -> bool:
    """Write a trial in which one task keeps a fixed share of the range that the sum leaves."""
    above, between = 0.0, 0.0
    for row in range(first, stop):
        least, most = _range_left(board, one, other, table[row, ONE] + table[row, OTHER])
        length = table[row + 1, TIME] - table[row, TIME]
        above += (table[row, ONE] - least) * length
        between += (most - least) * length
    if not 0 < above < between:
        return False
    _copy(table, trial, size)
    for row in range(first, stop):
        both = table[row, ONE] + table[row, OTHER]
        least, most = _range_left(board, one, other, both)
        trial[row, ONE] = least + above / between * (most - least)
        trial[row, OTHER] = both - trial[row, ONE]
    return True


@inner_kernel
def _flatten(
    board: Board,
    one: int,
    other: int,
    column: int,
    table: Floats,
    trial: Floats,
    size: int,
    first: int,
    stop: int,
) -> bool:
    """Write a trial in which the column has its mean in these rows, if the limits allow that."""
    if stop - first < 2:
        return False
    if column == OTHER:
        one, other = other, one
    total, least_sum, most_sum, is_flat = 0.0, np.inf, 0.0, True
    for row in range(first, stop):
        total += table[row, column] * (table[row + 1, TIME] - table[row, TIME])
        both = table[row, ONE] + table[row, OTHER]
        least_sum, most_sum = min(least_sum, both), max(most_sum, both)
        is_flat &= table[row, column] == table[first, column]
    mean = total / (table[stop, TIME] - table[first, TIME])
    least, _ = _range_left(board, one, other, most_sum)
    _, most = _range_left(board, one, other, least_sum)
    noise = min(board.limits[one, NOISE], board.limits[other, NOISE])
    if is_flat or not least - noise <= mean <= most + noise:
        return False
    _copy(table, trial, size)
    for row in range(first, stop):
        trial[row, ONE + OTHER - column] += table[row, column] - mean
        trial[row, column] = mean
    return True


@inner_kernel
def _range_left(board: Board, one: int, other: int, both: float) -> tuple[float, float]:
    """Return the least and the most that one task may use, if both run and use this together."""
    least = max(board.limits[one, LOWEST], both - board.limits[other, HIGHEST])
    return least, min(board.limits[one, HIGHEST], both - board.limits[other, LOWEST])


@inner_kernel
def _open_rows(
    board: Board, one: int, other: int, table: Floats, size: int, keeps_spans: bool
) -> tuple[int, int]:
    """Return the first and the last row between which both tasks may run."""
    since, until = -np.inf, np.inf
    for task in (one, other):
        start, end = board.limits[task, EARLIEST], board.limits[task, LATEST]
        if keeps_spans or board.limits[task, OFFSET] != 0:  # then running longer gives more energy
            start, end = span_of(board, task)
        since, until = max(since, start), min(until, end)
    first, last = 0, size - 1
    while table[first, TIME] < since:
        first += 1
    while table[last, TIME] > until:
        last -= 1
    return first, last


@inner_kernel
def _find_shared(table: Floats, size: int, shared: Indices) -> int:
    sharing, usage, other_usage = 0, 0.0, 0.0
    for row in range(size):
        if table[row, ONE] != usage and table[row, OTHER] != other_usage:
            shared[sharing] = row
            sharing += 1
        usage, other_usage = table[row, ONE], table[row, OTHER]
    return sharing


@inner_kernel
def _copy(table: Floats, trial: Floats, size: int) -> None:
    for row in range(size):
        for column in range(3):
            trial[row, column] = table[row, column]


@inner_kernel
def _unrest(board: Board, task: int, table: Floats, size: int, column: int) -> float:
    """Return the task's unrest with this column's usages: infinite, if it lacks the rows."""
    count, total, usage, since = -1, 0.0, 0.0, 0.0
    for row in range(size):
        if abs(table[row, column] - usage) > board.limits[task, NOISE]:
            if count >= 0:
                total += segment_unrest(board, task, table[row, TIME] - since, count)
            count += 1
            usage, since = table[row, column], table[row, TIME]
    return total if count < board.first[task + 1] - board.first[task] else np.inf
