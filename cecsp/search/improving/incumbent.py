"""A part with a goal, its best schedule so far, and its bound."""

import numpy as np

from cecsp.inference.flow_bound import FlowBound
from cecsp.lp import Solver
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.arrays import Floats
from cecsp.scaled.goal import scale_with_goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.windows import link, root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part
from cecsp.settings import Settings


class Incumbent(Part):
    """`value`, `bound` and `allowance` are in the user's units."""

    def __init__(self, instance: Instance, settings: Settings, solver: Solver) -> None:
        problem, scaling, self.goal = scale_with_goal(instance, OBJECTIVES[settings.objective])
        link(problem, windows := root_windows(problem))
        context = Context(instance, settings, problem, scaling, solver)
        super().__init__(context, windows, np.arange(problem.size))
        self.schedule: Schedule = {}
        self.value, self.bound = np.inf, self.goal.as_bound(self.goal.floor(problem, windows))
        self.allowance = 0.0
        """The gap that this part may keep, if the whole is to count as optimal."""
        self.root: FlowBound | None = None
        """The latest flow at the root, which steers the heuristics."""

    @property
    def cutoff(self) -> float:
        """The value, in the problem's units, that a node must beat to matter."""
        return self.goal.as_cutoff(self.value - self.allowance)

    def improve(self, schedule: Schedule) -> bool:
        """Take a checked schedule of this part's tasks, if it is the best so far."""
        instance = self.context.instance
        own = {task.name: schedule[task.name] for task in instance.tasks}
        value = OBJECTIVES[self.context.settings.objective].value(instance, own)
        if is_better := value < self.value:
            self.schedule, self.value = own, value
        return is_better

    def prove(self, bound: float) -> None:
        """Take a bound in the problem's units."""
        self.bound = min(max(self.bound, self.goal.as_bound(bound)), self.value)

    def plan(self) -> Plan:
        """Return the best schedule as a plan, with the fixed tasks."""
        problem, (origin, unit, room) = self.problem, self.context.scaling
        own = [(task, *each) for task, own in enumerate(self.schedule.values()) for each in own]
        task, start, end, usage = np.array(own).T
        fixed = np.flatnonzero(~problem.is_movable)
        return Plan(
            np.append(task.astype(np.int64), fixed),
            np.append((start - origin) / unit, problem.release[fixed]).clip(0),
            np.append((end - origin) / unit, problem.deadline[fixed]),
            np.append(usage / room, problem.min_usage[fixed]),
        )

    def spans(self) -> Floats:
        """Return the starts and the ends in the best schedule."""
        plan = self.plan()
        first = np.searchsorted(plan.task, np.arange(self.problem.size + 1))
        return np.array([plan.start[first[:-1]], plan.end[first[1:] - 1]])
