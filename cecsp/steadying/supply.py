"""The capacity that is free over time, and its price.

Functions that are given `changes` read the `count` segments that begin at row `first`.
"""

from typing import NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.model.instance import Instance
from cecsp.model.series import Series
from cecsp.scaled.arrays import Floats
from cecsp.steadying.board import EARLIEST, LATEST, TIME, USAGE, Board


class Supply(NamedTuple):
    """Each value holds from its cut to the next."""

    cuts: Floats
    free: Floats
    price: Floats


def supply_of(instance: Instance, tariff: Series) -> Supply:
    """Return what the base load leaves. Every release and deadline is a cut."""
    base = np.array(list(instance.base.between(instance.start, instance.end)), dtype=float)
    prices = np.array(list(tariff.between(instance.start, instance.end)), dtype=float)
    dates = [date for task in instance.tasks for date in (task.release, task.deadline)]
    cuts = np.unique(np.concatenate([dates, base[:, 0], prices[:, 0]]))
    load = base[np.searchsorted(base[1:, 0], cuts, side="right"), 2]
    price = prices[np.searchsorted(prices[1:, 0], cuts, side="right"), 2]
    return Supply(cuts, instance.capacity - load, price)


def left_by(board: Board, supply: Supply) -> Supply:
    """Return what the board's tasks leave of the supply. Each of their changes is a cut."""
    times, usages = board.changes[board.rows()[1]].T
    reach = board.limits[:, EARLIEST].min(), board.limits[:, LATEST].max()
    cuts = np.unique(np.concatenate([supply.cuts, times, reach]))
    older = np.searchsorted(supply.cuts[1:], cuts, side="right")
    jumps = np.bincount(np.searchsorted(cuts, times), np.diff(usages, prepend=0), len(cuts))
    return Supply(cuts, supply.free[older] - np.cumsum(jumps), supply.price[older])


def turnover(board: Board, supply: Supply) -> float:
    """Return what the tasks pay, plus what they earn where the price is negative."""
    less = left_by(board, supply._replace(free=np.zeros_like(supply.free)))
    return float(np.abs(less.free * less.price)[:-1] @ np.diff(less.cuts))


@inner_kernel
def take(supply: Supply, changes: Floats, first: int, count: int, sign: float) -> None:
    """Take the usages out of the free capacity, or with a sign of -1 give them back.

    A task that changes within a slice holds its higher usage for all of it.
    """
    row, place = first, slice_at(supply, changes[first, TIME])
    while supply.cuts[place] < changes[first + count, TIME]:
        while changes[row + 1, TIME] <= supply.cuts[place]:
            row += 1
        usage = changes[row, USAGE]
        while row + 1 < first + count and changes[row + 1, TIME] < supply.cuts[place + 1]:
            row += 1
            usage = max(usage, changes[row, USAGE])
        supply.free[place] -= sign * usage
        place += 1


@inner_kernel
def payment_for(supply: Supply, changes: Floats, first: int, count: int) -> float:
    payment, since = 0.0, changes[first, TIME]
    place = slice_at(supply, since)
    for row in range(first, first + count):
        while since < changes[row + 1, TIME]:
            until = min(changes[row + 1, TIME], supply.cuts[place + 1])
            payment += changes[row, USAGE] * supply.price[place] * (until - since)
            since = until
            if until == supply.cuts[place + 1]:
                place += 1
    return payment


@inner_kernel
def least_free(supply: Supply, since: float, until: float) -> float:
    least, place = np.inf, slice_at(supply, since)
    while supply.cuts[place] < until:
        least = min(least, supply.free[place])
        place += 1
    return least


@inner_kernel
def has_one_price(supply: Supply, since: float, until: float) -> bool:
    place = slice_at(supply, since)
    while supply.cuts[place + 1] < until:
        place += 1
        if supply.price[place] != supply.price[place - 1]:
            return False
    return True


@inner_kernel
def slice_at(supply: Supply, time: float) -> int:
    """Return the place of the last cut up to this time, by bisection."""
    low, high = 0, len(supply.cuts)
    while high - low > 1:
        middle = (low + high) // 2
        if supply.cuts[middle] <= time:
            low = middle
        else:
            high = middle
    return low
