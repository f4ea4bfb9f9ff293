"""Decides an instance: the methods take turns on each part, until one settles it."""

import math
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Final

from cecsp.lp import Solver
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance
from cecsp.model.pacing import paced
from cecsp.model.schedule import Schedule
from cecsp.scaled.scaling import can_scale, scale
from cecsp.search.core.context import Context
from cecsp.search.core.far_groups import decide_apart
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.part import Part, split_into_parts
from cecsp.search.core.portfolio import EndOfTurn, Method, Steps, load_methods, take_turns
from cecsp.settings import Settings

METHODS: Final[list[Method[Part]]] = load_methods(
    "cecsp.search.guided",
    "order_annealing",
    "root_tests",
    "flow_tree",
    "load_levelling",
    "preemptive_bound",
    "rectangle_packing",
    "counting_bound",
    "lane_annealing",
    "placing",
)


def search_guided(context: Context, most_work: float = math.inf) -> Outcome:
    """Search until one part is refuted, all have a schedule, or the time or the effort is up.

    `most_work` is an amount of effort, under its released name.
    """
    steps = guided_steps(context, most_work)
    return next(step for step in steps if not isinstance(step, EndOfTurn))


def pose(variant: Instance, settings: Settings, solver: Solver) -> Context | None:
    """Return a variant of the user's instance as a question, or None if a task cannot run."""
    near = without_far_dates(variant)
    return Context(near, settings, *scale(near), solver) if can_scale(near) else None


def ask(question: Context | None, budget: float) -> Outcome:
    """Decide what `pose` returned, within so much effort."""
    if question is None:
        return Refuted("windows")
    return decide_apart(partial(search_guided, most_work=budget), question)


def guided_steps(context: Context, most_work: float = math.inf) -> Steps:
    """Do `search_guided` in turns. The last step, and no other, is the outcome."""
    outcome = yield from _decide(context, most_work)
    yield outcome


def _decide(context: Context, most_work: float) -> Generator[EndOfTurn, None, Outcome]:
    context.statistics.nodes += 1
    parts = split_into_parts(context)
    if not parts:
        return Refuted("windows")
    schedule: Schedule = {}
    effort_limit = context.solver.effort + most_work
    originals = _restrictions(context, parts)
    for part, step in take_turns([*originals, *parts], METHODS):
        if part in originals and not isinstance(step, EndOfTurn):
            part.is_settled = True
            if isinstance(step, Refuted | Undecided):  # a pause may still help
                continue
            part = originals[part]
        if isinstance(step, Refuted):
            return replace(step, tasks=part.tasks if step.tasks is None else part.tasks[step.tasks])
        if isinstance(step, EndOfTurn):
            if context.solver.effort > effort_limit:
                return Undecided()
            yield EndOfTurn()
            continue
        part.is_settled = True  # an undecided part too: another may yet be refuted
        for restriction, original in originals.items():
            restriction.is_settled |= original is part
        if not isinstance(step, Undecided):
            schedule = {**schedule, **step}
    return context.whole_schedule(schedule) or Undecided()


def _restrictions(context: Context, parts: list[Part]) -> dict[Part, Part]:
    """Map a copy without pauses to each part that allows some. Its schedules have few switches."""
    if context.is_proving or not context.problem.may_pause.any():
        return {}
    tasks = [replace(task, may_pause=False) for task in paced(context.instance.tasks)]
    instance = replace(context.instance, tasks=tasks)
    problem, scaling = scale(instance)
    copies = split_into_parts(replace(context, instance=instance, problem=problem, scaling=scaling))
    return {
        copy: part for copy, part in zip(copies, parts, strict=True) if part.problem.may_pause.any()
    }
