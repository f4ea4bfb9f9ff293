"""Bisection on a question that may stay undecided."""

from collections.abc import Iterable


def open_ranges(low: float, high: float, undecided: Iterable[float]) -> list[tuple[float, float]]:
    """Return where to ask next: above or below all undecided values, the wider range first.

    Questions get harder toward the threshold, so none between two undecided ones is worth asking.

    >>> open_ranges(0, 10, [])
    [(0, 10)]
    >>> open_ranges(0, 10, [5, 7, 12])
    [(0, 5), (7, 10)]
    """
    inside = [value for value in undecided if low < value < high]
    if not inside:
        return [(low, high)]
    above, below = (max(inside), high), (low, min(inside))
    return [above, below] if high - max(inside) >= min(inside) - low else [below, above]
