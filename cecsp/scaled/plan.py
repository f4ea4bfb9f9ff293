"""A schedule in the problem's units, before it is checked."""

from typing import NamedTuple

import numpy as np

from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem


class Plan(NamedTuple):
    """Segments, each task's in order of time. They may do surplus work."""

    task: Indices
    start: Floats
    end: Floats
    usage: Floats

    def first_segments(self, size: int) -> Indices:
        """In a plan that is sorted by task, task `i` has the segments ``first[i]:first[i + 1]``."""
        return np.searchsorted(self.task, np.arange(size + 1))

    def spans(self, size: int) -> Floats:
        """Return the tasks' starts and their ends, from a plan that is sorted by task."""
        first = self.first_segments(size)
        return np.array([self.start[first[:-1]], self.end[first[1:] - 1]])

    def with_long_pauses(self, problem: Problem, keeps_ends: bool = False) -> "Plan":
        """Return a plan, sorted by task like this one, in which pauses fill the windows."""
        tasks = np.flatnonzero(problem.may_pause)
        start, end = self.spans(problem.size)[:, tasks]
        idle = np.zeros(len(tasks))
        last_end = end if keeps_ends else np.maximum(problem.deadline[tasks], end)
        before = Plan(tasks, np.minimum(problem.release[tasks], start), start, idle)
        return joined([before, self, Plan(tasks, end, last_end, idle)])


def joined(plans: list[Plan]) -> Plan:
    """Return the segments of all these plans, sorted by task."""
    plan = Plan._make(map(np.concatenate, zip(*plans, strict=True)))
    by_task = np.argsort(plan.task, kind="stable")
    return Plan._make(column[by_task] for column in plan)
