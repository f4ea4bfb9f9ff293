"""A value that changes in steps over time, such as a base load or a price."""

import math
import reprlib
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Final

from cecsp.model.errors import InstanceError
from cecsp.model.pacing import paced
from cecsp.model.values import as_number, as_pairs, as_python

MAX_STEPS: Final = 2_000_000  # 19 years of readings every 5 minutes


class Series(tuple[tuple[float, float], ...]):
    """Steps ``(time, value)``. Each holds until the next, and before the first the value is 0.

    >>> list(Series([(1, 5), (2, 5), (3, 7)]).between(0, 4))
    [(0, 1, 0.0), (1, 3, 5), (3, 4, 7)]
    """

    __slots__ = ()

    def between(self, start: float, end: float) -> Iterator[tuple[float, float, float]]:
        """Yield the start, end and value of each span in which the value stays the same."""
        following = bisect_right(self, (start, math.inf))
        value = self[following - 1][1] if following else 0.0
        for step in paced(range(following, len(self))):
            time, new = self[step]
            if time >= end:
                break
            if new != value:
                yield start, time, value
                start, value = time, new
        if start < end:
            yield start, end, value

    def integral(self, start: float, end: float) -> float:
        """Return the sum of value times length."""
        return sum((until - since) * value for since, until, value in self.between(start, end))


def as_series(given: Any, field: str) -> Series:
    """Return the steps as a series, or raise `InstanceError` with the field's name."""
    if isinstance(given, Series):  # a copy of an instance need not look at each step again
        return given
    given = () if given is None else as_python(given)
    pairs = as_pairs(given)
    if pairs is None:
        raise InstanceError(
            f"{field} is {reprlib.repr(given)}; give steps [time, value], such as [[0, 4], [8, 6]]"
        )
    if len(pairs) > MAX_STEPS:
        raise InstanceError(f"{field} has {len(pairs)} steps; the limit is {MAX_STEPS}")
    steps = Series(
        (
            as_number(time, f"the time of step {number} of {field}"),
            as_number(value, f"the value of step {number} of {field}"),
        )
        for number, (time, value) in enumerate(pairs, 1)
    )
    for number, ((before, _), (time, _)) in enumerate(pairwise(steps), 2):
        if time <= before:
            raise InstanceError(
                f"step {number} of {field} is at {time:.12g}, not after {before:.12g}; "
                "sort the steps, and give each time once"
            )
    return steps
