"""The pricing problem of column generation: find the pattern that earns most.

A *pattern* gives each *member* of a group a usage, within the capacity. Given a multiplier on each
task's work, its *earning* per unit of time is ``sum(multiplier * rate - price * usage)``, less the
charges for lateness that its curves may have.

On concave curves this is a continuous knapsack problem, and a greedy fill by steepest piece solves
it. The fill stops within at most one piece. If that is a bridge, its task is *mixed*: it would have
to alternate between the bridge's ends, such as off and on. A small branch-and-bound then tries both
cases of its curve; see `scaled.curves`.

For example, on a capacity of 1, let A earn 2 per unit of usage, up to a usage of 0.6. Let B earn
1 per unit, and either use 0.6 or be off. The fill gives A 0.6 and B 0.4, which earns 1.6 but
leaves B mixed. With B off the pattern earns 1.2. With B on it earns 1.4, which is the best.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import (
    BASE_RATE,
    BASE_USAGE,
    FIRST_PIECE,
    IS_BRIDGE,
    LOWER_CASE,
    NO_CASE,
    SLOPE,
    TASK,
    TIME_CHARGE,
    UPPER_CASE,
    WIDTH,
    WORK_CHARGE,
    Curves,
)

# The rows of the scratch array. A member's column is its place in the group.
USAGE: Final = 0  # the best pattern
RATE: Final = 1
CHARGE: Final = 2  # what it pays for lateness in a unit of time
_FILL_USAGE: Final = 3  # the latest fill
_FILL_RATE: Final = 4
_NEXT_PIECE: Final = 5  # the member's first piece that is not yet full
_NEXT_EARNING: Final = 6  # what that piece earns per unit of usage
_ON_BRIDGE: Final = 7  # how far along its bridge a mixed member is
_BRANCHED: Final = 8  # by depth: the place of the member whose cases are being tried
_BRANCHED_CURVE: Final = 9  # by depth: the curve that has those cases
BRANCHINGS: Final = 10  # its first column counts those of the latest search
SCRATCH_ROWS: Final = 11

MOST_DEPTH: Final = 64
"""No `Curves.depth` may be greater, since the scratch array has a column for each level."""

_NONE_MIXED: Final = -1

_OVERLOAD_TOLERANCE: Final = 1e-9
"""Minimum usages still fit if they exceed the capacity by this, which may be rounding."""

_LEAST_MIXED_USAGE: Final = 1e-7
"""A task that is no further along a bridge is as good as at its beginning, and is not mixed."""

_LEAST_DEBT: Final = 1e-7


def pricing_scratch(members: int) -> Floats:
    """Return the scratch array for groups of up to this many members."""
    return np.empty((SCRATCH_ROWS, max(members, MOST_DEPTH)))


@inner_kernel
def price_in(curves: Curves, members: Indices) -> float:
    """Return what the resource costs while these curves are on."""
    price = curves.price
    if len(curves.surcharge):
        for curve in members:
            price += curves.surcharge[curves.links[curve, TASK]]
    return price


@inner_kernel
def _marginal_earning(multiplier: float, slope: float, price: float) -> float:
    """Return what a unit of usage earns on a piece. The flat piece earns nothing at any price."""
    return multiplier * slope - price if slope > 0 else 0.0


@inner_kernel
def fill(
    curves: Curves, members: Indices, multipliers: Floats, scratch: Floats
) -> tuple[float, float, int]:
    """Fill greedily. Return the earning, the dual price, and the place of a mixed member or -1.

    The dual price is what one more unit of capacity would earn. The earning is minus infinity if
    the minimum usages do not fit.
    """
    price = price_in(curves, members)
    free = curves.capacity
    earning = 0.0
    for place, curve in enumerate(members):
        multiplier = multipliers[curves.links[curve, TASK]] - curves.base[curve, WORK_CHARGE]
        usage, rate = curves.base[curve, BASE_USAGE], curves.base[curve, BASE_RATE]
        piece = curves.links[curve, FIRST_PIECE]
        free -= usage
        earning += multiplier * rate - price * usage - curves.base[curve, TIME_CHARGE]
        scratch[_FILL_USAGE, place] = usage
        scratch[_FILL_RATE, place] = rate
        scratch[_NEXT_PIECE, place] = piece
        scratch[_NEXT_EARNING, place] = _marginal_earning(
            multiplier, curves.pieces[piece, SLOPE], price
        )
    if free < -_OVERLOAD_TOLERANCE:
        return -np.inf, 0.0, _NONE_MIXED

    while True:
        steepest = 0
        dual_price = 0.0
        for place in range(len(members)):
            if scratch[_NEXT_EARNING, place] > dual_price:
                steepest = place
                dual_price = scratch[_NEXT_EARNING, place]
        if dual_price == 0 or free <= 0:
            return earning, dual_price, _NONE_MIXED

        curve = members[steepest]
        piece = int(scratch[_NEXT_PIECE, steepest])
        width, slope = curves.pieces[piece, WIDTH], curves.pieces[piece, SLOPE]
        amount = min(free, width)
        earning += amount * dual_price
        scratch[_FILL_USAGE, steepest] += amount
        scratch[_FILL_RATE, steepest] += amount * slope
        if free <= width:
            if curves.pieces[piece, IS_BRIDGE] and free > _LEAST_MIXED_USAGE:
                scratch[_ON_BRIDGE, steepest] = free
                return earning, dual_price, steepest
            return earning, dual_price, _NONE_MIXED

        free -= width
        multiplier = multipliers[curves.links[curve, TASK]] - curves.base[curve, WORK_CHARGE]
        next_slope = curves.pieces[piece + 1, SLOPE]
        scratch[_NEXT_PIECE, steepest] = piece + 1
        scratch[_NEXT_EARNING, steepest] = _marginal_earning(multiplier, next_slope, price)


@inner_kernel
def _step_off_bridge(curves: Curves, mixed: int, scratch: Floats) -> float:
    """Take a mixed member of the latest fill back to its bridge's beginning. Return how far."""
    distance = scratch[_ON_BRIDGE, mixed]
    slope = curves.pieces[int(scratch[_NEXT_PIECE, mixed]), SLOPE]
    scratch[_FILL_USAGE, mixed] -= distance
    scratch[_FILL_RATE, mixed] -= distance * slope
    return distance


