"""Minimises a `ThresholdObjective`: the guided search is asked about one limit after another.

A schedule gives a value, and a refuted limit is a bound.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.model.efficiency import upper_hull
from cecsp.model.errors import SolverError
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.model.result import is_below
from cecsp.model.schedule import Schedule, Segment
from cecsp.objectives.kinds import ThresholdObjective
from cecsp.scaled.scaling import can_scale
from cecsp.search.core.bisection import Bisection
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.record import AIM, Record
from cecsp.search.guided.deciding import ask, pose
from cecsp.settings import Settings

_FIRST_BUDGET: Final = 5_000_000  # a twentieth of a second
_BUDGET_PER_TASK: Final = 150_000


def minimise_threshold(
    objective: ThresholdObjective,
    instance: Instance,
    settings: Settings,
    solver: Solver,
    record: Record,
) -> Outcome:
    """Close in on the least value, and leave what is found in the record."""

    def decide(tasks: Sequence[Task], limit: float, budget: float) -> Outcome:
        variant = objective.within(replace(instance, tasks=tasks), limit)
        return ask(pose(variant, settings, solver), budget)

    def offer(schedule: Schedule) -> None:
        if objective.violations(instance, schedule):  # a guess, or on the edge of a tolerance
            return
        value = objective.value(instance, schedule)
        if is_below(value, floor, objective.magnitude(instance, schedule)):
            raise SolverError(
                f"objective={settings.objective} has the floor {floor:.9g}, "
                f"but a schedule has the value {value:.9g}"
            )
        record.take(objective, schedule, value)

    floor, ceiling = objective.floor(instance), objective.ceiling(instance)
    record.raise_bound(floor)
    if not can_scale(objective.within(instance, ceiling)):
        return Refuted("windows")
    offer(_each_alone(without_far_dates(objective.within(instance, ceiling))))
    if not record.schedule:
        outcome = decide(instance.tasks, ceiling, np.inf)
        if isinstance(outcome, Refuted | Undecided):
            return outcome
        offer(outcome)
    if not record.schedule:
        return Undecided()

    bisection = Bisection()
    while not record.is_close_enough:
        assert record.value is not None and record.bound is not None
        allowance = AIM * settings.gap * record.gap_size
        limit = bisection.next_limit(record.bound, record.value, allowance)
        if limit is None:
            solver.spend(0)  # so that the time limit ends even a gap too small to halve
            continue
        tasks = objective.culprits(instance, record.schedule, limit)
        budget = bisection.patience * (_FIRST_BUDGET + _BUDGET_PER_TASK * len(tasks))
        outcome = decide(tasks, limit, budget)
        if isinstance(outcome, Refuted):
            record.raise_bound(limit)
        elif not isinstance(outcome, Undecided):
            offer({**record.schedule, **outcome})
    return record.schedule


def _each_alone(instance: Instance) -> Schedule:
    """Let each task run from its release at the lowest constant usage that will do."""
    schedule = {}
    for task in paced(instance.tasks):
        usages, rates = np.array(task.curve() if task.is_general else upper_hull(task.curve())).T
        usage = float(np.interp(task.energy / (task.deadline - task.release), rates, usages))
        rate = task.rate(usage)
        end = min(task.release + task.energy / rate, task.deadline) if rate else task.deadline
        schedule[task.name] = (Segment(task.release, end, usage),)
    return schedule
