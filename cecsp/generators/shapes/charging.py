"""One day at a charging site, in hours, kW and kWh. The draws are in ticks and watts."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from typing import Final

from cecsp.generators.shapes.drawn import Drawn, in_turn
from cecsp.generators.shapes.pauses import Demand, least_capacity
from cecsp.model.instance import Task
from cecsp.model.result import Status

_HOUR: Final = 50  # ticks of 72 s, since minutes have no short decimals
_KILO: Final = 1000
_MIN_WATTS: Final = 1400  # 6 A at 230 V, below which cars stop charging
_MAX_WATTS: Final = (3700, 7400, 7400, 7400, 11000)
_HIGH_MINIMUM_PERCENT: Final = 60
_BEST_YIELD: Final = 0.96
_FURNACES: Final = 3
_COMMUTER_SHARE: Final = 0.6
_LARGE_CHARGE_SHARE: Final = 0.25


def sites(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw vehicles that cannot charge below a minimum."""
    vehicles = [_vehicle(rng) for _ in range(size)]
    tasks = [_task(f"v{n}", each, _MIN_WATTS) for n, each in enumerate(vehicles, 1)]
    return _with_capacity(tasks, vehicles, in_turn(("1.1", "1.03", "0.995"), seed))


def fluid(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw vehicles with no minimum. They can pause, so the bound with pauses is exact."""
    vehicles = [_vehicle(rng) for _ in range(size)]
    tasks = [_task(f"v{n}", each, 0) for n, each in enumerate(vehicles, 1)]
    drawn = _with_capacity(tasks, vehicles, in_turn(("1.001", "0.999"), seed))
    return drawn._replace(status=drawn.status or Status.FEASIBLE)


def mixed(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw plain, lossy and on/off chargers, beside a few large furnaces."""
    furnace_count = min(_FURNACES, size // 10)
    vehicles = [_vehicle(rng) for _ in range(size - furnace_count)]
    site_watts = least_capacity(vehicles)
    furnaces = [_furnace(rng, site_watts) for _ in range(furnace_count)]
    tasks = []
    for number, vehicle in enumerate(vehicles, 1):
        kind = rng.choice(("plain", "lossy", "on/off"))
        task = _task(f"v{number}", vehicle, vehicle.max_usage if kind == "on/off" else _MIN_WATTS)
        tasks.append(_with_losses(task) if kind == "lossy" else task)
    tasks += [_task(f"furnace{n}", each, each.max_usage) for n, each in enumerate(furnaces, 1)]
    return _with_capacity(tasks, vehicles + furnaces, in_turn(("1.15", "1.06", "0.995"), seed))


def pausing(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw vehicles that may pause, and otherwise take most of their highest power."""
    return _pausing(rng, size, seed, _HIGH_MINIMUM_PERCENT)


def pausing_on_off(rng: random.Random, size: int, seed: int) -> Drawn:
    """Draw vehicles that may pause, and otherwise take their highest power."""
    return _pausing(rng, size, seed, 100)


def _pausing(rng: random.Random, size: int, seed: int, minimum_percent: int) -> Drawn:
    vehicles = [_vehicle(rng) for _ in range(size)]
    tasks = [
        replace(_task(f"v{n}", each, each.max_usage * minimum_percent // 100), may_pause=True)
        for n, each in enumerate(vehicles, 1)
    ]
    return _with_capacity(tasks, vehicles, in_turn(("1.1", "1.02", "0.995"), seed))


def _vehicle(rng: random.Random) -> Demand:
    if rng.random() < _COMMUTER_SHARE:
        arrival, stay = rng.triangular(5, 10.5, 7.5), rng.triangular(6, 12, 9)
    else:
        arrival, stay = rng.triangular(8, 21, 13), rng.triangular(0.75, 7, 2)
    release, deadline = round(arrival * _HOUR), round(min(arrival + stay, 24) * _HOUR)
    watts = rng.choice(_MAX_WATTS)
    is_large = rng.random() < _LARGE_CHARGE_SHARE
    wanted = rng.triangular(15, 60, 20) if is_large else rng.triangular(1, 20, 7)
    most_watt_hours = 9 * watts * (deadline - release) // (10 * _HOUR)  # on for 90% of the stay
    watt_hours = min(round(wanted * _KILO), most_watt_hours)
    return Demand(release, deadline, watt_hours * _HOUR, watts)


def _furnace(rng: random.Random, site_watts: int) -> Demand:
    watts = 100 * math.ceil(rng.uniform(0.15, 0.3) * site_watts / 100)
    release, duration = rng.randint(6, 10) * _HOUR, rng.randint(_HOUR // 2, 3 * _HOUR // 2)
    return Demand(release, release + rng.randint(6, 10) * _HOUR, watts * duration, watts)


def _task(name: str, demand: Demand, min_watts: int) -> Task:
    window = demand.release / _HOUR, demand.deadline / _HOUR
    energy = demand.amount / (_HOUR * _KILO)
    return Task(name, *window, energy, min_watts / _KILO, demand.max_usage / _KILO)


def _with_losses(task: Task) -> Task:
    """Keep the resource that the task needs at its best yield, so that the bound still holds."""
    yields = ((task.min_usage, 0.85), (task.max_usage / 2, _BEST_YIELD), (task.max_usage, 0.92))
    points = [(usage, round(usage * share, 5)) for usage, share in yields]
    return replace(task, energy=round(task.energy * _BEST_YIELD, 5), efficiency=points)


def _with_capacity(tasks: list[Task], demands: list[Demand], multiple: str) -> Drawn:
    """Give the tasks this multiple of the capacity that would do if they could take any usage."""
    factor, enough = Fraction(multiple), least_capacity(demands)
    if factor > 1:
        return Drawn(math.ceil(factor * enough) / _KILO, tasks, None)
    # The exact bound lies within the last watt.
    return Drawn(math.floor(factor * (enough - 1)) / _KILO, tasks, Status.INFEASIBLE)
