"""Keeps a blocking price, such as 1e9 beside 0.2, from drowning the others in rounding.

The search works with prices that are capped, and only values are measured with the true ones.
A lower price gives no higher cost, so each bound holds for the true prices too.
"""

import math
from collections.abc import Sequence
from typing import Final

import numpy as np

from cecsp.model import tolerances
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule, Segment
from cecsp.model.series import Series
from cecsp.objectives.kinds import LinearObjective

_WIDEST_RATIO: Final = 1e5  # of the cap to a low price; the LPs can still tell low prices apart
_LOW_QUANTILE: Final = 0.1  # of the different prices, since a market may come very near 0


class CappedPrices(LinearObjective):
    """The objective, with no price above the cap."""

    def __init__(self, objective: LinearObjective, cap: float) -> None:
        self._objective, self._cap = objective, cap

    def end_weights(self, instance: Instance) -> Sequence[float] | None:
        return self._objective.end_weights(instance)

    def tariff(self, instance: Instance) -> Series:
        steps = _steps(self._objective, instance)
        return Series((start, min(price, self._cap)) for start, _, price in steps)


def _steps(objective: LinearObjective, instance: Instance) -> list[tuple[float, float, float]]:
    tariff = objective.tariff(instance)
    return [] if tariff is None else list(tariff.between(instance.start, instance.end))


def first_cap(objective: LinearObjective, instance: Instance) -> float:
    """Return a cap far above the low prices, or infinity if no price is that high."""
    prices = np.unique([price for _, _, price in _steps(objective, instance) if price])
    if not len(prices):
        return math.inf
    low = max(np.quantile(np.abs(prices), _LOW_QUANTILE, method="lower"), -prices.min())
    cap = float(_WIDEST_RATIO * low)
    return cap if cap < prices.max() else math.inf


def next_cap(objective: LinearObjective, instance: Instance, cap: float) -> float:
    """Return a cap that lets the next higher price be paid in full, or infinity if all can."""
    higher = [price for _, _, price in _steps(objective, instance) if price > cap]
    cap = _WIDEST_RATIO * min(higher)
    return cap if cap < max(higher) else math.inf


def snapped(objective: LinearObjective, instance: Instance, schedule: Schedule) -> Schedule:
    """Move each time that misses a change of price by a rounding error onto that change."""
    changes = np.array([start for start, _, _ in _steps(objective, instance)])
    tolerance = tolerances.ROUNDING * max(abs(instance.start), np.abs(changes).max())

    def snap(time: float) -> float:
        nearest = float(changes[np.abs(changes - time).argmin()])
        return nearest if abs(nearest - time) <= tolerance else time

    moved = {}
    for name, segments in schedule.items():
        own = [Segment(snap(start), snap(end), usage) for start, end, usage in segments]
        moved[name] = tuple(segment for segment in own if segment.start < segment.end)
    return schedule if objective.violations(instance, moved) else moved
