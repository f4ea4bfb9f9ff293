"""The smallest capacity that would do, to five digits.

The objective `capacity` brackets it, and further solves settle the last digit. Only short decimals
are tried, so a capacity that is printed is one that was decided. One that lies too close to the
threshold to decide is enclosed by two with one digit more.
"""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Final

from cecsp.model import tolerances
from cecsp.model.base_load import ample_capacity
from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.search.core.bisection import open_ranges

DIGITS: Final = 5  # a step in the last one is well above what the checker forgives
_UNDECIDED_PER_PASS: Final = 4  # then a more patient pass has better odds


def short_decimal(low: float, high: float, most_digits: int = DIGITS) -> float | None:
    """Return the shortest decimal strictly between the two, nearest the middle, if it is short.

    >>> short_decimal(10, 16), short_decimal(11.9, 12), short_decimal(11.999, 12)
    (13.0, 11.95, None)
    """
    middle = Decimal((low + high) / 2)
    for digits in range(most_digits):
        candidate = float(round(middle, digits - middle.adjusted()))
        if low < candidate < high:
            return candidate
    return None


class Bracket:
    """The capacity `too_small` is proved infeasible, and `enough`, if finite, feasible."""

    def __init__(self, instance: Instance) -> None:
        self.too_small, self.enough = instance.capacity, math.inf
        self._ample = ample_capacity(instance)

    @property
    def is_tight(self) -> bool:
        """Whether the two are at most one step apart in the last of `DIGITS` digits."""
        low, high = Decimal(repr(self.too_small)), Decimal(repr(self.enough))
        return high - low <= Decimal(10) ** (low.adjusted() + 1 - DIGITS)

    def start_from(self, least: Result) -> None:
        """Take the bound and the value of the least capacity, rounded outward."""
        if least.bound is not None and least.bound > 0:  # the bound itself may be enough
            below = Context(DIGITS, ROUND_FLOOR).create_decimal(
                least.bound * (1 - tolerances.CHECK)
            )
            self.too_small = max(self.too_small, float(below))
        if least.value is not None:
            above = least.value * (1 - tolerances.ROUNDING)
            above = float(Context(DIGITS, ROUND_CEILING).create_decimal(above))
            self.enough = above if above > self.too_small else self.enough

    def narrow(self, verdict: Callable[[float], Status]) -> None:
        """Bisect, going around undecided capacities. If `verdict` raises, the gains are kept."""
        undecided: list[float] = []
        while len(undecided) < _UNDECIDED_PER_PASS:
            capacity = self._next(undecided)
            if capacity is None:
                return
            match verdict(capacity):
                case Status.FEASIBLE:
                    self.enough = capacity
                case Status.INFEASIBLE:
                    self.too_small = capacity
                case _:
                    undecided.append(capacity)

    def _next(self, undecided: list[float]) -> float | None:
        if self.is_tight:
            return None
        ranges = open_ranges(self.too_small, self.enough, undecided)
        if self.enough == math.inf:
            highest_tried, _ = ranges[0]
            if highest_tried >= self._ample:
                return None
            return short_decimal(1.5 * highest_tried, 3 * highest_tried)
        for digits in (DIGITS, DIGITS + 1):
            for low, high in ranges:
                if capacity := short_decimal(low, high, digits):
                    return capacity
        return None
