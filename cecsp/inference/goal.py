"""The objectives `cost` and `completion`, in the problem's units.

Both are linear: a weight on each end, and a price on the resource. Each change of price is made an
event by letting the fixed tasks of the base load change there too. While such a task is on, it
adds its *surcharge* to the lowest price. So an order of events tells the price in each gap.
"""

from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.base_load import Fixed, fix_base_load, open_spans
from cecsp.inference.problem import Problem, Units, scale
from cecsp.inference.windows import EET, EST, LET, Windows
from cecsp.lp.model import Floats, Indices
from cecsp.model import tolerances
from cecsp.model.efficiency import interpolate, restrict, upper_hull
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Segment

_MARKER: Final = 0.01  # the share added to the room and to each fixed task, so that none is empty


class Goal(NamedTuple):
    weight: Floats
    price: float
    surcharge: Floats
    excess: Floats
    """How much more work each task may seem to do, since we take its efficiency as concave."""
    factor: float
    constant: float
    """The user's value is ``constant + factor * the problem's``."""
    waste: float
    """The most that usages which add no energy can earn under negative prices."""

    def as_bound(self, value: float) -> float:
        """Return a bound on the problem's value as one on the user's."""
        terms = self.constant, self.factor * value, -self.waste
        return sum(terms) - tolerances.ROUNDING * sum(map(abs, terms)) if value < np.inf else value

    def as_cutoff(self, value: float) -> float:
        """Return a value of the problem for which `as_bound` gives about this."""
        return (value - self.constant + self.waste) / self.factor

    def select(self, tasks: Indices) -> "Goal":
        return self._replace(
            weight=self.weight[tasks], surcharge=self.surcharge[tasks], excess=self.excess[tasks]
        )

    def prices_at(self, problem: Problem, times: Floats) -> Floats:
        fixed = np.flatnonzero(problem.is_fixed)
        latest = np.searchsorted(problem.release[fixed], times, side="right")
        return self.price + np.append(0.0, self.surcharge[fixed])[latest]

    def floor(self, problem: Problem, windows: Windows) -> float:
        """Return a bound that takes each task alone, and at the lowest price."""
        if self.price >= 0:
            resource = problem.work * problem.resource_per_work
        else:
            resource = problem.top_usage * np.minimum(
                windows[LET] - windows[EST], problem.max_duration
            )
        ends = windows[EET] - problem.noise
        return float(self.weight @ ends + self.price * resource[~problem.is_fixed].sum())


def scale_with_goal(instance: Instance, objective: str) -> tuple[Problem, Units, Goal]:
    """Convert an instance that `can_scale`."""
    fixed, prices = fix_base_load(instance), [0.0]
    if objective == "cost":
        steps = [step for span in open_spans(instance) for step in instance.tariff.between(*span)]
        prices = [price for _, _, price in steps]
        if min(prices) < max(prices):
            fixed, prices = _mark(fixed, steps)
    problem, units = scale(instance, fixed)
    own, (weight, surcharge, excess) = len(instance.tasks), np.zeros((3, problem.size))
    if objective == "completion":
        weight[:own] = [task.weight for task in instance.tasks]
        unit = float(weight[:own].mean()) or 1.0
        constant = float(weight.sum()) * units.origin
        goal = Goal(weight / unit, 0.0, surcharge, excess, unit * units.time, constant, 0.0)
        return problem, units, goal
    lowest, unit, waste = min(prices), float(np.abs(prices).mean()) or 1.0, 0.0
    if lowest < max(prices):
        surcharge[own:] = (np.array(prices) - lowest) / unit
    if lowest < 0:
        excess[:own] = [_dent(task, units.usage) for task in instance.tasks]
        excess *= problem.deadline - problem.release
        for task, top in zip(instance.tasks, problem.top_usage.tolist(), strict=False):
            waste += _waste(instance, task, top * units.usage, units.usage)
    factor = unit * units.time * units.usage
    return problem, units, Goal(weight, lowest / unit, surcharge, excess, factor, 0.0, waste)


def _mark(fixed: Fixed, steps: list[tuple[float, float, float]]) -> tuple[Fixed, list[float]]:
    """Cover the steps of the prices with fixed tasks, and return the price during each."""
    times = np.unique([time for each in (*fixed.segments, *steps) for time in each[:2]])

    def values_of(some: list[Segment] | list[tuple[float, float, float]]) -> Floats:
        values = np.full(len(times) - 1, np.nan)
        for start, end, value in some:
            values[slice(*np.searchsorted(times, (start, end)))] = value
        return values

    prices, lift = values_of(steps), _MARKER * fixed.room
    usages = np.nan_to_num(values_of(fixed.segments)) + lift
    rows = zip(pairwise(times.tolist()), usages.tolist(), np.isnan(prices), strict=True)
    segments = [Segment(*span, usage) for span, usage, is_idle in rows if not is_idle]
    return Fixed(fixed.room + lift, segments), prices[~np.isnan(prices)].tolist()


def _dent(task: Task, room: float) -> float:
    """Return how far the efficiency lies below a concave one, as a share of its highest rate."""
    if not task.efficiency:
        return 0.0
    points = restrict(task.efficiency, task.min_usage, min(task.max_usage, room))
    hull = upper_hull(points)
    return max(interpolate(hull, usage) - rate for usage, rate in points) / hull[-1][1]


def _waste(instance: Instance, task: Task, top_usage: float, room: float) -> float:
    steps = instance.tariff.between(task.release, task.deadline)
    earnings = sum((end - start) * max(-price, 0.0) for start, end, price in steps)
    return earnings * max(min(task.max_usage, room) - top_usage, 0.0)
