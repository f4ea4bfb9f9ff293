"""From a solver's numbers to a checked schedule in the user's units."""

from itertools import pairwise

import numpy as np

from cecsp.heuristic.list_scheduling import Draft
from cecsp.model import tolerances
from cecsp.model.instance import Task
from cecsp.model.schedule import Schedule, Segment, check
from cecsp.scaled.plan import Plan
from cecsp.search.core.context import Context


def plan_of(draft: Draft) -> Plan:
    """Return the heuristic's draft as a plan."""
    spans = pairwise([0.0, *draft.times])
    rows = [
        (task, start, end, usage)
        for (start, end), gap in zip(spans, draft.gaps, strict=True)
        for task, usage, _ in gap
    ]
    return Plan._make(map(np.array, zip(*rows, strict=True)))


def checked_schedule(context: Context, plan: Plan) -> Schedule | None:
    """Return the plan as a schedule, or None unless that passes the checker."""
    instance, (origin, unit, room) = context.instance, context.scaling
    segments: list[list[Segment]] = [[] for _ in instance.tasks]
    columns = origin + unit * plan.start, origin + unit * plan.end, room * plan.usage
    for index, start, end, usage in np.rec.fromarrays([plan.task, *columns]).tolist():
        if index >= len(segments):  # the checker has the true base load
            continue
        task, own = instance.tasks[index], segments[index]
        usage = min(max(usage, task.min_usage), task.max_usage)
        if own and abs(own[-1].usage - usage) <= tolerances.ROUNDING * usage:
            own[-1] = Segment(own[-1].start, end, own[-1].usage)
        elif end > start and (own or task.rate(usage) > 0):
            own.append(Segment(start, end, usage))
    schedule = {
        task.name: _trim(task, own) for task, own in zip(instance.tasks, segments, strict=True)
    }
    return None if check(instance, schedule) else schedule


def _trim(task: Task, segments: list[Segment]) -> tuple[Segment, ...]:
    """End the task at the moment it has its energy."""
    missing = task.energy
    for count, (start, end, usage) in enumerate(segments):
        rate = task.rate(usage)
        if (end - start) * rate >= missing - tolerances.INSTANT * task.energy:
            end = min(end, start + missing / rate)
            last = [Segment(start, end, usage)] if end > start else []
            return (*segments[:count], *last)
        missing -= (end - start) * rate
    return tuple(segments)
