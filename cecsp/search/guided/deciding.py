"""The loop of the guided search: the method that has had least of its share goes next.

Turns are measured in counted work, never by the clock, so that every run is the same.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Final, NamedTuple, TypeVar

from cecsp.model.schedule import Schedule
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part, split_into_parts
from cecsp.search.core.portfolio import EndOfTurn, Method, Steps
from cecsp.search.core.tree import Outcome, Refuted, Undecided
from cecsp.search.guided import (
    counting_bound,
    flow_tree,
    load_levelling,
    order_annealing,
    preemptive_bound,
    rectangle_packing,
    root_tests,
)

SomePart = TypeVar("SomePart", bound=Part)

METHODS: Final[list[Method[Part]]] = [
    order_annealing,
    root_tests,
    flow_tree,
    load_levelling,
    preemptive_bound,
    rectangle_packing,
    counting_bound,
]


class _Turn(NamedTuple):
    due: float
    rank: int
    spent: float
    share: float
    part: Part
    steps: Steps


def search_guided(context: Context, most_effort: float = math.inf) -> Outcome:
    """Search until one part is refuted, all have a schedule, or the time or the work is up."""
    context.statistics.nodes += 1
    if not (parts := split_into_parts(context)):
        return Refuted("windows")
    schedule: Schedule = {}
    most_effort += context.solver.effort
    for part, step in take_turns(parts, METHODS):
        if isinstance(step, Refuted):
            return step
        if not isinstance(step, EndOfTurn):
            part.is_settled = True
            schedule = schedule if isinstance(step, Undecided) else {**schedule, **step}
        elif context.solver.effort > most_effort:
            return Undecided()
    return context.whole_schedule(schedule) or Undecided()


def take_turns(
    parts: Sequence[SomePart], methods: Sequence[Method[SomePart]]
) -> Iterator[tuple[SomePart, EndOfTurn | Outcome]]:
    """Yield each step of each method, until every part is settled or its methods have ended."""
    queue = [
        _Turn(0.0, rank, 0.0, share, part, method.steps(part))
        for rank, (part, method) in enumerate(product(parts, methods))
        if (share := method.share(part))
    ]
    while queue:
        turn = heapq.heappop(queue)
        solver = turn.part.context.solver
        before = solver.effort
        if turn.part.is_settled or (step := next(turn.steps, None)) is None:
            continue
        yield parts[turn.rank // len(methods)], step
        solver.spend(0)
        pause = step if isinstance(step, EndOfTurn) else EndOfTurn()
        work = (solver.effort - before) / turn.part.urgency
        spent = 0.0 if pause.is_gaining else turn.spent + work
        heapq.heappush(queue, turn._replace(due=(spent + pause.ahead) / turn.share, spent=spent))
