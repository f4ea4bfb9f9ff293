"""Decides an instance: the methods take turns on each part, until one settles it."""

import math
from dataclasses import replace
from typing import Final

from cecsp.model.schedule import Schedule
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.part import Part, split_into_parts
from cecsp.search.core.portfolio import EndOfTurn, Method, load_methods, take_turns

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
    "toll_placing",
)


def search_guided(context: Context, most_work: float = math.inf) -> Outcome:
    """Search until one part is refuted, all have a schedule, or the time or the effort is up.

    `most_work` is an amount of effort, under its released name.
    """
    context.statistics.nodes += 1
    parts = split_into_parts(context)
    if not parts:
        return Refuted("windows")
    schedule: Schedule = {}
    effort_limit = context.solver.effort + most_work
    for part, step in take_turns(parts, METHODS):
        if isinstance(step, Refuted):
            return replace(step, tasks=part.tasks if step.tasks is None else part.tasks[step.tasks])
        if isinstance(step, EndOfTurn):
            if context.solver.effort > effort_limit:
                return Undecided()
            continue
        part.is_settled = True  # an undecided part too: another may yet be refuted
        if not isinstance(step, Undecided):
            schedule = {**schedule, **step}
    return context.whole_schedule(schedule) or Undecided()
