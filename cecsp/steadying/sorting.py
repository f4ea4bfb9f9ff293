"""Lets two tasks swap usages, so that one has the higher usage early and the other has it late.

Two chargers that take turns hour by hour then run one after the other. The total load stays as it
is. Done for pair after pair, this works like a bubble sort.

The time of the *turn* keeps the energy of one task. The other's is kept too if their rates differ
by one factor on the usages that they swap, as those of chargers do. The caller must check that.
"""

from cecsp.kernels import inner_kernel
from cecsp.scaled.arrays import Floats
from cecsp.steadying.board import ENERGY, ENERGY_SLACK, TIME, Board, allows, rate_at
from cecsp.steadying.joining import ONE, OTHER, Pair


@inner_kernel
def sort(board: Board, pair: Pair, column: int, first: int, stop: int) -> int:
    """Write a trial in which this column is the early one in these rows. The turn adds a row.

    Return the trial's size, or 0 if they are sorted already.
    """
    one, other, table, trial, size = pair
    task, beside = one if column == ONE else other, ONE + OTHER - column
    slack = ENERGY_SLACK * board.limits[task, ENERGY]
    owed = 0.0  # the energy that the task would lack with the lower usage throughout
    for row in range(first, stop):
        if table[row, column] > table[row, beside] and _can_swap(board, pair, row):
            owed += _difference(board, task, table, row)
    if owed <= slack:
        return 0

    added, has_swapped = 0, False
    for row in range(size):
        time, own, others = table[row, TIME], table[row, column], table[row, beside]
        if first <= row < stop and own != others and _can_swap(board, pair, row):
            low, high = min(own, others), max(own, others)
            if added:
                own, others = low, high
            else:
                has_swapped |= own == low
                own, others = high, low
                difference = _difference(board, task, table, row)
                if difference >= owed - slack:
                    _write(trial, row, column, time, high, low)
                    added = 1
                    if difference > owed + slack:  # or else the added row only repeats this one
                        time += (table[row + 1, TIME] - time) * owed / difference
                        own, others = low, high
                owed -= difference
        _write(trial, row + added, column, time, own, others)
    return size + added if has_swapped else 0


@inner_kernel
def _can_swap(board: Board, pair: Pair, row: int) -> bool:
    """Tell whether both tasks allow both usages. So one that cannot pause keeps its span."""
    for task in (pair.one, pair.other):
        for column in (ONE, OTHER):
            if not allows(board, task, pair.table[row, column]):
                return False
    return True


@inner_kernel
def _difference(board: Board, task: int, table: Floats, row: int) -> float:
    """Return how much more energy the row's higher usage gives this task than its lower."""
    rise = rate_at(board, task, table[row, ONE]) - rate_at(board, task, table[row, OTHER])
    return float(abs(rise) * (table[row + 1, TIME] - table[row, TIME]))


@inner_kernel
def _write(trial: Floats, row: int, column: int, time: float, own: float, others: float) -> None:
    trial[row, TIME], trial[row, column], trial[row, ONE + OTHER - column] = time, own, others
