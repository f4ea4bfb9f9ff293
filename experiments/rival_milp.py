"""A time-indexed MILP on steps of 5 minutes, as charging planners write it. Times are in hours.

Each task has a usage in each step of its window and, if it has a minimum usage, a switch that
goes on only once. A window's first and last steps may be partial, and the last step of a span is
cut short when the energy is met: both only help the model.
"""

import math
import time
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import highspy
import numpy as np

from cecsp import Instance, Result, Segment, Status, Task
from cecsp.model.efficiency import restrict

STEPS_PER_HOUR = 12
TOO_COARSE = "no schedule on these steps, which proves nothing in continuous time"


class _Step(NamedTuple):
    """A step of one task's window, with the columns of its usage and its switch."""

    number: int
    start: float
    end: float
    usage: int
    switch: int


class _Model:
    """Columns from 0 up to a bound, and rows with an upper bound."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-7)  # within what `check` forgives
        self.integers: list[int] = []

    def column(self, upper: float, lower: float = 0, integer: bool = False) -> int:
        self.highs.addVar(lower, upper)
        column = self.highs.getNumCol() - 1
        if integer:
            self.integers.append(column)
        return column

    def at_most(self, bound: float, terms: dict[int, float]) -> None:
        self.highs.addRow(-math.inf, bound, len(terms), [*terms], [*terms.values()])

    def run(self, seconds: float) -> highspy.HighsModelStatus:
        kinds = np.full(len(self.integers), int(highspy.HighsVarType.kInteger), dtype=np.uint8)
        self.highs.changeColsIntegrality(len(kinds), self.integers, kinds)
        self.highs.setOptionValue("time_limit", max(seconds, 0.0))
        if self.highs.run() == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS failed on the time-indexed model")
        return self.highs.getModelStatus()


def time_indexed(instance: Instance, time_limit: float) -> Result:
    """Build the model and solve it. With no solution it is `unknown`, and says `TOO_COARSE`."""
    began, model = time.perf_counter(), _Model()
    steps_by_task = [_add_task(model, task) for task in instance.tasks]
    loads: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for steps in steps_by_task:
        for step in steps:
            loads[step.number][step.usage] = 1
    for load in loads.values():
        model.at_most(instance.capacity, load)
    answer = model.run(time_limit - (time.perf_counter() - began))
    seconds = time.perf_counter() - began
    if answer != highspy.HighsModelStatus.kOptimal:
        message = TOO_COARSE if answer == highspy.HighsModelStatus.kInfeasible else None
        return Result(instance.name, Status.UNKNOWN, seconds, message=message)
    values = model.highs.getSolution().col_value
    schedule = {
        task.name: _segments(task, steps, values)
        for task, steps in zip(instance.tasks, steps_by_task, strict=True)
    }
    return Result(instance.name, Status.FEASIBLE, seconds, schedule)


def _add_task(model: _Model, task: Task) -> list[_Step]:
    steps, shortfall = [], {}
    first = math.floor(task.release * STEPS_PER_HOUR)
    for number in range(first, math.ceil(task.deadline * STEPS_PER_HOUR)):
        start = max(number / STEPS_PER_HOUR, task.release)
        end = min((number + 1) / STEPS_PER_HOUR, task.deadline)
        if end <= start:
            continue
        usage = model.column(task.max_usage)
        if task.min_usage:
            switch = model.column(1, integer=True)
            model.at_most(0, {usage: 1, switch: -task.max_usage})
            model.at_most(0, {usage: -1, switch: task.min_usage})
        else:
            switch = model.column(1, lower=1)
        steps.append(_Step(number, start, end, usage, switch))
        shortfall[_add_rate(model, task, steps[-1])] = start - end
    model.at_most(-task.energy, shortfall)
    if task.min_usage and steps:
        switchings_on = {steps[0].switch: 1.0}
        for before, step in pairwise(steps):
            switched_on = model.column(1)
            model.at_most(0, {step.switch: 1, before.switch: -1, switched_on: -1})
            switchings_on[switched_on] = 1
        model.at_most(1, switchings_on)
    return steps


def _add_rate(model: _Model, task: Task, step: _Step) -> int:
    """Return the column of the energy received per hour."""
    if not task.efficiency:
        return step.usage
    rate = model.column(math.inf)
    model.at_most(0, {rate: 1, step.switch: -task.rate(task.max_usage)})
    for (x0, y0), (x1, y1) in pairwise(restrict(task.efficiency, task.min_usage, task.max_usage)):
        if x1 > x0:
            slope = (y1 - y0) / (x1 - x0)
            model.at_most(0, {rate: 1, step.usage: -slope, step.switch: slope * x0 - y0})
    return rate


def _segments(task: Task, steps: list[_Step], values: list[float]) -> list[Segment]:
    segments, missing = [], task.energy
    for step in steps:
        if values[step.switch] > 0.5 and missing > 1e-9 * task.energy:
            usage = min(max(values[step.usage], task.min_usage), task.max_usage)
            rate = task.rate(usage)
            end = min(step.end, step.start + missing / rate) if rate else step.end
            segments.append(Segment(step.start, end, usage))
            missing -= rate * (end - step.start)
    return segments
