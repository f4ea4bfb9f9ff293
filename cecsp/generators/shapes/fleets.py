"""Near-identical vehicles, of which only so many can charge at once: they just fit, or do not."""

import math
import random
from typing import Final, NamedTuple

from cecsp.generators.shapes.drawn import Drawn, in_turn
from cecsp.model.instance import Task
from cecsp.model.result import Status


class _Variant(NamedTuple):
    flexible: bool = False
    staggered: bool = False
    heaters: int = 0


_VARIANTS: Final = (
    _Variant(),
    _Variant(flexible=True),
    _Variant(staggered=True),
    _Variant(flexible=True, heaters=3),
)
_HOUR: Final = 100  # ticks
_SHORTEST_CHARGE: Final = 2 * _HOUR
_CHARGER: Final = 11
_HEATER: Final = 3
_LANES: Final = range(2, 7)  # how many vehicles can charge at once


def fleets(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw a fleet that fits for an odd seed, and one that does not for an even seed."""
    fits = seed % 2 == 1
    variant = in_turn(_VARIANTS, (seed + 1) // 2)  # two seeds in a row share one
    heaters = min(variant.heaters, size - 1)
    count = size - heaters
    lanes = _lanes(rng, count if fits else count - 1)
    capacity = lanes * _CHARGER + (_HEATER if heaters else 0)
    # The least half kilowatt at which one more vehicle than there are lanes cannot run.
    min_usage = (2 * capacity // (lanes + 1) + 1) / 2 if variant.flexible else _CHARGER
    arrivals = sorted(rng.randint(0, 40) if variant.staggered else 0 for _ in range(count))
    durations = [_SHORTEST_CHARGE + rng.randint(0, 2) for _ in range(count)]
    if fits:
        horizon = max(arrivals[k] + sum(durations[k::lanes]) for k in range(min(lanes, count)))
    else:
        busiest_lane = math.ceil(count / lanes)
        horizon = busiest_lane * _SHORTEST_CHARGE - _HOUR // 2
    deadline = horizon / _HOUR
    tasks = [
        Task(f"van{n}", arrival / _HOUR, deadline, duration * _CHARGER / _HOUR, min_usage, _CHARGER)
        for n, (arrival, duration) in enumerate(zip(arrivals, durations, strict=True), 1)
    ]
    heat = horizon * _HEATER / (4 * _HOUR)  # three of them fit the capacity added for them
    tasks += [Task(f"heater{n + 1}", 0, deadline, heat, 0, _HEATER) for n in range(heaters)]
    return Drawn(capacity, tasks, Status.FEASIBLE if fits else Status.INFEASIBLE)


def _lanes(rng: random.Random, vehicles: int) -> int:
    """Draw a number of lanes that the vehicles fill evenly, or as nearly so as can be."""
    fewest_left = min(vehicles % lanes for lanes in _LANES)
    return rng.choice([lanes for lanes in _LANES if vehicles % lanes == fewest_left])
