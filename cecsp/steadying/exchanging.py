"""Steadies two tasks at a time, and keeps the sum of their usages, and so the peak and the cost.

Where the capacity is used up, no task can steady itself alone. If two fill a capacity of 4, one at
1, 3, 1, 3 and the other at 3, 1, 3, 1, then both can run at 2, but only if they move together.

The move is to *flatten* one task between two times: it gets its mean usage, and the other takes
over its changes. That needs room, and in an LP's plan nearly every usage is at a limit. So pairs
are first *blended*, which gives them many small changes, at the same times and far from the limits.

General tasks are not blended, since `sorting` does more for them while their usages are few.

A row of a pair's table is *shared* if both change there. A move from there adds no segment. A move
writes a *trial*, and returns its number of rows, or 0 if it does not apply.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Flags, Floats, Indices
from cecsp.steadying.board import (
    EARLIEST,
    ENERGY,
    ENERGY_SLACK,
    HIGHEST,
    IS_GENERAL,
    LATEST,
    LOWEST,
    MAY_PAUSE,
    NOISE,
    OFFSET,
    TIME,
    TOLERATED,
    Board,
    rate_at,
    segment_unrest,
    span_of,
    unrests,
)
from cecsp.steadying.joining import ONE, OTHER, Pair, can_exchange, join, range_left, store
from cecsp.steadying.sorting import sort

# The moves.
BLENDING: Final = 0
FLATTENING: Final = 1
SORTING: Final = 2
POLARISING: Final = 3  # a variant of sorting

_TRIALS: Final = {BLENDING: 1, FLATTENING: 25, SORTING: 3, POLARISING: 3}
_PAIRS_PER_TASK: Final = 2
"""A round takes so many pairs for each task, and tries a move so many times on each pair."""

_CALM: Final = {BLENDING: 6, FLATTENING: 6, SORTING: 4, POLARISING: 4}
"""A pair with no more unrest is left alone. 6 allows for two segments and three, 4 for no pause."""

_ENERGY_DRIFT: Final = 10 * ENERGY_SLACK
"""The share of its energy that a task may gain or lose in one move, by rounding."""


def exchange(board: Board, rng: np.random.Generator, move: int) -> int:
    """Try this move on random pairs for one round, and return their number."""
    pairs = _draw_pairs(board, rng, move)
    luck = rng.random((len(pairs), _TRIALS[move], 2))
    size = 2 * np.diff(board.first).max() + 1
    table, trial = np.empty((2, size, 3))
    _exchange(board, pairs, move, luck, table, trial, np.empty(size, dtype=np.int64))
    return len(pairs)


def _draw_pairs(board: Board, rng: np.random.Generator, move: int) -> Indices:
    """Return pairs of tasks that change at the same time, and that are not calm."""
    tasks, rows = board.rows()
    shuffled = rng.permutation(np.flatnonzero(_takes_part(board, move)[tasks]))
    times = board.changes[rows[shuffled], TIME]
    by_time = np.argsort(times, kind="stable")
    tasks = tasks[shuffled[by_time]]
    pairs = np.column_stack([tasks[:-1], tasks[1:]])[np.diff(times[by_time]) == 0]
    if move in (SORTING, POLARISING):
        pairs = pairs[board.is_general[pairs].any(axis=1)]
    pairs = pairs[unrests(board)[pairs].sum(axis=1) > _CALM[move]]
    return pairs[rng.permutation(len(pairs))[: _PAIRS_PER_TASK * len(board.counts)]]


def _takes_part(board: Board, move: int) -> Flags:
    has_range = board.limits[:, LOWEST] < board.limits[:, HIGHEST]
    if move == BLENDING:
        return can_exchange(board)
    if move == FLATTENING:
        return can_exchange(board) | (board.is_general & has_range)
    return has_range | (move == SORTING)


@kernel
def _exchange(
    board: Board,
    pairs: Indices,
    move: int,
    luck: Floats,
    table: Floats,
    trial: Floats,
    shared: Indices,
) -> None:
    for place in range(len(pairs)):
        one, other = pairs[place, 0], pairs[place, 1]
        size, sharing, first, last, unrest = 0, 0, 0, 0, np.inf
        for attempt in range(luck.shape[1]):
            if size == 0:
                size = join(
                    board, one, board.changes, board.first[other], board.counts[other], table
                )
                sharing = _find_shared(table, size, shared)
                first, last = _open_rows(board, one, other, table, size, move == BLENDING)
            choice = int(luck[place, attempt, 1] * 2 * (last + 1 - first))
            row, column = first + choice // 2, ONE + choice % 2
            if move != FLATTENING and attempt == 0:
                since, until = first, last
            elif sharing > 0:
                anchor = shared[int(luck[place, attempt, 0] * sharing)]
                since, until = min(anchor, row), max(anchor, row)
            else:
                break
            pair = Pair(one, other, table, trial, size)
            if move == BLENDING:
                new_size = _blend(board, pair, since, until)
            elif move == FLATTENING:
                new_size = _flatten(board, pair, column, since, until)
            else:
                new_size = sort(board, pair, column, since, until, move == POLARISING)
            if new_size == 0:
                continue
            if unrest == np.inf and move != BLENDING:
                unrest = _unrest(board, one, table, size, ONE)
                unrest += _unrest(board, other, table, size, OTHER)
            new = _unrest(board, one, trial, new_size, ONE)
            new += _unrest(board, other, trial, new_size, OTHER)
            if new < unrest + TOLERATED and _keeps_energies(board, pair, new_size):
                store(board, one, trial, new_size, ONE)
                store(board, other, trial, new_size, OTHER)
                size, unrest = 0, new


@inner_kernel
def _blend(board: Board, pair: Pair, first: int, stop: int) -> int:
    """Write a trial in which one task keeps a fixed share of the range that the sum leaves."""
    one, other, table, trial, size = pair
    above, between = 0.0, 0.0
    for row in range(first, stop):
        least, most = range_left(board, one, other, table[row, ONE] + table[row, OTHER])
        length = table[row + 1, TIME] - table[row, TIME]
        above += (table[row, ONE] - least) * length
        between += (most - least) * length
    if not 0 < above < between:
        return 0
    _copy(table, trial, size)
    for row in range(first, stop):
        both = table[row, ONE] + table[row, OTHER]
        least, most = range_left(board, one, other, both)
        trial[row, ONE] = least + above / between * (most - least)
        trial[row, OTHER] = both - trial[row, ONE]
    return size


@inner_kernel
def _flatten(board: Board, pair: Pair, column: int, first: int, stop: int) -> int:
    """Write a trial in which the column has its mean in these rows, if the limits allow that."""
    one, other, table, trial, size = pair
    if stop - first < 2:
        return 0
    if column == OTHER:
        one, other = other, one
    total, least_sum, most_sum, is_flat = 0.0, np.inf, 0.0, True
    for row in range(first, stop):
        total += table[row, column] * (table[row + 1, TIME] - table[row, TIME])
        both = table[row, ONE] + table[row, OTHER]
        least_sum, most_sum = min(least_sum, both), max(most_sum, both)
        is_flat &= table[row, column] == table[first, column]
    mean = total / (table[stop, TIME] - table[first, TIME])
    least, _ = range_left(board, one, other, most_sum)
    _, most = range_left(board, one, other, least_sum)
    noise = min(board.limits[one, NOISE], board.limits[other, NOISE])
    if is_flat or not least - noise <= mean <= most + noise:
        return 0
    _copy(table, trial, size)
    for row in range(first, stop):
        trial[row, ONE + OTHER - column] += table[row, column] - mean
        trial[row, column] = mean
    return size


@inner_kernel
def _keeps_energies(board: Board, pair: Pair, new_size: int) -> bool:
    """Tell whether the trial keeps both energies. Without a general task, every move does."""
    if not (board.limits[pair.one, IS_GENERAL] or board.limits[pair.other, IS_GENERAL]):
        return True
    for task, column in ((pair.one, ONE), (pair.other, OTHER)):
        gain = _energy(board, task, pair.trial, new_size, column)
        gain -= _energy(board, task, pair.table, pair.size, column)
        if abs(gain) > _ENERGY_DRIFT * board.limits[task, ENERGY]:
            return False
    return True


@inner_kernel
def _energy(board: Board, task: int, table: Floats, size: int, column: int) -> float:
    energy = 0.0
    for row in range(size - 1):
        length = table[row + 1, TIME] - table[row, TIME]
        energy += length * rate_at(board, task, table[row, column])
    return energy


@inner_kernel
def _open_rows(
    board: Board, one: int, other: int, table: Floats, size: int, keeps_spans: bool
) -> tuple[int, int]:
    """Return the first and the last row between which both tasks may run."""
    since, until = -np.inf, np.inf
    for task in (one, other):
        start, end = board.limits[task, EARLIEST], board.limits[task, LATEST]
        # With an offset, running longer gives more energy.
        if keeps_spans or (board.limits[task, OFFSET] != 0 and not board.limits[task, MAY_PAUSE]):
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
