"""The objective `capacity`: the guided search, asked about one capacity after another.

A schedule's peak is a value, and a refuted capacity is a bound. A question that stays open within
its budget of work is stepped around, and the budget grows.
"""

from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.model.base_load import ample_capacity, lasting_base, open_spans
from cecsp.model.efficiency import restrict, upper_hull
from cecsp.model.instance import MAX_MAGNITUDE, Instance, Task
from cecsp.model.schedule import Schedule, Segment, check, total_load
from cecsp.objectives import OBJECTIVES
from cecsp.scaled.scaling import can_scale, scale
from cecsp.search.core.context import Context
from cecsp.search.core.record import Record
from cecsp.search.core.tree import Outcome, Refuted, Undecided
from cecsp.search.guided import search_guided
from cecsp.settings import Settings

_FIRST_BUDGET: Final = 5_000_000
_BUDGET_PER_TASK: Final = 150_000
_GROWTH: Final = 4
_CLOSE: Final = 0.9 * tolerances.OPTIMAL


def minimise_capacity(
    instance: Instance, settings: Settings, solver: Solver, record: Record
) -> Outcome:
    """Close in on the least capacity, and leave what is found in the record."""

    def ask(tasks: list[Task], capacity: float, budget: float) -> Outcome:
        variant = OBJECTIVES["capacity"].within(replace(instance, tasks=tasks), capacity)
        if not can_scale(variant):
            return Refuted("windows")
        return search_guided(Context(variant, settings, *scale(variant), solver), budget)

    def offer(schedule: Schedule) -> bool:
        peak = OBJECTIVES["capacity"].value(instance, schedule)
        if is_valid := peak <= MAX_MAGNITUDE and not check(
            OBJECTIVES["capacity"].within(instance, peak), schedule
        ):
            record.improve(schedule, peak)
        return is_valid

    loads = [step.usage for step in lasting_base(instance)] or [0.0]
    record.prove(max(*loads, min(loads) + max(task.min_usage for task in instance.tasks)))
    if not can_scale(OBJECTIVES["capacity"].within(instance, ample := ample_capacity(instance))):
        return Refuted("windows")
    if not offer(_each_alone(instance)):
        outcome = ask(list(instance.tasks), ample, np.inf)
        if isinstance(outcome, Refuted | Undecided) or not offer(outcome):
            return outcome if isinstance(outcome, Refuted) else Undecided()
    patience = 1.0
    undecided: list[float] = []
    while not record.is_optimal:
        assert record.schedule and record.value is not None and record.bound is not None
        undecided = [each for each in undecided if record.bound < each < record.value]
        capacity = _next_question(record.bound, record.value, undecided)
        if capacity is None:
            patience, undecided = _GROWTH * patience, []
            solver.spend(0)
            continue
        tasks = _above(instance, record.schedule, capacity)
        outcome = ask(tasks, capacity, patience * (_FIRST_BUDGET + _BUDGET_PER_TASK * len(tasks)))
        if isinstance(outcome, Refuted):
            record.prove(capacity)
        elif not isinstance(outcome, Undecided):
            offer({**record.schedule, **outcome})
        undecided.append(capacity)  # it is forgotten if it now lies outside the gap
    return record.schedule or Undecided()


def _next_question(bound: float, value: float, undecided: list[float]) -> float | None:
    """Halve the range above or below the open questions, unless those span most of the gap."""
    if not undecided:
        middle = min((bound + value) / 2, value - _CLOSE * abs(value))
        return middle if bound < middle < value else None
    low, high = max((max(undecided), value), (bound, min(undecided)), key=lambda r: r[1] - r[0])
    is_worth_it = high - low > max(0.2 * (value - bound), _CLOSE * abs(value) / 2)
    return (low + high) / 2 if is_worth_it and low < (low + high) / 2 < high else None


def _each_alone(instance: Instance) -> Schedule:
    """Let each task run from its release at the lowest constant usage that will do."""
    schedule = {}
    for task in instance.tasks:
        points = task.efficiency or [(0.0, 0.0), (task.max_usage, task.max_usage)]
        usages, rates = np.array(upper_hull(restrict(points, task.min_usage, task.max_usage))).T
        usage = float(np.interp(task.energy / (task.deadline - task.release), rates, usages))
        end = min(task.release + task.energy / (task.rate(usage) or 1), task.deadline)
        schedule[task.name] = (Segment(task.release, end, usage),)
    return schedule


def _above(instance: Instance, schedule: Schedule, capacity: float) -> list[Task]:
    """Return the tasks whose windows are chained to a time when the load exceeds the capacity."""
    starts = [start for start, _ in open_spans(instance)]
    peaks = [(a + b) / 2 for a, b, load in total_load(instance, schedule) if load > capacity]
    spans = set(np.searchsorted(starts, peaks, side="right").tolist())
    own = np.searchsorted(starts, [task.release for task in instance.tasks], side="right").tolist()
    chosen = [task for task, span in zip(instance.tasks, own, strict=True) if span in spans]
    return chosen or list(instance.tasks)
