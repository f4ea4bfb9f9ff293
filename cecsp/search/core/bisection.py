"""Bisection on a question that may stay undecided."""

from collections.abc import Iterable
from typing import Final

_PATIENCE_GROWTH: Final = 4
_WORTH_ASKING: Final = 0.2  # a range beside the undecided limits must be this share of the gap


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


class Bisection:
    """Chooses limits to ask the guided search about, each within a budget times the `patience`.

    A limit that stays undecided is stepped around. Once that no longer helps, the patience grows.
    """

    def __init__(self) -> None:
        self.patience = 1.0
        self._asked: list[float] = []  # the decided ones no longer lie within the gap

    def next_limit(self, bound: float, value: float, close_enough: float) -> float | None:
        """Return a limit between the two, or None if the patience has grown instead."""
        ranges = open_ranges(bound, value, self._asked)
        low, high = ranges[0]
        limit, is_worth_asking = (low + high) / 2, True
        if len(ranges) == 1:  # no need to come closer to the value than the caller asks
            limit = min(limit, value - close_enough)
        else:
            is_worth_asking = high - low > max(_WORTH_ASKING * (value - bound), close_enough / 2)
        if is_worth_asking and low < limit < high:
            self._asked.append(limit)
            return limit
        self.patience *= _PATIENCE_GROWTH
        self._asked.clear()
        return None
