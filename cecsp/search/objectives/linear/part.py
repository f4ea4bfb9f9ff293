"""A part under a `LinearObjective`. Its goal may have capped prices: see `price_cap`."""

from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.model.instance import Instance
from cecsp.model.result import bound_beside
from cecsp.model.schedule import Schedule
from cecsp.objectives.kinds import LinearObjective
from cecsp.scaled.arrays import Floats
from cecsp.scaled.goal import scale_with_goal
from cecsp.scaled.windows import link, root_windows
from cecsp.search.core.context import Context
from cecsp.search.objectives.goal_part import GoalPart
from cecsp.search.objectives.linear.price_cap import CappedPrices, next_cap, snapped
from cecsp.settings import Settings

_NEAR_BOUND: Final = 0.1  # a relative gap


class LinearPart(GoalPart):
    def __init__(
        self,
        objective: LinearObjective,
        instance: Instance,
        settings: Settings,
        solver: Solver,
        price_cap: float = np.inf,
    ) -> None:
        self._objective, self._price_cap = objective, price_cap
        self._capped = CappedPrices(objective, price_cap) if price_cap < np.inf else objective
        self._capped_value = np.inf
        problem, scaling, goal = scale_with_goal(instance, self._capped)
        windows = root_windows(problem)
        link(problem, windows)
        super().__init__(Context(instance, settings, problem, scaling, solver), windows, goal)
        self.bound = goal.as_bound(goal.floor(problem, windows))

    def improve(self, schedule: Schedule) -> None:
        instance = self.context.instance
        own: Schedule = {task.name: schedule[task.name] for task in instance.tasks}
        if self._price_cap < np.inf:
            own = snapped(self._objective, instance, own)
        value = self._objective.value(instance, own)
        if value >= self.value:
            return
        self.schedule, self.value = own, value
        if self._price_cap < np.inf:
            self._capped_value = self._capped.value(instance, own)
        self.magnitude = self._objective.magnitude(instance, own)
        self.raise_bound(self.bound)

    def raise_bound(self, bound: float) -> None:
        instance, highest = self.context.instance, max(self.bound, bound)
        self.bound = bound_beside(instance, self.schedule, self.value, highest, self.magnitude)

    def must_pay_capped_price(self) -> bool:
        """Tell whether the best schedule pays one, and the bound shows that this is no blunder."""
        if self._price_cap == np.inf:
            return False
        capped_value = self._capped_value
        is_near_bound = capped_value - self.bound < _NEAR_BOUND * abs(capped_value)
        return is_near_bound and self.value - capped_value > self.allowance

    def with_higher_cap(self) -> "LinearPart":
        """Return this part anew, with its schedule and its bound."""
        context = self.context
        cap = next_cap(self._objective, context.instance, self._price_cap)
        part = LinearPart(self._objective, context.instance, context.settings, context.solver, cap)
        part.improve(self.schedule)
        part.raise_bound(self.bound)
        return part

    def spans(self) -> Floats:
        """Return the starts and the ends in the best schedule."""
        return self.plan().spans(self.problem.size)
