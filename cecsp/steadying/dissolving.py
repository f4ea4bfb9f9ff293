"""Rids one task of a segment, and moves its other changes in time to make up the energy.

It brings in no new usage, so it suits any efficiency. Say a charger runs from 0 to 2 and from 5 to
6. Its last segment dissolves into the time off after it, and the first then lasts until 3.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.scaled.arrays import Floats
from cecsp.steadying.board import (
    EARLIEST,
    ENERGY,
    ENERGY_SLACK,
    LATEST,
    NOISE,
    TIME,
    USAGE,
    Board,
    rate_at,
    tidy,
)
from cecsp.steadying.supply import Supply, least_free, slice_at

_SEGMENT_RATE: Final = 2
"""A third column of the new changes: the task's rate at that usage."""

_REACH: Final = 6
"""Only so many changes on either side may move, which keeps a restless task's turn short."""


@inner_kernel
def dissolve(board: Board, task: int, supply: Supply, segment: int, side: int, new: Floats) -> int:
    """Write the segments with this one at the usage before it (side -1) or after it (side 1).

    Return their number, or 0 if there is no room.
    """
    count, noise = board.counts[task] + 2, board.limits[task, NOISE]
    # The time off before its start and after its end are segments here, which may be empty.
    new[0, TIME], new[0, USAGE], new[0, _SEGMENT_RATE] = board.limits[task, EARLIEST], 0.0, 0.0
    for row in range(1, count):
        time, usage = board.changes[board.first[task] + row - 1]
        new[row, TIME], new[row, USAGE] = time, usage
        new[row, _SEGMENT_RATE] = rate_at(board, task, usage)
    new[count, TIME] = board.limits[task, LATEST]

    row = segment + 1
    since, until, usage = new[row, TIME], new[row + 1, TIME], new[row + side, USAGE]
    if usage > new[row, USAGE] and least_free(supply, since, until) < usage - noise:
        return 0
    missing = (new[row, _SEGMENT_RATE] - new[row + side, _SEGMENT_RATE]) * (until - since)
    new[row, USAGE], new[row, _SEGMENT_RATE] = usage, new[row + side, _SEGMENT_RATE]
    first, stop = max(row - _REACH, 1), min(row + 1 + _REACH, count)
    is_made_up = _make_up(board, task, supply, new[first - 1 : stop + 1], missing)
    return tidy(new, count, noise) if is_made_up else 0


@inner_kernel
def _make_up(board: Board, task: int, supply: Supply, new: Floats, missing: float) -> bool:
    """Move the inner ones of these changes, the cheapest first, until they add the missing energy.

    It may be negative. Tell whether there was room.
    """
    noise, slack = board.limits[task, NOISE], ENERGY_SLACK * board.limits[task, ENERGY]
    sign, left = np.sign(missing), abs(missing)
    while left > slack:
        chosen, lowest_price, target = -1, np.inf, 0.0
        for row in range(1, len(new) - 1):
            drop = new[row - 1, _SEGMENT_RATE] - new[row, _SEGMENT_RATE]
            if drop == 0:
                continue
            step = 1 if sign * drop > 0 else -1
            time, price = _reach(supply, new, row, step, noise)
            # From the price of usage to what this move costs for each unit of energy.
            price *= sign * (new[row - 1, USAGE] - new[row, USAGE]) / drop
            if time != new[row, TIME] and price < lowest_price:
                chosen, lowest_price, target = row, price, time
        if chosen < 0:
            return False
        distance = target - new[chosen, TIME]
        gain = abs(distance * (new[chosen - 1, _SEGMENT_RATE] - new[chosen, _SEGMENT_RATE]))
        if gain > left + slack:
            target = new[chosen, TIME] + distance * left / gain
        new[chosen, TIME] = target
        left -= gain
    return True


@inner_kernel
def _reach(supply: Supply, new: Floats, row: int, step: int, noise: float) -> tuple[float, float]:
    """Return how far a change can move later (step 1) or earlier (-1) at one price, and which."""
    time, limit = new[row, TIME], new[row + step, TIME]
    if time == limit:
        return time, 0.0
    growing, shrinking = new[row - 1, USAGE], new[row, USAGE]
    place = slice_at(supply, time)
    if step < 0:
        growing, shrinking = shrinking, growing
        if supply.cuts[place] == time:
            place -= 1
    price = supply.price[place]
    while step * (limit - time) > 0 and supply.price[place] == price:
        if growing > shrinking and supply.free[place] < growing - noise:
            break
        time = min(supply.cuts[place + 1], limit) if step > 0 else max(supply.cuts[place], limit)
        place += step
    return time, price
