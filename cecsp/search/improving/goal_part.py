"""A part with a goal, its best schedule so far, and its bound."""

from typing import Final

import numpy as np

from cecsp.inference.flow_bound import FlowBound
from cecsp.lp import Solver
from cecsp.model.instance import Instance
from cecsp.model.result import bound_beside
from cecsp.model.schedule import Schedule, check
from cecsp.objectives.kinds import LinearObjective
from cecsp.scaled.arrays import Floats
from cecsp.scaled.goal import scale_with_goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.windows import link, root_windows
from cecsp.search.core.checking import plan_of_schedule
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part
from cecsp.search.guided.deciding import forbid_pauses
from cecsp.search.improving.price_cap import CappedPrices, next_cap, snapped
from cecsp.settings import Settings

_NEAR_BOUND: Final = 0.1  # a relative gap


class GoalPart(Part):
    """`value`, `bound` and `allowance` are in the user's units."""

    def __init__(
        self,
        objective: LinearObjective,
        instance: Instance,
        settings: Settings,
        solver: Solver,
        price_cap: float = np.inf,
    ) -> None:
        self._price_cap = price_cap
        self._capped = CappedPrices(objective, price_cap) if price_cap < np.inf else objective
        problem, scaling, self.goal = scale_with_goal(instance, self._capped)
        windows = root_windows(problem)
        link(problem, windows)
        context = Context(instance, settings, problem, scaling, solver)
        super().__init__(context, windows, np.arange(problem.size))
        self._objective = objective
        self.schedule: Schedule = {}
        self.value = np.inf
        self._capped_value = np.inf
        self.magnitude = 0.0
        """The size of the value if none of its terms cancelled."""
        self.bound = self.goal.as_bound(self.goal.floor(problem, windows))
        self.allowance = 0.0
        """The gap that this part may keep, if the whole is to be close enough."""
        self.root: FlowBound | None = None
        """The latest flow at the root, which steers the heuristics."""

    @property
    def gap(self) -> float:
        return self.value - self.bound

    @property
    def cutoff(self) -> float:
        """The value, in the problem's units, that a node must beat to matter."""
        return self.goal.as_cutoff(self.value - self.allowance)

    def improve(self, schedule: Schedule) -> bool:
        """Take a checked schedule of this part's tasks, if it is the best so far."""
        instance = self.context.instance
        own: Schedule = {task.name: schedule[task.name] for task in instance.tasks}
        if self._price_cap < np.inf:
            own = snapped(self._objective, instance, own)
        value = self._objective.value(instance, own)
        if value >= self.value:
            return False
        self.schedule, self.value = own, value
        if self._price_cap < np.inf:
            self._capped_value = self._capped.value(instance, own)
        self.magnitude = self._objective.magnitude(instance, own)
        self.bound = bound_beside(instance, own, value, self.bound, self.magnitude)
        return True

    def raise_bound(self, bound: float) -> None:
        """Take a bound in the problem's units."""
        instance, highest = self.context.instance, max(self.bound, self.goal.as_bound(bound))
        self.bound = bound_beside(instance, self.schedule, self.value, highest, self.magnitude)

    def must_pay_capped_price(self) -> bool:
        """Tell whether the best schedule pays one, and the bound shows that this is no blunder."""
        if self._price_cap == np.inf:
            return False
        capped_value = self._capped_value
        is_near_bound = capped_value - self.bound < _NEAR_BOUND * abs(capped_value)
        return is_near_bound and self.value - capped_value > self.allowance

    def with_higher_cap(self) -> "GoalPart":
        """Return this part anew, with its schedule and its bound."""
        context = self.context
        cap = next_cap(self._objective, context.instance, self._price_cap)
        part = GoalPart(self._objective, context.instance, context.settings, context.solver, cap)
        part.improve(self.schedule)
        part.bound, part.allowance = max(part.bound, self.bound), self.allowance
        return part

    def without_pauses(self) -> "GoalPart | None":
        """Return this part with its pauses forbidden, if it allows some that it has not used."""
        if not self.problem.may_pause.any():
            return None
        context, instance = self.context, forbid_pauses(self.context.instance)
        if check(instance, self.schedule):
            return None
        part = GoalPart(
            self._objective, instance, context.settings, context.solver, self._price_cap
        )
        part.improve(self.schedule)
        return part

    def plan(self) -> Plan:
        """Return the best schedule as a plan, sorted by task."""
        return plan_of_schedule(self.context, self.schedule)

    def spans(self) -> Floats:
        """Return the starts and the ends in the best schedule."""
        return self.plan().spans(self.problem.size)
