"""Method: solve a few neighbouring tasks anew, while the others stay as a base load.

This is a large neighbourhood search. Neighbourhoods grow while they are solved to the end.
"""

from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.model.instance import Instance
from cecsp.scaled.arrays import Floats, Indices, load_profile
from cecsp.scaled.scaling import can_scale
from cecsp.search.core.portfolio import EndOfTurn, Steps, load_methods, take_turns
from cecsp.search.objectives.penalty.part import PenaltyPart

_METHODS: Final = load_methods("cecsp.search.objectives.penalty", "rounding", "hitting_set")

_FEW_TASKS: Final = 50  # up to here, the master MILP of the whole does better
_WAIT: Final = 2  # budgets, in which rounding may find a better start
_FIRST_TASKS: Final = 12
_FEWEST_TASKS: Final = 6
_GROWTH: Final = 1.1
_BUDGETS: Final = 6  # for one neighbourhood
_BLUR: Final = 1.5  # distances are stretched by up to this factor, at random
_EFFORT_PER_CHECKED_TASK: Final = 3000


def share(part: PenaltyPart) -> float:
    size = len(part.context.instance.tasks)
    if size <= _FIRST_TASKS:
        return 0
    return 0.5 if size <= _FEW_TASKS else 2


def steps(part: PenaltyPart) -> Steps:
    context, size = part.context, float(_FIRST_TASKS)
    yield EndOfTurn(_WAIT * part.budget)
    while True:
        context.solver.spend(_EFFORT_PER_CHECKED_TASK * part.problem.size)
        by_task = [part.schedule[task.name] for task in context.instance.tasks]
        spans = np.array([(own[0].start, own[-1].end) for own in by_task])
        instance = _beside_the_others(part, _around_a_paid_step(part, spans, int(size)), spans)
        is_solved = can_scale(instance) and _solve_anew(part, instance)
        size = np.clip(size * _GROWTH if is_solved else size / _GROWTH, _FEWEST_TASKS, len(spans))
        yield EndOfTurn()


def _around_a_paid_step(part: PenaltyPart, spans: Floats, count: int) -> Indices:
    """Return a late task, and those that run nearest to some time at which it should."""
    step = part.rng.choice(np.flatnonzero(part.paid))
    late = part.table.task[step]
    centre = part.rng.uniform(part.context.instance.tasks[late].release, part.table.time[step])
    distance = np.abs(spans - centre).max(axis=1) * part.rng.uniform(1, _BLUR, len(spans))
    return np.union1d(np.argsort(distance, kind="stable")[:count], late)


def _beside_the_others(part: PenaltyPart, tasks: Indices, spans: Floats) -> Instance:
    """Return these tasks, within the time that they now take, above the load of all others."""
    instance = part.context.instance
    start, end = float(spans[tasks, 0].min()), float(spans[tasks, 1].max())
    others = np.setdiff1d(np.flatnonzero((spans[:, 0] < end) & (spans[:, 1] > start)), tasks)
    fixed = [segment for other in others for segment in part.schedule[instance.tasks[other].name]]
    since, until, usage = np.array([*instance.base.between(start, end), *fixed]).T
    since, until = since.clip(start, end), until.clip(start, end)
    cuts = np.union1d(since, until)
    load = load_profile(cuts, since, until, usage).clip(max=instance.capacity)
    free = [
        replace(task, release=max(task.release, start), deadline=min(task.deadline, end))
        for task in (instance.tasks[number] for number in tasks)
    ]
    return Instance(instance.capacity, free, base_load=list(zip(cuts[:-1], load, strict=True)))


def _solve_anew(part: PenaltyPart, instance: Instance) -> bool:
    """Give the part what a short search finds. Tell whether the neighbourhood has no better."""
    context, solver = part.context, part.context.solver
    near = PenaltyPart(instance, part.steps, context.settings, solver)
    near.improve({task.name: part.schedule[task.name] for task in instance.tasks})
    if near.is_close_enough:
        return True
    first, effort_limit = near.schedule, solver.effort + _BUDGETS * near.budget
    for _ in take_turns([near], _METHODS):
        if near.is_close_enough or solver.effort > effort_limit:
            break
    schedule = {**part.schedule, **near.schedule}
    if near.schedule is not first and (whole := context.whole_schedule(schedule)):
        part.improve(whole)
    return near.is_close_enough
