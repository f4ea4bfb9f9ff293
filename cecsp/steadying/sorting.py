"""Lets two tasks swap usages, so that one has the higher usage early and the other has it late.

Two chargers that take turns hour by hour then run one after the other. The total load stays as it
is. Done for pair after pair, this works like a bubble sort.

The time of the *turn* keeps the energy of one task. The other's is kept too if their rates differ
by one factor on the usages that they swap, as those of chargers do. The caller must check that.

Swapping keeps every odd usage. *Polarising* goes further, if both tasks are linear: the early one
takes as much of the sum as the limits allow. So most usages come to lie at a limit, and can join.
"""

from cecsp.kernels import inner_kernel
from cecsp.scaled.arrays import Floats
from cecsp.steadying.board import ENERGY, ENERGY_SLACK, NOISE, OFFSET, TIME, Board, allows, rate_at
from cecsp.steadying.joining import ONE, OTHER, Pair, range_left


@inner_kernel
def sort(board: Board, pair: Pair, column: int, first: int, stop: int, polarises: bool) -> int:
    """Write a trial in which this column is the early one in these rows. The turn adds a row.

    Return the trial's size, or 0 if they are sorted already.
    """
    task, partner, table, trial, size = pair
    beside = ONE + OTHER - column
    if column == OTHER:
        task, partner = partner, task
    polarises &= _is_proportional(board, task) and _is_proportional(board, partner)
    slack = ENERGY_SLACK * board.limits[task, ENERGY]
    owed = 0.0  # the energy that the task would lack with its least usage throughout
    for row in range(first, stop):
        own = table[row, column]
        least, _ = _extremes(board, task, partner, own, table[row, beside], polarises)
        owed += _difference(board, task, own, least) * (table[row + 1, TIME] - table[row, TIME])
    if owed <= slack:
        return 0

    added, has_changed = 0, False
    for row in range(size):
        time, own = table[row, TIME], table[row, column]
        both = own + table[row, beside]
        if first <= row < stop:
            least, most = _extremes(board, task, partner, own, table[row, beside], polarises)
            if added:
                own = least
            else:
                has_changed |= most - own > board.limits[task, NOISE]
                own, length = most, table[row + 1, TIME] - time
                difference = _difference(board, task, most, least) * length
                if difference >= owed - slack:
                    _write(trial, row, column, time, most, both - most)
                    added = 1
                    if difference > owed + slack:  # or else the added row only repeats this one
                        time, own = time + length * owed / difference, least
                owed -= difference
        _write(trial, row + added, column, time, own, both - own)
    return size + added if has_changed else 0


@inner_kernel
def _extremes(
    board: Board, task: int, partner: int, own: float, others: float, polarises: bool
) -> tuple[float, float]:
    """Return the least and the most that the task can have of the two usages' sum."""
    if not (allows(board, task, own) and allows(board, partner, others)):
        return own, own  # one that cannot pause keeps its span
    least = most = own
    if not polarises:
        if allows(board, task, others) and allows(board, partner, own):
            least, most = min(own, others), max(own, others)
        return least, most
    both = own + others
    low, high = range_left(board, task, partner, both)
    if low <= high:
        least, most = min(own, low), max(own, high)
    if allows(board, task, 0.0) and allows(board, partner, both):
        least = 0.0
    if allows(board, task, both) and allows(board, partner, 0.0):
        most = both
    return least, most


@inner_kernel
def _is_proportional(board: Board, task: int) -> bool:
    points = board.first_point[task + 1] - board.first_point[task]
    return bool(points <= 2 and board.limits[task, OFFSET] == 0)


@inner_kernel
def _difference(board: Board, task: int, high: float, low: float) -> float:
    """Return how much higher the task's rate is at the one usage than at the other."""
    return rate_at(board, task, high) - rate_at(board, task, low) if high > low else 0.0


@inner_kernel
def _write(trial: Floats, row: int, column: int, time: float, own: float, others: float) -> None:
    trial[row, TIME], trial[row, column], trial[row, ONE + OTHER - column] = time, own, others
