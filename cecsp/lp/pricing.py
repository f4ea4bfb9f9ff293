"""The pricing problem of column generation: find the pattern that earns most.

A *pattern* gives each *member* of a group a usage, within the capacity. Given a worth on each
task's work, its *earning* per unit of time is ``sum(worth * rate - price * usage)``.

Rates are concave, so this is a continuous knapsack problem, and a greedy fill by steepest piece
solves it. A task that may be off is filled along its envelope. If that leaves it part of the way
up the envelope's first piece, the task is *mixed*: on for only a share of the time. A small
branch-and-bound then tries it both on and off.

For example, on a capacity of 1, let A earn 2 per unit of usage, up to a usage of 0.6. Let B earn
1 per unit, and either use 0.6 or be off. The fill gives A 0.6 and B 0.4, which earns 1.6 but
leaves B mixed. With B off the pattern earns 1.2. With B on it earns 1.4, which is the best.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import BASE_RATE, BASE_USAGE, MAYBE, OFF, ON, SLOPE, STATES, WIDTH, Curves

# The rows of the scratch array. A member's column is its place in the group.
USAGE: Final = 0  # the best pattern
RATE: Final = 1
_FILL_USAGE: Final = 2  # the latest fill
_FILL_RATE: Final = 3
_NEXT_PIECE: Final = 4  # the member's first piece that is not yet full
_NEXT_EARNING: Final = 5  # what that piece earns per unit of usage
_BRANCHED: Final = 6  # by depth: the place of the member that is being tried on or off
SCRATCH_ROWS: Final = 7

_NONE_MIXED: Final = -1

_OVERLOAD_TOLERANCE: Final = 1e-9
"""Minimum usages still fit if they exceed the capacity by this, which may be rounding."""

_LEAST_MIXED_USAGE: Final = 1e-7
"""A task with less usage than this is as good as off, and is not branched on."""


@inner_kernel
def price_in(curves: Curves, members: Indices) -> float:
    """Return what the resource costs while these curves are on."""
    price = curves.price
    if len(curves.surcharge):
        for curve in members:
            price += curves.surcharge[curve // STATES]
    return price


@inner_kernel
def _marginal_earning(worth: float, slope: float, price: float) -> float:
    """Return what a unit of usage earns on a piece. The flat piece earns nothing at any price."""
    return worth * slope - price if slope > 0 else 0.0


@inner_kernel
def fill(
    curves: Curves, members: Indices, worths: Floats, scratch: Floats
) -> tuple[float, float, int]:
    """Fill greedily. Return the earning, the toll, and the place of a mixed member or -1.

    The toll is what one more unit of capacity would earn. The earning is minus infinity if the
    minimum usages do not fit.
    """
    price = price_in(curves, members)
    free = curves.capacity
    earning = 0.0
    for place, curve in enumerate(members):
        worth = worths[curve // STATES]
        usage, rate = curves.base[curve, BASE_USAGE], curves.base[curve, BASE_RATE]
        piece = curves.first[curve]
        free -= usage
        earning += worth * rate - price * usage
        scratch[_FILL_USAGE, place] = usage
        scratch[_FILL_RATE, place] = rate
        scratch[_NEXT_PIECE, place] = piece
        scratch[_NEXT_EARNING, place] = _marginal_earning(worth, curves.pieces[piece, SLOPE], price)
    if free < -_OVERLOAD_TOLERANCE:
        return -np.inf, 0.0, _NONE_MIXED

    while True:
        steepest = 0
        toll = 0.0
        for place in range(len(members)):
            if scratch[_NEXT_EARNING, place] > toll:
                steepest = place
                toll = scratch[_NEXT_EARNING, place]
        if toll == 0 or free <= 0:
            return earning, toll, _NONE_MIXED

        curve = members[steepest]
        piece = int(scratch[_NEXT_PIECE, steepest])
        width, slope = curves.pieces[piece, WIDTH], curves.pieces[piece, SLOPE]
        amount = min(free, width)
        earning += amount * toll
        scratch[_FILL_USAGE, steepest] += amount
        scratch[_FILL_RATE, steepest] += amount * slope
        if free <= width:
            leaves_origin = curve % STATES == MAYBE and piece == curves.first[curve]
            if leaves_origin and free > _LEAST_MIXED_USAGE:
                min_usage = curves.base[curve - MAYBE + ON, BASE_USAGE]
                if min_usage > 0:
                    return earning, toll, steepest
            return earning, toll, _NONE_MIXED

        free -= width
        worth = worths[curve // STATES]
        next_slope = curves.pieces[piece + 1, SLOPE]
        scratch[_NEXT_PIECE, steepest] = piece + 1
        scratch[_NEXT_EARNING, steepest] = _marginal_earning(worth, next_slope, price)


@inner_kernel
def best_pattern(
    curves: Curves, members: Indices, worths: Floats, to_beat: float, scratch: Floats
) -> tuple[float, float]:
    """Return the greater of `to_beat` and the best earning, and the bound that the fill gives.

    A pattern that beats `to_beat` is left in the rows `USAGE` and `RATE` of `scratch`. The search
    is depth first. It changes the states in `members` as it goes, and restores them.
    """
    depth = 0
    bound = -np.inf
    while True:
        earning, _, mixed = fill(curves, members, worths, scratch)
        bound = max(bound, earning)
        if earning > to_beat:
            if mixed >= 0 and depth < curves.depth:  # branch, and first try the member on
                scratch[_BRANCHED, depth] = mixed
                members[mixed] += ON - MAYBE
                depth += 1
                continue
            to_beat = earning
            for place in range(len(members)):
                scratch[USAGE, place] = scratch[_FILL_USAGE, place]
                scratch[RATE, place] = scratch[_FILL_RATE, place]

        # Backtrack to the deepest member that has not yet been tried off.
        while depth > 0:
            branched = int(scratch[_BRANCHED, depth - 1])
            if members[branched] % STATES == ON:
                members[branched] += OFF - ON
                break
            members[branched] += MAYBE - OFF
            depth -= 1
        if depth == 0:
            return to_beat, bound


@kernel
def greedy_fill(
    curves: Curves, members: Indices, worths: Floats, scratch: Floats
) -> tuple[float, float, int]:
    """`fill`, for a caller in Python."""
    return fill(curves, members, worths, scratch)