@inner_kernel
def _owes_most(curves: Curves, members: Indices, scratch: Floats) -> int:
    """Return the place of the member that owes most of its time charge in the fill, or -1.

    A task that may be on pays only its rate's share of it. All is due in its upper case.
    """
    debtor, most = _NONE_MIXED, _LEAST_DEBT
    for place, curve in enumerate(members):
        rate, upper = scratch[_FILL_RATE, place], curves.links[curve, UPPER_CASE]
        if rate > 0 and upper != NO_CASE:
            debt = (curves.base[upper, TIME_CHARGE] - curves.base[curve, TIME_CHARGE]) * (1 - rate)
            if debt > most:
                debtor, most = place, debt
    return debtor


@inner_kernel
def best_pattern(
    curves: Curves, members: Indices, multipliers: Floats, to_beat: float, scratch: Floats
) -> tuple[float, float]:
    """Return the greater of `to_beat` and the best earning, and the bound that the fill gives.

    A pattern that beats `to_beat` is left in the first three rows of `scratch`. The search is
    depth first. It changes the curves in `members` as it goes, and restores them.
    """
    depth = 0
    bound = -np.inf
    scratch[BRANCHINGS, 0] = 0
    while True:
        earning, dual_price, mixed = fill(curves, members, multipliers, scratch)
        bound = max(bound, earning)
        if earning > to_beat and mixed < 0:
            mixed = _owes_most(curves, members, scratch)
        if earning > to_beat and mixed >= 0:
            if depth < curves.depth:
                scratch[_BRANCHED, depth] = mixed
                scratch[_BRANCHED_CURVE, depth] = members[mixed]
                members[mixed] = curves.links[members[mixed], UPPER_CASE]
                scratch[BRANCHINGS, 0] += 1
                depth += 1
                continue
            if curves.rounds_down:
                earning -= dual_price * _step_off_bridge(curves, mixed, scratch)
        if earning > to_beat:
            to_beat = earning
            for place, curve in enumerate(members):
                rate = scratch[_FILL_RATE, place]
                scratch[USAGE, place] = scratch[_FILL_USAGE, place]
                scratch[RATE, place] = rate
                scratch[CHARGE, place] = (
                    curves.base[curve, WORK_CHARGE] * rate + curves.base[curve, TIME_CHARGE]
                )

        # Backtrack to the deepest curve whose lower case has not yet been tried.
        while depth > 0:
            branched = int(scratch[_BRANCHED, depth - 1])
            curve = int(scratch[_BRANCHED_CURVE, depth - 1])
            if members[branched] == curves.links[curve, UPPER_CASE]:
                members[branched] = curves.links[curve, LOWER_CASE]
                break
            members[branched] = curve
            depth -= 1
        if depth == 0:
            return to_beat, bound


@kernel
def greedy_fill(
    curves: Curves, members: Indices, multipliers: Floats, scratch: Floats
) -> tuple[float, float, int]:
    """`fill`, for a caller in Python."""
    return fill(curves, members, multipliers, scratch)
