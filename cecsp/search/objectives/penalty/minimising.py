"""Minimises a `StepObjective`: each part gets a first schedule, and then the methods take turns."""

import math
from bisect import bisect_right
from dataclasses import replace
from functools import partial
from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.model.base_load import open_spans
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance, Task
from cecsp.objectives.kinds import StepObjective
from cecsp.scaled.scaling import can_scale
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.portfolio import Method, load_methods, take_turns
from cecsp.search.core.record import Record
from cecsp.search.objectives.by_parts import minimise_by_parts
from cecsp.search.objectives.penalty.part import PenaltyPart
from cecsp.settings import Settings

METHODS: Final[list[Method[PenaltyPart]]] = load_methods(
    "cecsp.search.objectives.penalty",
    "splitting",
    "rounding",
    "hitting_set",
    "neighbourhoods",
)

_PATIENCE_GROWTH: Final = 4


def minimise_penalty(
    objective: StepObjective, instance: Instance, settings: Settings, solver: Solver, record: Record
) -> Outcome:
    """Close in on the least value, and leave what is found in the record."""
    near = without_far_dates(instance, keeps_releases=True)
    if not can_scale(near) or not all(map(can_scale, pieces := _independent(near))):
        return Refuted("windows")
    names = [task.name for task in instance.tasks]
    steps = dict(zip(names, objective.steps(instance), strict=True))
    parts = [PenaltyPart(piece, steps, settings, solver) for piece in pieces]
    record.raise_bound(math.fsum(part.bound for part in parts))
    if failure := _find_schedules(parts):
        return failure
    return minimise_by_parts(objective, parts, partial(take_turns, methods=METHODS), record)


def _independent(instance: Instance) -> list[Instance]:
    """Split at the times that no window crosses."""
    starts = [start for start, _ in open_spans(instance)]
    groups: list[list[Task]] = [[] for _ in starts]
    for task in instance.tasks:
        groups[bisect_right(starts, task.release) - 1].append(task)
    return [replace(instance, tasks=tasks) for tasks in groups]


def _find_schedules(parts: list[PenaltyPart]) -> Refuted | Undecided | None:
    """Ask each part to pay no step, and else any, with ever more patience. None means success."""
    solver, patience = parts[0].context.solver, 1.0
    waiting, is_doubtful = parts, False
    while waiting:
        still_waiting = []
        for part in waiting:
            if part.may_pay_nothing:
                part.ask_to_pay_nothing(patience)
            if part.schedule:
                continue
            if len(waiting) == 1 and not part.may_pay_nothing:  # no other question is open
                patience = math.inf
            before = solver.effort
            outcome = part.ask(np.ones(part.table.size, dtype=bool), patience)
            if isinstance(outcome, Refuted):
                return Refuted(outcome.proved_by)
            if isinstance(outcome, Undecided):
                if solver.effort - before > patience * part.budget:
                    still_waiting.append(part)
                else:  # the search has given up, and more effort would not help
                    is_doubtful = True
        waiting, patience = still_waiting, patience * _PATIENCE_GROWTH
    return Undecided() if is_doubtful else None
