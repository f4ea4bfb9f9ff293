"""Two lists of changes side by side, in a *table* with a row for each time in either."""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.scaled.arrays import Flags, Floats
from cecsp.steadying.board import HIGHEST, LOWEST, NOISE, OFFSET, TIME, USAGE, Board

# The table's columns after `TIME`: the two usages, which are 0 outside a task's span.
ONE: Final = 1
OTHER: Final = 2


class Pair(NamedTuple):
    """Two tasks, with their table of `size` rows, and room for the table that a move would give."""

    one: int
    other: int
    table: Floats
    trial: Floats
    size: int


def can_exchange(board: Board) -> Flags:
    """Tell which tasks may have any usages of the same mean in a table.

    Only under a linear efficiency does the same mean usage give the same energy. And a table cannot
    tell a usage of 0 that gives energy from being off. A general task is left out even if it is
    linear, since its pauses must stay at 0.
    """
    is_linear = np.diff(board.first_point) == 2
    return (
        is_linear
        & ~board.is_general
        & ((board.limits[:, OFFSET] == 0) | (board.limits[:, LOWEST] > 0))
    )


@inner_kernel
def join(board: Board, task: int, others: Floats, first: int, count: int, table: Floats) -> int:
    """Fill the table with a task's changes and these other segments, and return its size."""
    row, other_row = board.first[task], first
    last, other_last = row + board.counts[task], first + count
    size, usage, other_usage = 0, 0.0, 0.0
    while row <= last or other_row <= other_last:
        time = board.changes[row, TIME] if row <= last else np.inf
        other_time = others[other_row, TIME] if other_row <= other_last else np.inf
        if time <= other_time:
            usage = board.changes[row, USAGE]
            row += 1
        if other_time <= time:
            other_usage = others[other_row, USAGE]
            other_row += 1
        table[size, TIME] = min(time, other_time)
        table[size, ONE], table[size, OTHER] = usage, other_usage
        size += 1
    return size


@inner_kernel
def range_left(board: Board, one: int, other: int, both: float) -> tuple[float, float]:
    """Return the least and the most that one task may use, if both run and use this together."""
    least = max(board.limits[one, LOWEST], both - board.limits[other, HIGHEST])
    return least, min(board.limits[one, HIGHEST], both - board.limits[other, LOWEST])


@inner_kernel
def store(board: Board, task: int, table: Floats, size: int, column: int) -> None:
    """Give the task the usages of this column. It must have the rows for them."""
    usage, stop = 0.0, board.first[task]
    for row in range(size):
        if abs(table[row, column] - usage) > board.limits[task, NOISE]:
            usage = table[row, column]
            board.changes[stop, TIME], board.changes[stop, USAGE] = table[row, TIME], usage
            stop += 1
    board.counts[task] = stop - 1 - board.first[task]
