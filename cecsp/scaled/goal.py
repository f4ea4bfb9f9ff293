"""A linear objective in the problem's units: a weight on each end, and a price on the resource.

Blocks mark the steps of the price. While one is on, it adds its *surcharge* to the lowest price.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.model import tolerances
from cecsp.model.base_load import open_spans
from cecsp.model.efficiency import dents
from cecsp.model.instance import Instance, Task
from cecsp.model.series import Series
from cecsp.objectives.kinds import LinearObjective
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.blocks import blocks_of, mark_steps, value_at
from cecsp.scaled.problem import Problem
from cecsp.scaled.scaling import Scaling, points_of, scale
from cecsp.scaled.windows import EET, EST, LET, Windows

_HIGHEST_MISS_COST: Final = 1e4
_PENALTY: Final = 1e3  # for missed work, as a multiple of about what the goal gains by missing it
_USUAL_HIGHEST_PRICE: Final = 10  # where the mean is 1; a higher one raises the penalty
_DELAYS_ONE_IN: Final = 10  # about so few of the ends wait for any one task's work


class Goal(NamedTuple):
    weighs_ends: bool
    charges_usage: bool
    """These two tell which terms the objective has. The arrays of an absent one are zeros."""
    weight: Floats
    price: float
    """The lowest price."""
    surcharge: Floats
    excess: Floats
    """How much more work each task may seem to do, since we take its efficiency as concave."""
    factor: float
    constant: float
    """The user's value is ``constant + factor * the problem's``."""
    waste: float
    """The most that usages which add no energy can earn under negative prices."""
    miss_cost: Floats | None = None
    """If tasks may fall short, what each unit of missed work costs. A block never may."""

    @classmethod
    def nothing(cls, size: int) -> "Goal":
        """Return the goal under which every schedule is worth 0."""
        zeros = np.zeros(size)
        return cls(False, False, zeros, 0.0, zeros, zeros, factor=1.0, constant=0.0, waste=0.0)

    @property
    def pays_for_usage(self) -> bool:
        """Whether some price is negative, so that a model must forbid surplus work."""
        return self.price < 0

    def as_bound(self, value: float) -> float:
        """Return a bound on the problem's value as one on the user's."""
        if value == np.inf:
            return value
        terms = self.constant, self.factor * value, -self.waste
        return sum(terms) - tolerances.ROUNDING * sum(map(abs, terms))

    def as_cutoff(self, value: float) -> float:
        """Return a value of the problem for which `as_bound` gives about this."""
        return (value - self.constant + self.waste) / self.factor

    def select(self, tasks: Indices) -> "Goal":
        return self._replace(
            weight=self.weight[tasks],
            surcharge=self.surcharge[tasks],
            excess=self.excess[tasks],
            miss_cost=None if self.miss_cost is None else self.miss_cost[tasks],
        )

    def prices_at(self, problem: Problem, times: Floats) -> Floats:
        return self.price + value_at(problem, self.surcharge, times)

    def penalties(self, problem: Problem) -> Floats:
        """Return what a flow LP charges for each unit of a task's work that it misses."""
        if self.miss_cost is not None:
            return self.miss_cost
        dearness = max(1.0, (self.price + self.surcharge.max()) / _USUAL_HIGHEST_PRICE)
        unpaid = dearness * problem.resource_per_work
        return np.asarray(_PENALTY * np.maximum(unpaid, self.weight.sum() / _DELAYS_ONE_IN))

    def cost_of_blocks(self, problem: Problem) -> float:
        """Return what patterns pay for the blocks, which is no part of the objective."""
        block_resource = np.where(problem.is_movable, 0.0, problem.least_resource)
        return float(block_resource @ (self.price + self.surcharge))

    def floor(self, problem: Problem, windows: Windows) -> float:
        """Return a bound that takes each task alone, and at the lowest price."""
        if self.pays_for_usage:
            longest = np.minimum(windows[LET] - windows[EST], problem.max_duration)
            resource = problem.top_usage * longest
        else:
            resource = problem.work * problem.resource_per_work
        ends = windows[EET] - problem.noise
        return float(self.weight @ ends + self.price * resource[problem.is_movable].sum())


def scale_with_goal(
    instance: Instance, objective: LinearObjective
) -> tuple[Problem, Scaling, Goal]:
    """Convert an instance that `can_scale`."""
    end_weights, tariff = objective.end_weights(instance), objective.tariff(instance)
    blocks, prices = blocks_of(instance), [0.0]
    if tariff is not None:
        steps = [step for span in open_spans(instance) for step in tariff.between(*span)]
        prices = [price for _, _, price in steps]
        if min(prices) < max(prices):
            blocks, prices = mark_steps(blocks, steps)
    problem, scaling = scale(instance, blocks)

    weight, surcharge, excess = np.zeros((3, problem.size))
    if end_weights is not None:
        if min(end_weights) < 0:  # every bound takes an earlier end to be no worse
            raise ValueError(f"{type(objective).__name__} gives an end a negative weight")
        weight[problem.is_movable] = end_weights
    # The larger term gets a mean of 1, which the models' penalties and tolerances rely on.
    mean_price = float(np.abs(prices).mean())
    mean_weight = float(weight[problem.is_movable].mean())
    if mean_price * scaling.usage > mean_weight:
        price_unit, weight_unit = mean_price, mean_price * scaling.usage
        factor = price_unit * scaling.time * scaling.usage
    else:
        weight_unit = mean_weight or 1.0
        price_unit = weight_unit / scaling.usage
        factor = weight_unit * scaling.time

    lowest, waste = min(prices), 0.0
    if lowest < max(prices):
        surcharge[~problem.is_movable] = (np.array(prices) - lowest) / price_unit
    if tariff is not None and lowest < 0:
        for number, task in enumerate(instance.tasks):
            window = problem.deadline[number] - problem.release[number]
            excess[number] = _dent(task, scaling.usage) * window
            top_usage = float(problem.top_usage[number]) * scaling.usage
            waste += _waste(task, tariff, top_usage, scaling.usage)
    goal = Goal(
        weighs_ends=end_weights is not None,
        charges_usage=tariff is not None,
        weight=weight / weight_unit,
        price=lowest / price_unit,
        surcharge=surcharge,
        excess=excess,
        factor=factor,
        constant=float(weight.sum()) * scaling.origin,
        waste=waste,
    )
    return problem, scaling, goal


def shortfall_goal(instance: Instance, problem: Problem) -> Goal:
    """Return the goal under which each task pays its weight for the energy that it misses."""
    cost = np.zeros(problem.size)
    cost[problem.is_movable] = [task.weight * task.energy for task in instance.tasks]
    cost /= problem.full_work
    positive = cost[cost > 0] if cost.any() else np.ones(1)
    # Costs far apart lie on both sides of 1, so that the LPs' tolerances swallow neither.
    highest = float(positive.max())
    factor = highest / min(float(np.sqrt(highest / positive.min())), _HIGHEST_MISS_COST)
    return Goal.nothing(problem.size)._replace(factor=factor, miss_cost=cost / factor)


def _dent(task: Task, room: float) -> float:
    """Return how far the efficiency lies below a concave one, as a share of its highest rate."""
    points = points_of(task, room)
    return max(dents(points)) / max(rate for _, rate in points)


def _waste(task: Task, tariff: Series, top_usage: float, room: float) -> float:
    """Return the most that the task earns by using more than what gives its highest rate."""
    steps = tariff.between(task.release, task.deadline)
    earnings = sum((end - start) * max(-price, 0.0) for start, end, price in steps)
    return earnings * max(min(task.max_usage, room) - top_usage, 0.0)
