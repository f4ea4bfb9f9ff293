"""The resource profile: the capacity that a plan leaves free, as tasks leave it and come back."""

import numpy as np

from cecsp.scaled.arrays import Floats, load_profile
from cecsp.scaled.plan import Plan, joined
from cecsp.scaled.problem import Problem


class Profile:
    """The plan must be sorted by task. Every date, start and end is a cut, like those given."""

    def __init__(self, problem: Problem, plan: Plan, *cuts: Floats) -> None:
        self._problem = problem
        times = *cuts, problem.release, problem.deadline, plan.start, plan.end
        self._cuts = np.unique(np.concatenate(times))
        self._free = 1 - load_profile(self._cuts, plan.start, plan.end, plan.usage)
        first = plan.first_segments(problem.size)
        self.plans = [
            Plan._make(column[first[task] : first[task + 1]] for column in plan)
            for task in range(problem.size)
        ]
        """Each task's own, without holes."""

    def plan(self) -> Plan:
        return joined(self.plans)

    def take_out(self, task: int) -> tuple[Floats, Floats]:
        """Return the cuts of the task's window, and what the others leave free between them."""
        self._add_load(self.plans[task], sign=-1)
        window = self._problem.release[task], self._problem.deadline[task]
        first, last = np.searchsorted(self._cuts, window)
        return self._cuts[first : last + 1], self._free[first:last]

    def put_back(self, task: int, plan: Plan) -> None:
        self.plans[task] = plan
        self._add_load(plan, sign=1)

    def _add_load(self, plan: Plan, sign: int) -> None:
        if not len(plan.task):
            return
        edges = np.append(plan.start, plan.end[-1])
        for time in edges[self._cuts[np.searchsorted(self._cuts, edges)] != edges]:
            place = np.searchsorted(self._cuts, time)
            if self._cuts[place] != time:
                self._cuts = np.insert(self._cuts, place, time)
                self._free = np.insert(self._free, place, self._free[place - 1])
        places = np.searchsorted(self._cuts, edges)
        self._free[places[0] : places[-1]] -= sign * np.repeat(plan.usage, np.diff(places))
