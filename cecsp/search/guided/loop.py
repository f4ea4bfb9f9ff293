"""The loop of the guided search: the method that has had least of its share goes next.

Turns are measured in counted work, never by the clock, so that every run is the same.
"""

import heapq
from itertools import product
from typing import Final, NamedTuple

from cecsp.model.schedule import Schedule
from cecsp.search.context import Context
from cecsp.search.guided import (
    annealing,
    counting,
    flow_tree,
    levelling,
    pausing,
    rectangles,
    root_tests,
)
from cecsp.search.guided.method import Method, Pause, Steps
from cecsp.search.guided.part import Part, split_into_parts
from cecsp.search.tree import Outcome, Refuted, Undecided

METHODS: Final[list[Method]] = [
    annealing,
    root_tests,
    flow_tree,
    levelling,
    pausing,
    rectangles,
    counting,
]


class _Turn(NamedTuple):
    due: float
    rank: int
    spent: float
    share: float
    part: Part
    steps: Steps


def search_guided(context: Context) -> Outcome:
    """Search until one part is refuted, all have a schedule, or time is up."""
    context.statistics.nodes = 1
    if not (parts := split_into_parts(context)):
        return Refuted("windows")
    queue = [
        _Turn(0.0, rank, 0.0, share, part, method.steps(part))
        for rank, (part, method) in enumerate(product(parts, METHODS))
        if (share := method.share(part))
    ]
    schedule: Schedule = {}
    while queue:
        turn, before = heapq.heappop(queue), context.solver.work
        step = None if turn.part.is_settled else next(turn.steps, None)
        context.solver.spend(0)
        if isinstance(step, Refuted):
            return step
        if isinstance(step, Pause):
            spent = 0.0 if step.is_gaining else turn.spent + context.solver.work - before
            heapq.heappush(queue, turn._replace(due=(spent + step.ahead) / turn.share, spent=spent))
        elif step is not None:
            turn.part.is_settled = True
            schedule = schedule if isinstance(step, Undecided) else {**schedule, **step}
    return context.whole_schedule(schedule) or Undecided()
