"""Minimises a `LinearObjective`. It is a sum, so each part is improved and bounded on its own."""

from collections.abc import Iterator, Sequence
from typing import Final

import numpy as np

from cecsp.lp import TimeUp
from cecsp.model.schedule import Schedule
from cecsp.objectives.kinds import LinearObjective
from cecsp.scaled.scaling import can_scale
from cecsp.search.core.context import Context
from cecsp.search.core.far_groups import decide_apart
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.part import split_into_parts
from cecsp.search.core.portfolio import Method, load_methods, take_turns
from cecsp.search.core.record import Record
from cecsp.search.guided.deciding import search_guided
from cecsp.search.objectives.by_parts import Turns, minimise_by_parts
from cecsp.search.objectives.linear.milp_leaf import close_leaf
from cecsp.search.objectives.linear.part import LinearPart
from cecsp.search.objectives.linear.price_cap import first_cap

METHODS: Final[list[Method[LinearPart]]] = load_methods(
    "cecsp.search.objectives.linear",
    "justification",
    "tree",
    "price_and_dive",
    "polishing",
    "levelling",
    "placing",
)

_MILP_SHARE: Final = 0.95  # of the time left, so that its last schedule can still be read


def minimise_linear(objective: LinearObjective, context: Context, record: Record) -> Outcome:
    """Find a schedule, and improve it and the bound. What is found is left in the record."""
    settings, solver = context.settings, context.solver
    instances = [part.context.instance for part in split_into_parts(context)]
    if not instances or not all(map(can_scale, instances)):
        return Refuted("windows")
    if settings.search == "milp":
        whole = LinearPart(objective, context.instance, settings, solver)
        return _by_milp(objective, whole, record)
    parts = [
        LinearPart(objective, instance, settings, solver, first_cap(objective, instance))
        for instance in instances
    ]
    record.raise_bound(sum(part.bound for part in parts))
    first = decide_apart(search_guided, context)
    if isinstance(first, Refuted | Undecided):
        return first
    for part in parts:
        part.improve(first)
    while True:
        outcome = minimise_by_parts(objective, parts, _turns, record)
        if record.is_close_enough or not any(part.must_pay_capped_price() for part in parts):
            return outcome
        parts = [part.with_higher_cap() if part.must_pay_capped_price() else part for part in parts]


def _turns(parts: Sequence[LinearPart]) -> Turns[LinearPart]:
    """Let the methods take turns, until a part needs a higher price cap."""
    for part, step in take_turns(parts, METHODS):
        yield part, step
        if part.must_pay_capped_price():
            return


def _by_milp(objective: LinearObjective, part: LinearPart, record: Record) -> Outcome:
    """Take the root as a leaf."""

    def schedules() -> Iterator[Schedule]:
        """Yield the leaf's schedules, and then give its bound to the part."""
        bound = yield from close_leaf(part, part.windows, _MILP_SHARE)
        part.raise_bound(part.goal.as_bound(bound))

    context = part.context
    context.statistics.nodes += 1
    record.raise_bound(part.bound)
    for schedule in schedules():
        part.improve(schedule)
        record.offer(objective, part.schedule)
        part.uncancelled = min(record.gap_size / (part.gap_size or 1), 1.0)
    if part.bound == np.inf:
        return Refuted()
    record.raise_bound(part.bound)
    time_kept_back = (1 - _MILP_SHARE) * context.settings.time_limit
    if context.solver.check_time() < 2 * time_kept_back:
        raise TimeUp  # the MILP has used up its share of the time, and met no other obstacle
    return Undecided()
