"""A part whose tasks may fall short, with its best schedule so far and its bound."""

from typing import Final

import numpy as np

from cecsp.heuristic.filling import Filler
from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.model.errors import SolverError
from cecsp.model.instance import Instance
from cecsp.model.result import is_below
from cecsp.model.schedule import Schedule, received_energy
from cecsp.objectives.shortfall import OBJECTIVE as SHORTFALL
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.goal import shortfall_goal
from cecsp.scaled.scaling import scale
from cecsp.scaled.windows import root_windows, with_exact_blocks
from cecsp.search.core.checking import checked_schedule, plan_of_schedule
from cecsp.search.core.context import Context
from cecsp.search.objectives.goal_part import GoalPart
from cecsp.settings import Settings

_NEGLIGIBLE: Final = 1e-5  # the LPs may overlook work that costs less to miss
_CRUMB: Final = 1e-8  # a task that gets no more than this share of its energy does not run


class ShortfallPart(GoalPart):
    """Each task pays its `weight` for each unit of energy that it misses."""

    def __init__(self, instance: Instance, settings: Settings, solver: Solver) -> None:
        problem, scaling = scale(instance)
        windows = with_exact_blocks(problem, root_windows(problem))
        context = Context(instance, settings, problem, scaling, solver, may_fall_short=True)
        super().__init__(context, windows, shortfall_goal(instance, problem))
        assert self.goal.miss_cost is not None
        self.miss_cost: Floats = self.goal.miss_cost
        self._value_of_nothing = SHORTFALL.value(instance, {})
        self.bound = 0.0
        self.improve({})

    @property
    def gap_size(self) -> float:
        return max(self.value, tolerances.NEAR_ZERO * self.magnitude)

    def improve(self, schedule: Schedule) -> None:
        """The schedule may leave tasks out."""
        instance, own = self.context.instance, {}
        for task in instance.tasks:
            segments = schedule.get(task.name, ())
            runs = received_energy(task, segments) > _CRUMB * task.energy
            own[task.name] = segments if runs else ()
        if SHORTFALL.value(instance, own) >= self.value:
            return
        schedule = self._topped_up(own)
        self.schedule, self.value = schedule, SHORTFALL.value(instance, schedule)
        # Once all are served, it might rest on a weight far above those that fall short elsewhere.
        self.magnitude = SHORTFALL.magnitude(instance, schedule) if self.value else 0.0
        self.raise_bound(self.bound)

    def raise_bound(self, bound: float) -> None:
        if is_below(self.value, bound, self._value_of_nothing):
            raise SolverError(
                f"the bound {bound:.9g} is above the shortfall {self.value:.9g} of a schedule"
            )
        self.bound = min(max(self.bound, bound), self.value)

    def by_priority(self, keys: Floats) -> Indices:
        """Return the user's tasks: first those that lose most without the resource, then by key."""
        problem = self.problem
        loss = self.miss_cost / problem.resource_per_work
        order = np.lexsort((keys, -np.round(np.log2(loss / loss.max()))))
        return order[problem.is_movable[order]]

    def _topped_up(self, schedule: Schedule) -> Schedule:
        """Give what is free to the tasks whose weight is 0, or nearly so."""
        context, problem = self.context, self.problem
        tasks = self.by_priority(problem.deadline)
        tasks = tasks[self.miss_cost[tasks] < _NEGLIGIBLE]
        if not len(tasks):
            return schedule
        filler = Filler(problem, plan_of_schedule(context, schedule), np.empty(0), context.solver)
        for task in filter(filler.is_short, tasks):
            filler.place(task)
        return checked_schedule(context, filler.plan()) or schedule
