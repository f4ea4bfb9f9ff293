"""Piecewise linear functions, given as points ``(usage, energy per unit of time)``."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter

from cecsp.model import tolerances
from cecsp.model.errors import InstanceError

Point = tuple[float, float]

_usage_of = itemgetter(0)


def interpolate(points: Sequence[Point], usage: float) -> float:
    """Return the function's value, which is constant beyond the outer points."""
    if usage <= points[0][0]:
        return points[0][1]
    above = bisect_right(points, usage, key=_usage_of)
    if above == len(points):
        return points[-1][1]
    (x0, y0), (x1, y1) = points[above - 1], points[above]
    return y0 + (y1 - y0) * (usage - x0) / (x1 - x0)


def restrict(points: Sequence[Point], low: float, high: float) -> list[Point]:
    """Return the points of the same function on ``[low, high]``."""
    inner = [point for point in points if low < point[0] < high]
    last = [(high, interpolate(points, high))] if high > low else []
    return [(low, interpolate(points, low)), *inner, *last]


def upper_hull(points: Sequence[Point]) -> list[Point]:
    """Return the least concave function above the points, cut off where it stops rising.

    >>> upper_hull([(0, 0), (2, 1), (4, 3), (5, 3)])
    [(0, 0), (4, 3)]
    """
    hull = [points[0]]
    for x, y in points[1:]:
        if y <= hull[-1][1]:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0) * (1 + tolerances.ROUNDING):
                break
            hull.pop()
        hull.append((x, y))
    return hull


def dents(points: Sequence[Point]) -> list[float]:
    """Return how far each point lies below the upper hull.

    >>> dents([(0, 0), (2, 1), (4, 3)])
    [0, 0.5, 0]
    """
    hull = upper_hull(points)
    return [interpolate(hull, usage) - rate for usage, rate in points]


def is_concave(points: Sequence[Point]) -> bool:
    """Tell whether no piece is steeper than the one before, but for rounded digits."""
    noise = tolerances.CONCAVITY * max(abs(rate) for _, rate in points)
    return len(points) < 3 or max(dents(points)) <= noise


def validate(points: Sequence[Point], low: float, high: float) -> None:
    """Raise `InstanceError` unless the points are an efficiency function on ``[low, high]``."""
    for (x0, y0), (x1, y1) in pairwise(points):
        if x1 < x0:
            raise InstanceError(f"lists usage {x1:g} after {x0:g}; sort the points by usage")
        if x1 == x0 and y1 != y0:
            raise InstanceError(
                f"is discontinuous: it jumps from {y0:g} to {y1:g} at usage {x0:g}; "
                "give one rate for each usage"
            )
    slack = tolerances.INSTANT * high
    if points[0][0] > low + slack or points[-1][0] < high - slack:
        raise InstanceError(
            f"covers usages {points[0][0]:g} to {points[-1][0]:g}, too short for the range "
            f"{low:g} to {high:g}; add points at min_usage and max_usage"
        )
    _validate_shape(restrict(points, low, high))


def _validate_shape(points: Sequence[Point]) -> None:
    noise = tolerances.CONCAVITY * max(abs(rate) for _, rate in points)
    first_usage, first_rate = points[0]
    if first_rate < -tolerances.ROUNDING * abs(points[-1][1]):
        raise InstanceError(
            f"is negative ({first_rate:g}) at usage {first_usage:g}; "
            "raise min_usage to where the task gains energy"
        )
    if first_usage == 0 and first_rate > 0:
        raise InstanceError(
            f"gives {first_rate:g} at usage 0, but an idle task receives nothing; "
            "start at the point (0, 0), or raise min_usage"
        )
    for (x0, y0), (x1, y1) in pairwise(points):
        if y1 < y0 - noise:
            raise InstanceError(
                f"is falling from {y0:g} at usage {x0:g} to {y1:g} at usage {x1:g}; "
                "lower max_usage to where it peaks"
            )
