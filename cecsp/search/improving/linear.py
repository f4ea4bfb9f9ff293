"""The objectives `cost` and `completion`. Both are sums, so each part is improved on its own."""

from typing import Final

import numpy as np

from cecsp.lp import TimeUp
from cecsp.model import tolerances
from cecsp.model.schedule import Schedule
from cecsp.scaled.scaling import can_scale
from cecsp.search.core.context import Context
from cecsp.search.core.part import split_into_parts
from cecsp.search.core.portfolio import EndOfTurn, Method
from cecsp.search.core.record import Record
from cecsp.search.core.tree import Outcome, Refuted, Undecided
from cecsp.search.guided.deciding import search_guided, take_turns
from cecsp.search.improving import best_first, left_shifting, order_polishing, price_levelling
from cecsp.search.improving.incumbent import Incumbent
from cecsp.search.improving.milp_leaf import close_leaf

METHODS: Final[list[Method[Incumbent]]] = [
    left_shifting,
    best_first,
    order_polishing,
    price_levelling,
]

_CLOSE: Final = 0.9 * tolerances.OPTIMAL
_LEAST_URGENCY: Final = 0.01
_MILP_SHARE: Final = 0.95  # of the time left, so that its last schedule can still be read


def minimise(context: Context, record: Record) -> Outcome:
    """Find a schedule, and improve it and the bound. What is found is left in the record."""
    settings, solver = context.settings, context.solver
    split = split_into_parts(context)
    if not split or not all(can_scale(part.context.instance) for part in split):
        return Refuted("windows")
    if settings.search == "milp":
        return _by_milp(Incumbent(context.instance, settings, solver), record)
    parts = [Incumbent(part.context.instance, settings, solver) for part in split]
    record.prove(sum(part.bound for part in parts))
    first = search_guided(context)
    if isinstance(first, Refuted | Undecided):
        return first
    for part in parts:
        part.improve(first)
    _update(context, parts, record)
    for part, step in take_turns(parts, METHODS):
        if not isinstance(step, EndOfTurn | Refuted | Undecided) and part.improve(step):
            _update(context, parts, record)
        record.prove(sum(part.bound for part in parts))
        if record.is_optimal:
            return first
        gaps = [each.value - each.bound for each in parts]
        part.is_settled = part.value - part.bound <= 1.05 * part.allowance
        part.urgency = max((part.value - part.bound) / (max(gaps) or 1), _LEAST_URGENCY)
    return Undecided()


def _update(context: Context, parts: list[Incumbent], record: Record) -> None:
    schedule: Schedule = {name: own for part in parts for name, own in part.schedule.items()}
    value, size = sum(part.value for part in parts), sum(abs(part.value) for part in parts)
    if whole := context.whole_schedule(schedule):
        record.improve(whole, value)
    for part in parts:
        part.allowance = _CLOSE * abs(value * part.value) / (size or 1)


def _by_milp(part: Incumbent, record: Record) -> Outcome:
    """Take the root as a leaf."""
    context = part.context
    context.statistics.nodes += 1
    record.prove(part.bound)
    schedules = close_leaf(part, part.windows, _MILP_SHARE)
    try:
        while True:
            if part.improve(next(schedules)):
                _update(context, [part], record)
    except StopIteration as end:
        if end.value == np.inf:
            return Refuted()
        part.prove(end.value)
    record.prove(part.bound)
    if context.solver.check_time() < 2 * (1 - _MILP_SHARE) * context.settings.time_limit:
        raise TimeUp
    return Undecided()
