"""The steps that are worth a choice, as arrays in the user's units.

A kiln needs 2 h. So it pays its step at 1 h in any case, and the one at 9 h never:

>>> from cecsp import Task
>>> from cecsp.scaled.scaling import scale
>>> instance = Instance(5, [Task("kiln", 0, 4, 8, 2, 4)])
>>> table = StepTable(instance, {"kiln": [(3, 5), (1, 2), (9, 7), (3, 1)]}, *scale(instance))
>>> table.floor, table.time.tolist(), table.amount.tolist()
(2.0, [3.0], [6.0])
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from cecsp.model.efficiency import Point
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.model.schedule import Schedule, is_within
from cecsp.model.tolerances import CHECK
from cecsp.scaled.arrays import Flags, Indices
from cecsp.scaled.problem import Problem
from cecsp.scaled.scaling import Scaling

StepsByTask = Mapping[str, Sequence[Point]]
"""Pairs of a time and an amount, under each task's name."""


class StepTable:
    """Steps are sorted by task and then by time. A choice has a flag for each: it is paid."""

    def __init__(
        self, instance: Instance, steps: StepsByTask, problem: Problem, scaling: Scaling
    ) -> None:
        self._instance = instance
        self.floor = 0.0
        """What the tasks pay even alone."""
        tasks, times, amounts = [], [], []
        for number, task in paced(enumerate(instance.tasks)):
            by_time: dict[float, float] = defaultdict(float)
            for time, amount in steps[task.name]:
                if time - task.release <= scaling.time * problem.work[number]:
                    self.floor += amount
                elif amount and time < task.deadline:
                    by_time[time] += amount
            for time, amount in sorted(by_time.items()):
                tasks.append(number)
                times.append(time)
                amounts.append(amount)
        self.task = np.array(tasks, dtype=np.int64)
        self.time = np.array(times, dtype=float)
        self.amount = np.array(amounts, dtype=float)
        self.size = len(tasks)
        self.not_last = np.flatnonzero(self.task[:-1] == self.task[1:])
        """The steps after which their task has another."""
        self.grain = _common_divisor(amounts)
        """What every choice costs is a multiple of this."""
        # Without their penalties, they are quick to copy.
        self._plain = [replace(task, penalties=None) for task in paced(instance.tasks)]
        self._meeting: dict[int, Task] = {}
        self._tolerances = [CHECK * time_scale for time_scale in instance.time_scales()]

    def cost(self, paid: Flags) -> float:
        """Return what a choice adds to the floor."""
        return math.fsum(self.amount[paid])

    def as_bound(self, cost: float) -> float:
        """Return a bound on the choices' cost as one on the value, rounded up to the grain."""
        if 0 < CHECK * cost < self.grain:
            cost = max(cost, self.grain * math.ceil(cost / self.grain - CHECK))
        return self.floor + cost

    def paid_by(self, schedule: Schedule) -> Flags:
        ends = [schedule[task.name][-1].end for task in self._instance.tasks]
        steps = zip(self.task.tolist(), self.time.tolist(), strict=True)
        is_met = [
            is_within(time, ends[task], self._tolerances[task]) for task, time in paced(steps)
        ]
        return ~np.array(is_met, dtype=bool)

    def first_met(self, paid: Flags) -> Indices:
        """Return the first step that each task meets, if it meets any."""
        met = np.flatnonzero(~paid)
        _, first = np.unique(self.task[met], return_index=True)
        return met[first]

    def choice_meeting(self, steps: Indices) -> Flags:
        """Return the dearest choice that meets these steps."""
        deadline = np.full(len(self._instance.tasks), np.inf)
        deadline[self.task[steps]] = self.time[steps]
        return self.time < deadline[self.task]

    def instance_of(self, paid: Flags) -> Instance:
        """Return the instance whose schedules pay no other steps."""
        tasks = list(self._plain)
        for step in paced(self.first_met(paid)):
            number = self.task[step]
            if step not in self._meeting:
                self._meeting[step] = replace(self._plain[number], deadline=float(self.time[step]))
            tasks[number] = self._meeting[step]
        return replace(self._instance, tasks=tasks)


def _common_divisor(amounts: list[float]) -> float:
    """Read the amounts as decimals, without the rounding errors of their sums."""
    fractions = [Fraction(f"{amount:.14g}") for amount in paced(set(amounts))]
    numerator = math.gcd(*(fraction.numerator for fraction in fractions))
    return numerator / math.lcm(*(fraction.denominator for fraction in fractions))
