"""Ends late tasks as soon as the others allow. It saves no penalty, but nobody wants to wait."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cecsp.heuristic.justification import justify
from cecsp.lp import Solver, TimeUp
from cecsp.model.instance import Instance
from cecsp.model.result import Result
from cecsp.objectives.kinds import StepObjective
from cecsp.scaled.scaling import can_scale, scale
from cecsp.search.core.checking import checked_schedule, plan_of_schedule
from cecsp.search.core.context import Context
from cecsp.settings import Settings


def left_shifted(
    objective: StepObjective, instance: Instance, result: Result, deadline: float
) -> Result:
    """Return the result with no worse a value. `deadline` is a reading of `time.perf_counter`."""
    if not result.schedule or not result.value or not can_scale(instance):
        return result
    paid = objective.paid(instance, result.schedule)
    late = [number for number, steps in enumerate(paid) if any(amount for _, amount in steps)]
    late.sort(key=lambda number: min(paid[number]))  # the longest overdue goes first
    context = Context(instance, Settings(), *scale(instance), Solver(deadline=deadline))
    with suppress(TimeUp), np.errstate(all="ignore"):
        plan = plan_of_schedule(context, result.schedule)
        plan = justify(context.problem, plan, np.array(late, dtype=np.int64), context.solver)
        if schedule := checked_schedule(context, plan):
            value = objective.value(instance, schedule)
            if value <= result.value:
                return replace(result, schedule=schedule, value=value)
    return result
