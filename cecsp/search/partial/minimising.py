"""Minimises a `PartialObjective`. It is a sum, so each part is improved and bounded on its own."""

from dataclasses import replace
from typing import Final

from cecsp.lp import Solver, TimeUp
from cecsp.model import tolerances
from cecsp.model.base_load import highest_base
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance, Task
from cecsp.objectives.kinds import PartialObjective
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import can_run, scale
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.part import split_into_parts
from cecsp.search.core.portfolio import EndOfTurn, Method, load_methods, take_turns
from cecsp.search.core.record import Record
from cecsp.search.partial.short_part import ShortPart
from cecsp.settings import Settings

METHODS: Final[list[Method[ShortPart]]] = load_methods(
    "cecsp.search.partial",
    "serving_all",
    "root_flow",
    "toll_filling",
    "short_tree",
    "short_polishing",
    "easing",
)

_LEAST_URGENCY: Final = 0.05  # so that a part with a small gap still gets turns
_WAIT_PER_TASK: Final = 100_000  # effort between two checks of the whole


def minimise_partial(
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
    tasks, unavoidable = _within_reach(objective, instance)
    parts: list[ShortPart] = []

    def update() -> None:
        planned = {name: own for part in parts for name, own in part.schedule.items()}
        schedule = {task.name: planned.get(task.name, ()) for task in instance.tasks}
        record.offer(objective, schedule)
        record.raise_bound(unavoidable + sum(part.bound for part in parts))

    try:
        parts += [ShortPart(each, settings, solver) for each in _split(instance, tasks, solver)]
        for part in parts:
            part.is_settled = not part.value
        update()
        wait = _WAIT_PER_TASK * len(tasks) if len(parts) > 1 else 0
        has_news, updated_at = False, solver.effort
        for part, step in take_turns(parts, METHODS):
            if not isinstance(step, EndOfTurn | Refuted | Undecided):
                has_news |= part.improve(step)
            if has_news and solver.effort >= updated_at + wait:
                update()
                has_news, updated_at = False, solver.effort
            record.raise_bound(unavoidable + sum(each.bound for each in parts))
            # The record's gap would count what is unavoidable, beside which any plan may look good.
            if _is_close_enough(parts, settings.gap):
                break
            part.is_settled = part.gap <= (1 + tolerances.OPTIMAL) * part.allowance
            widest_gap = max(each.gap for each in parts) or 1
            part.urgency = max(part.gap / widest_gap, _LEAST_URGENCY)
    except TimeUp:
        update()
        raise
    update()
    return record.schedule if record.schedule and record.is_close_enough else Undecided()


def _is_close_enough(parts: list[ShortPart], gap: float) -> bool:
    # The magnitude of a part that is served may rest on a weight far above all that fall short.
    short = [part for part in parts if part.value]
    value, magnitude = sum(part.value for part in short), sum(part.magnitude for part in short)
    size = max(value, tolerances.NEAR_ZERO * magnitude)
    return sum(part.gap for part in parts) <= gap * size


def _within_reach(objective: PartialObjective, instance: Instance) -> tuple[list[Task], float]:
    """Return the tasks that can run, and the value of the energy that none could get even alone.

    Each task asks for no more than the rest, and carries the objective's weight as its own.
    """
    tasks, unavoidable, base = [], 0.0, instance.base
    for task, weight in zip(instance.tasks, objective.energy_weights(instance), strict=True):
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
    if not tasks:
        return []
    whole = without_far_dates(replace(instance, tasks=tasks))
    parts = split_into_parts(Context(whole, Settings(), *scale(whole), solver))
    return [part.context.instance for part in parts if part.problem.is_movable.any()] or [whole]
