"""Minimises a `PartialObjective`. It is a sum, so each part is improved and bounded on its own."""

from dataclasses import replace
from functools import partial
from typing import Final

from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.model.base_load import highest_base
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.objectives.kinds import PartialObjective
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import can_run, scale
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.part import split_into_parts
from cecsp.search.core.portfolio import Method, load_methods, take_turns
from cecsp.search.core.record import Record
from cecsp.search.objectives.by_parts import minimise_by_parts
from cecsp.search.objectives.shortfall.part import ShortfallPart
from cecsp.settings import Settings

METHODS: Final[list[Method[ShortfallPart]]] = load_methods(
    "cecsp.search.objectives.shortfall",
    "serving_all",
    "root_flow",
    "filling",
    "tree",
    "polishing",
    "destructive_bound",
)


def minimise_shortfall(
    objective: PartialObjective,
    instance: Instance,
    settings: Settings,
    solver: Solver,
    record: Record,
) -> Outcome:
    """Improve on giving nothing to anyone. What is found is left in the record."""
    if highest_base(instance) > instance.capacity * CAPACITY:
        solver.statistics.nodes = solver.statistics.refuted_windows = 1
        return Refuted()
    record.offer(objective, {})
    tasks, unavoidable = _within_reach(objective, instance)
    record.raise_bound(unavoidable)
    if not tasks:
        return record.schedule or Undecided()
    parts = [ShortfallPart(each, settings, solver) for each in _split(instance, tasks, solver)]
    turns = partial(take_turns, methods=METHODS)
    return minimise_by_parts(objective, parts, turns, record, unavoidable)


def _within_reach(objective: PartialObjective, instance: Instance) -> tuple[list[Task], float]:
    """Return the tasks that can run, and the value of the energy that none could get even alone.

    Each task asks for no more than the rest, and carries the objective's weight as its own.
    """
    tasks, unavoidable, base = [], 0.0, instance.base
    for task, weight in paced(zip(instance.tasks, objective.energy_weights(instance), strict=True)):
        loads = [load for _, _, load in base.between(task.release, task.deadline)]
        room, energy = instance.capacity - min(loads, default=0.0), 0.0
        if room > tolerances.ROUNDING * instance.capacity and can_run(task, room):
            top_rate = max(rate for _, rate in task.curve(room))
            energy = min(task.energy, top_rate * (task.deadline - task.release))
            is_same = (energy, weight) == (task.energy, task.weight)
            tasks.append(task if is_same else replace(task, energy=energy, weight=weight))
        if task.energy - energy > tolerances.CHECK * task.energy:
            unavoidable += weight * (task.energy - energy)
    return tasks, unavoidable


def _split(instance: Instance, tasks: list[Task], solver: Solver) -> list[Instance]:
    whole = without_far_dates(replace(instance, tasks=tasks))
    parts = split_into_parts(Context(whole, Settings(), *scale(whole), solver))
    return [part.context.instance for part in parts if part.problem.is_movable.any()] or [whole]
