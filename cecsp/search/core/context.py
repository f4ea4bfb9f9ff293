"""What the parts of one solve share."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Final

from cecsp.lp import Solver
from cecsp.model.instance import Instance
from cecsp.model.result import Statistics
from cecsp.model.schedule import Schedule, faults_of
from cecsp.scaled.arrays import Indices
from cecsp.scaled.problem import Problem
from cecsp.scaled.scaling import Scaling
from cecsp.settings import Settings

_EPSILON_OF_PROOFS: Final = 1e-8  # with no MILP, the tree must split until a test refutes


@dataclass(frozen=True, slots=True)
class Context:
    instance: Instance
    settings: Settings
    problem: Problem
    scaling: Scaling
    solver: Solver
    is_proving: bool = False
    """If true, the search takes only steps that a proof can hold: windows are narrowed by splits
    and links alone, and no MILP settles a leaf."""
    may_fall_short: bool = False
    """If true, a schedule passes the checker with any part of each task's energy."""

    @property
    def statistics(self) -> Statistics:
        return self.solver.statistics

    @property
    def finest(self) -> float:
        """The width, in the problem's time, up to which a range is too fine for floats to halve."""
        return 8 * self.problem.noise

    @property
    def epsilon(self) -> float:
        """The width of a leaf, in the problem's time."""
        if self.is_proving:
            return _EPSILON_OF_PROOFS + self.finest
        return max(self.settings.epsilon / self.scaling.time, self.finest)

    def select(self, tasks: Indices) -> "Context":
        """Return the context of these tasks, given in order. Its effort counts in this solve."""
        own = tasks[self.problem.is_movable[tasks]]
        instance = replace(self.instance, tasks=[self.instance.tasks[task] for task in own])
        return replace(self, instance=instance, problem=self.problem.select(tasks))

    def whole_schedule(self, schedule: Schedule) -> Schedule | None:
        """Return the schedules of all parts as one, or None unless that passes the checker."""
        whole = {task.name: schedule.get(task.name, ()) for task in self.instance.tasks}
        if not faults_of(self.instance, whole, self.may_fall_short):
            return whole
        if whole.keys() <= schedule.keys():  # or a part has offered none
            self.statistics.schedules_rejected += 1
        return None

    def uses(self, test: str) -> bool:
        """Tell whether the user allows this test to refute nodes."""
        return self.settings.test in (test, "both")

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        """Add the time spent to the statistic ``seconds_PART``."""
        name, began = f"seconds_{part}", time.perf_counter()
        try:
            yield
        finally:
            total = getattr(self.statistics, name) + time.perf_counter() - began
            setattr(self.statistics, name, total)
