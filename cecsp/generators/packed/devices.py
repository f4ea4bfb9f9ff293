"""The usages that a task allows, drawn around the one that it has in the planted schedule.

Each function takes that usage in hundredths. At that usage, the task's rate equals its usage.
"""

import random
from typing import Final, NamedTuple

from cecsp.model.efficiency import Point

HUNDREDTHS: Final = 100
_CHARGERS: Final = ((140, 370), (140, 740), (410, 1100))  # 6 A on one phase, or on three


class Device(NamedTuple):
    """The last three arguments of a task."""

    min_usage: float
    max_usage: float
    efficiency: list[Point] | None = None


def fixed(rng: random.Random, usage: int) -> Device:
    return _linear(usage, usage)


def nearly_fixed(rng: random.Random, usage: int) -> Device:
    return _linear(usage - _part(rng, usage, 1, 5), usage + _part(rng, usage, 1, 3))


def adjustable(rng: random.Random, usage: int) -> Device:
    return _linear(usage - _part(rng, usage, 5, 30), usage + _part(rng, usage, 5, 30))


def lossy(rng: random.Random, usage: int) -> Device:
    """Draw a concave efficiency whose yield is best at the planted usage."""
    below, above = _part(rng, usage, 10, 50), _part(rng, usage, 10, 60)
    lowest = usage - below, usage - _part(rng, below, 100, 130)
    highest = usage + above, usage + _part(rng, above, 50, 100)
    return _concave([lowest, (usage, usage), highest])


def pausing(rng: random.Random, usage: int) -> Device:
    """Draw a task with no minimum, and with losses above the planted usage."""
    above = _part(rng, usage, 10, 60)
    return _concave([(0, 0), (usage, usage), (usage + above, usage + _part(rng, above, 50, 90))])


def charger(rng: random.Random, usage: int) -> Device:
    low, high = rng.choice([(low, high) for low, high in _CHARGERS if low <= usage <= high])
    return _linear(low, high)


def van(rng: random.Random, usage: int) -> Device:
    """Draw a charger that cannot slow down enough to make room for another."""
    return _linear(usage - _part(rng, usage, 0, 8), usage)


def _part(rng: random.Random, amount: int, least_percent: int, most_percent: int) -> int:
    return amount * rng.randint(least_percent, most_percent) // 100


def _linear(low: int, high: int) -> Device:
    return Device(low / HUNDREDTHS, high / HUNDREDTHS)


def _concave(points: list[tuple[int, int]]) -> Device:
    curve = [(usage / HUNDREDTHS, rate / HUNDREDTHS) for usage, rate in points]
    return Device(curve[0][0], curve[-1][0], curve)
