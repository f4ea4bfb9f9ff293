"""The best *pattern*: a usage for each task of a group that fits the capacity.

Given a worth on each task's work, the best pattern is a greedy fill by steepest piece. A task
that may be off is filled along its envelope. If that leaves it part of the way up the envelope's
first piece, the pattern is only a mix of on and off, and a small search tries both.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import MAYBE, OFF, ON, STATES, Curves

USAGE: Final = 0
RATE: Final = 1
"""The rows of the scratch array in which the best pattern is left, by place in the group."""

_USAGE, _RATE, _PIECE, _MARGIN, _PATH = range(2, 7)
SCRATCH_ROWS: Final = 7


@inner_kernel
def price_in(curves: Curves, members: Indices) -> float:
    """Return what the resource costs while these curves are on."""
    price = curves.price
    if len(curves.surcharge):
        for curve in members:
            price += curves.surcharge[curve // STATES]
    return price


@inner_kernel
def _margin(worth: float, slope: float, tariff: float) -> float:
    return worth * slope - tariff if slope > 0 else 0.0


@inner_kernel
def fill(
    curves: Curves, members: Indices, worths: Floats, scratch: Floats
) -> tuple[float, float, int]:
    """Fill greedily. Return the worth, the price of capacity, and a mixed task's place or -1."""
    free, total, tariff = curves.capacity, 0.0, price_in(curves, members)
    for place, curve in enumerate(members):
        worth = worths[curve // STATES]
        free -= curves.base[curve, 0]
        total += worth * curves.base[curve, 1] - tariff * curves.base[curve, 0]
        scratch[_USAGE, place], scratch[_RATE, place] = curves.base[curve, 0], curves.base[curve, 1]
        scratch[_PIECE, place] = curves.first[curve]
        scratch[_MARGIN, place] = _margin(worth, curves.pieces[curves.first[curve], 1], tariff)
    if free < -1e-9:
        return -np.inf, 0.0, -1
    while True:
        best, price = 0, 0.0
        for place in range(len(members)):
            if scratch[_MARGIN, place] > price:
                best, price = place, scratch[_MARGIN, place]
        if price == 0 or free <= 0:
            return total, price, -1
        piece, curve = int(scratch[_PIECE, best]), members[best]
        width, slope = curves.pieces[piece, 0], curves.pieces[piece, 1]
        amount = min(free, width)
        total += amount * price
        scratch[_USAGE, best] += amount
        scratch[_RATE, best] += amount * slope
        if free <= width:
            is_mixed = curve % STATES == MAYBE and piece == curves.first[curve] and free > 1e-7
            return total, price, best if is_mixed and curves.base[curve - MAYBE, 0] > 0 else -1
        free -= width
        scratch[_PIECE, best] = piece + 1
        worth = worths[curve // STATES]
        scratch[_MARGIN, best] = _margin(worth, curves.pieces[piece + 1, 1], tariff)


@inner_kernel
def best_pattern(
    curves: Curves, members: Indices, worths: Floats, to_beat: float, scratch: Floats
) -> tuple[float, float]:
    """Return the greater of `to_beat` and the best pattern's worth, and the plain fill's worth.

    A pattern that beats `to_beat` is left in `scratch`.
    """
    depth, plain = 0, -np.inf
    while True:
        worth, _, mixed = fill(curves, members, worths, scratch)
        plain = max(plain, worth)
        if worth > to_beat:
            if mixed >= 0 and depth < curves.depth:
                scratch[_PATH, depth] = mixed
                members[mixed] += ON - MAYBE
                depth += 1
                continue
            to_beat = worth
            for place in range(len(members)):
                scratch[USAGE, place] = scratch[_USAGE, place]
                scratch[RATE, place] = scratch[_RATE, place]
        while depth > 0 and members[int(scratch[_PATH, depth - 1])] % STATES == OFF:
            depth -= 1
            members[int(scratch[_PATH, depth])] += MAYBE - OFF
        if depth == 0:
            return to_beat, plain
        members[int(scratch[_PATH, depth - 1])] += OFF - ON


@kernel
def greedy_fill(
    curves: Curves, members: Indices, worths: Floats, scratch: Floats
) -> tuple[float, float, int]:
    """`fill`, for a caller in Python."""
    return fill(curves, members, worths, scratch)
