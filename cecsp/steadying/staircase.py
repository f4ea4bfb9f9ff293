"""Few segments for one task, by bottom-up merging of the stairs that it may use.

The most that a task may use is a *staircase* over time. Under all of it the task would receive its
energy and some *spare*. Two neighbouring stairs merge at the lower height, which loses energy.
The merges that lose least come first, until the spare pays for no more. What is left of the spare
is then taken off the top, as in water-filling.

Say a kiln needs 12, and may use 1.5 for four hours, 5 for one and 4 for one, which gives 15.
Lowering the 5 to 4 loses 1, and the next merge would lose more than the 2 that remain. So those
come off the top, and the kiln uses 1.5 for four hours and 3 for two.

Stairs are rows of a time and a height, like a task's changes. A further row holds their end.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.scaled.arrays import Floats
from cecsp.steadying.board import ENERGY_SLACK, RATE, TIME, USAGE, Board, along_curve

_STAIR_RATE: Final = 2
"""A third column of the stairs: the task's rate at that height."""

OFF: Final = -1.0
"""The height of a stair in which the task does not run: below any usage, even one of 0."""

_ABOUT_AS_LITTLE: Final = 1.25
"""Merges that lose up to this many times the least are made in one pass, so that passes are few."""


@inner_kernel
def fit_under(board: Board, task: int, stairs: Floats, count: int, energy: float) -> int:
    """Lower the stairs until they give just this energy. Return how many remain, or 0 if too low.

    The first and last are `OFF`, and to merge with those is to be left out. The greedy merging
    does not always find the very fewest segments.
    """
    spare = -energy * (1 - ENERGY_SLACK)
    for row in range(count):
        height = stairs[row, USAGE]
        stairs[row, _STAIR_RATE] = 0.0 if height == OFF else along_curve(board, task, USAGE, height)
        spare += stairs[row, _STAIR_RATE] * (stairs[row + 1, TIME] - stairs[row, TIME])
    if spare < 0:
        return 0
    count = _merge(stairs, count, spare)
    if stairs[count - 1, USAGE] == OFF:
        count -= 1
    if count > 0 and stairs[0, USAGE] == OFF:
        for row in range(count):
            _copy_stair(stairs, row + 1, row)
        count -= 1
    return _cut_off_spare(board, task, stairs, count, energy) if count > 0 else 0


@inner_kernel
def _merge(stairs: Floats, count: int, spare: float) -> int:
    while True:
        least = np.inf
        for row in range(1, count):
            least = min(least, _loss(stairs, row - 1, row))
        if not least <= spare:
            return count
        most = max(_ABOUT_AS_LITTLE * least, spare / count**2)
        kept = 0
        for row in range(1, count):
            loss = _loss(stairs, kept, row)
            if loss <= min(most, spare):
                spare -= loss
                stairs[kept, USAGE] = min(stairs[kept, USAGE], stairs[row, USAGE])
                stairs[kept, _STAIR_RATE] = min(stairs[kept, _STAIR_RATE], stairs[row, _STAIR_RATE])
            else:
                kept += 1
                _copy_stair(stairs, row, kept)
        stairs[kept + 1, TIME] = stairs[count, TIME]
        count = kept + 1


@inner_kernel
def _loss(stairs: Floats, left: int, right: int) -> float:
    """Return the energy that is lost if these merge. The left lasts until the right begins."""
    rise = stairs[right, _STAIR_RATE] - stairs[left, _STAIR_RATE]
    if rise > 0:
        return float(rise * (stairs[right + 1, TIME] - stairs[right, TIME]))
    return float(-rise * (stairs[right, TIME] - stairs[left, TIME]))


@inner_kernel
def _copy_stair(stairs: Floats, source: int, target: int) -> None:
    for column in range(3):
        stairs[target, column] = stairs[source, column]


@inner_kernel
def _cut_off_spare(board: Board, task: int, stairs: Floats, count: int, energy: float) -> int:
    """Cut the stairs off at the lowest level at which they still give this energy."""
    rate = energy / (stairs[count, TIME] - stairs[0, TIME])
    lowest = board.first_point[task]
    if board.curves[lowest, RATE] > rate * (1 + ENERGY_SLACK):  # no level is low enough
        stairs[0, USAGE] = board.curves[lowest, USAGE]
        stairs[1, TIME] = stairs[0, TIME] + energy / board.curves[lowest, RATE]
        return 1
    for _ in range(count):  # the stairs below the level give less, so the level rises
        missing, length = energy, 0.0
        for row in range(count):
            width = stairs[row + 1, TIME] - stairs[row, TIME]
            if stairs[row, _STAIR_RATE] < rate:
                missing -= stairs[row, _STAIR_RATE] * width
            else:
                length += width
        if length == 0 or missing / length <= rate:
            break
        rate = missing / length
    level = along_curve(board, task, RATE, rate)
    kept = 0
    for row in range(count):
        height = min(stairs[row, USAGE], level)
        if kept == 0 or height != stairs[kept - 1, USAGE]:
            stairs[kept, TIME], stairs[kept, USAGE] = stairs[row, TIME], height
            kept += 1
    stairs[kept, TIME] = stairs[count, TIME]
    return kept
