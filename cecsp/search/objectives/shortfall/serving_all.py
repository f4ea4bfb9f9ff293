"""Method: the guided search for a schedule in which no task falls short.

It gets most of the effort, until it is refuted or the part has a bound above 0.
"""

from dataclasses import replace

from cecsp.search.core.outcome import Refuted
from cecsp.search.core.portfolio import Steps
from cecsp.search.guided.deciding import guided_steps
from cecsp.search.objectives.shortfall.destructive_bound import reduced_steps
from cecsp.search.objectives.shortfall.part import ShortfallPart


def share(part: ShortfallPart) -> float:
    return 16


def steps(part: ShortfallPart) -> Steps:
    for step in guided_steps(replace(part.context, may_fall_short=False)):
        yield step
        if part.bound > 0:
            return
    has_weightless = not all(task.weight for task in part.context.instance.tasks)
    if isinstance(step, Refuted) and has_weightless:
        for step in reduced_steps(part, limit=0.0):
            yield step
            if part.bound > 0:
                return
