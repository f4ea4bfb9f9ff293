"""Decides groups of tasks that lie far apart one by one, each on a scale of its own.

On one scale, the rounding of the farthest date would blur the times of all.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Final

from cecsp.model.base_load import covered_time, open_spans
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Schedule
from cecsp.scaled.scaling import can_scale, scale
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, Undecided

Decide = Callable[[Context], Outcome]

_FAR: Final = 1000  # times all the time that windows cover


def decide_apart(decide: Decide, context: Context) -> Outcome:
    """Return what `decide` makes of the whole. A refutation may come without its reason."""
    groups = _far_groups(context.instance)
    if len(groups) == 1:
        return decide(context)
    schedule: Schedule = {}
    for tasks in groups:
        group = replace(context.instance, tasks=tasks)
        if not can_scale(group):
            return Refuted("windows")
        outcome = decide(Context(group, context.settings, *scale(group), context.solver))
        if isinstance(outcome, Refuted):
            return Refuted(outcome.proved_by)
        if not isinstance(outcome, Undecided):
            schedule = {**schedule, **outcome}
    return context.whole_schedule(schedule) or Undecided()


def _far_groups(instance: Instance) -> list[list[Task]]:
    spans, far = open_spans(instance), _FAR * covered_time(instance)
    starts = [start for (_, end), (start, _) in pairwise(spans) if start - end > far]
    groups: list[list[Task]] = [[] for _ in range(len(starts) + 1)]
    for task in instance.tasks:
        groups[bisect_right(starts, task.release)].append(task)
    return groups
