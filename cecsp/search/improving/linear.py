"""Minimises a `LinearObjective`. It is a sum, so each part is improved and bounded on its own."""

from collections.abc import Iterator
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
from cecsp.search.core.portfolio import EndOfTurn, Method, load_methods, take_turns
from cecsp.search.core.record import Record
from cecsp.search.guided.deciding import search_guided
from cecsp.search.improving.goal_part import GoalPart
from cecsp.search.improving.milp_leaf import close_leaf
from cecsp.search.improving.price_cap import first_cap

METHODS: Final[list[Method[GoalPart]]] = load_methods(
    "cecsp.search.improving",
    "left_shifting",
    "best_first",
    "price_and_dive",
    "order_polishing",
    "price_levelling",
    "price_placing",
)

_NEARLY_SETTLED: Final = 1.05  # times a part's allowance, which a bound at the cutoff just misses
_LEAST_URGENCY: Final = 0.01  # so that a part with a small gap still gets turns
_WAIT_PER_TASK: Final = 30_000  # effort between two checks of the whole, some ten times that of one
_MILP_SHARE: Final = 0.95  # of the time left, so that its last schedule can still be read


def minimise_linear(objective: LinearObjective, context: Context, record: Record) -> Outcome:
    """Find a schedule, and improve it and the bound. What is found is left in the record."""
    settings, solver = context.settings, context.solver
    instances = [part.context.instance for part in split_into_parts(context)]
    if not instances or not all(map(can_scale, instances)):
        return Refuted("windows")
    if settings.search == "milp":
        return _by_milp(GoalPart(objective, context.instance, settings, solver), record)
    parts = [
        GoalPart(objective, instance, settings, solver, first_cap(objective, instance))
        for instance in instances
    ]
    record.raise_bound(sum(part.bound for part in parts))
    first = decide_apart(search_guided, context)
    if isinstance(first, Refuted | Undecided):
        return first
    for part in parts:
        part.improve(first)
    _update(context, parts, record)
    while True:
        try:
            _improve(context, parts, record)
        except TimeUp:
            _update(context, parts, record)
            raise
        _update(context, parts, record)
        if record.schedule and record.is_close_enough:
            return record.schedule
        # Where costs cancel, one part's gain shrinks what another was allowed when it settled.
        reopened = [part for part in parts if part.is_settled and not _is_within_allowance(part)]
        if not reopened:
            return Undecided()
        for part in reopened:
            part.is_settled = False


def _is_within_allowance(part: GoalPart) -> bool:
    return part.gap <= _NEARLY_SETTLED * part.allowance


def _improve(context: Context, parts: list[GoalPart], record: Record) -> None:
    """Work on the parts until the record is close enough, or their methods have ended.

    Checking the whole after each gain in one of many parts would take most of the time. So the
    record may lag behind the parts.
    """
    solver = context.solver
    wait = _WAIT_PER_TASK * context.problem.size if len(parts) > 1 else 0
    has_news, updated_at = False, solver.effort
    for part, step in _turns(parts):
        if not isinstance(step, EndOfTurn | Refuted | Undecided) and part.improve(step):
            has_news = True
        if has_news and solver.effort >= updated_at + wait:
            _update(context, parts, record)
            has_news, updated_at = False, solver.effort
        record.raise_bound(sum(each.bound for each in parts))
        if record.is_close_enough:
            return
        part.is_settled = _is_within_allowance(part)
        widest_gap = max(each.gap for each in parts) or 1
        part.urgency = max(part.gap / widest_gap, _LEAST_URGENCY)


def _turns(parts: list[GoalPart]) -> Iterator[tuple[GoalPart, EndOfTurn | Outcome]]:
    """Let the methods take turns. They start again when a part is replaced in the list."""
    turns = _turns_with_restrictions(parts)
    while turn := next(turns, None):
        yield turn
        part, _ = turn
        if part.must_pay_capped_price():
            parts[parts.index(part)] = part.with_higher_cap()
            turns = _turns_with_restrictions(parts)


def _turns_with_restrictions(
    parts: list[GoalPart],
) -> Iterator[tuple[GoalPart, EndOfTurn | Outcome]]:
    """Work on copies without pauses too. Their schedules count for the parts, but no bound does."""
    originals = {copy: part for part in parts if (copy := part.without_pauses())}
    for part, step in take_turns([*parts, *originals], METHODS):
        original = originals.get(part, part)
        yield original, step
        if part is not original:
            if not isinstance(step, EndOfTurn | Refuted | Undecided):
                part.improve(step)
            part.allowance, part.urgency = original.allowance, original.urgency
            part.is_settled = original.is_settled or part.bound >= original.value - part.allowance


def _update(context: Context, parts: list[GoalPart], record: Record) -> None:
    """Record the parts' schedules as one, and share out the gap that it may keep."""
    value = sum(part.value for part in parts)
    magnitude = sum(part.magnitude for part in parts)
    if record.value is None or value < record.value:
        schedule = {name: own for part in parts for name, own in part.schedule.items()}
        if whole := context.whole_schedule(schedule):
            record.improve(whole, value, magnitude)
    for part in parts:
        part.allowance = record.allowance * part.magnitude / (magnitude or 1)


def _by_milp(part: GoalPart, record: Record) -> Outcome:
    """Take the root as a leaf."""

    def schedules() -> Iterator[Schedule]:
        """Yield the leaf's schedules, and then give its bound to the part."""
        bound = yield from close_leaf(part, part.windows, _MILP_SHARE)
        part.raise_bound(bound)

    context = part.context
    context.statistics.nodes += 1
    record.raise_bound(part.bound)
    for schedule in schedules():
        if part.improve(schedule):
            _update(context, [part], record)
    if part.bound == np.inf:
        return Refuted()
    record.raise_bound(part.bound)
    time_kept_back = (1 - _MILP_SHARE) * context.settings.time_limit
    if context.solver.check_time() < 2 * time_kept_back:
        raise TimeUp  # the MILP has used up its share of the time, and met no other obstacle
    return Undecided()
