"""Method: column generation at the root for a bound, and diving from it for schedules.

A dive pins the start and the end of some tasks whose mix has several spans, generates columns
again, and repeats until every task has one span. An LP then chooses the usages.
"""

from collections.abc import Generator
from copy import copy
from typing import Final

import numpy as np

from cecsp.heuristic.levelling import cut_time
from cecsp.inference.dantzig_wolfe import Master
from cecsp.inference.flow_bound import bound_by_flow
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, pinned
from cecsp.search.core.checking import checked_schedule, schedule_of_order
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.improving.goal_part import GoalPart

_FIRST_SLICES: Final = 4  # in a typical task's shortest duration
_MOST_REFINEMENTS: Final = 4  # each may double the slices
_MOST_FAILURES: Final = 6  # of dives in a row
_FIRST_STEPS: Final = 80
_STEPS_AFTER_REFINING: Final = 10
_STEPS_IN_A_DIVE: Final = 4  # after each rounding
_ROUNDINGS: Final = 3  # are tried if each raises the bound too much
_TOLERATED_LOSS: Final = 0.2  # by one rounding, as a share of the gap that the part may keep
_REAL_SPREAD: Final = 1e-6  # less is the solver's noise
_FEW_TASKS: Final = 12
_MOST_TASKS_IN_ORDER: Final = 40  # with the blocks; the order LP of so many is quick
_EFFORT_PER_CELL: Final = 500


def share(part: GoalPart) -> float:
    return 8 if _suits_diving(part) else 0.5


def _suits_diving(part: GoalPart) -> bool:
    """In other cases the order of events matters more than the slices can tell, and dives fail."""
    is_small = len(part.context.instance.tasks) <= _FEW_TASKS
    return (part.is_crowded or is_small) and not part.goal.weighs_ends


def steps(part: GoalPart) -> Steps:
    problem, context = part.problem, part.context
    cuts = cut_time(problem, _FIRST_SLICES)
    with context.timing("flow"):
        flow = bound_by_flow(problem, part.windows, part.goal, cuts, context.solver)
        if flow is None:
            return
        root = Master(problem, part.windows, part.goal, flow.cuts, flow.tolls, context.solver)
    yield from _generate_columns(part, root, _FIRST_STEPS)
    if not _suits_diving(part):
        return
    refinements = failures = 0
    while failures < _MOST_FAILURES:
        value_before = part.value
        yield from _dive(part, copy(root))
        failures = 0 if part.value < value_before - part.allowance else failures + 1
        if refinements < _MOST_REFINEMENTS and root.refine():
            refinements += 1
            yield from _generate_columns(part, root, _STEPS_AFTER_REFINING)


def _generate_columns(part: GoalPart, root: Master, most_steps: int) -> Steps:
    """The root's bound counts only if the user chose the flow test."""
    for _ in range(most_steps):
        with part.context.timing("flow"):
            has_more = root.step()
        if part.context.uses("flow"):
            part.raise_bound(root.bound)
        yield EndOfTurn()
        if not has_more:
            return


def _dive(part: GoalPart, master: Master) -> Steps:
    while len(undecided := _undecided_tasks(master)):
        master = yield from _round_some(part, master, undecided)
        if master.bound >= part.cutoff:
            return
    with part.context.timing("heuristic"):
        schedule = _schedule_of_spans(part, master.mean_spans())
    yield schedule or EndOfTurn()


def _undecided_tasks(master: Master) -> Indices:
    """Return the tasks whose mix starts in several slices, or ends in several."""
    pool, cuts = master.pool, master.cuts
    spread = np.zeros(len(pool.task))
    for times, means in zip((pool.start, pool.end), master.mean_spans(), strict=True):
        slice_ = np.searchsorted(cuts[1:-1], means)[pool.task]
        spread += np.maximum(cuts[slice_] - times, times - cuts[slice_ + 1]).clip(0)
    return np.flatnonzero(np.bincount(pool.task, master.shares * spread) > _REAL_SPREAD)


def _round_some(
    part: GoalPart, master: Master, undecided: Indices
) -> Generator[EndOfTurn, None, Master]:
    """Pin half of these tasks, or fewer if that costs much. Return the best master that results."""
    tolerated = _TOLERATED_LOSS * part.allowance / part.goal.factor
    children = []
    for attempt in range(_ROUNDINGS):
        child = copy(master)
        count = max(len(undecided) // (2 << attempt), 1)
        with part.context.timing("heuristic"):
            child.narrow(_rounded(master, undecided, count, part.rng))
            for _ in range(_STEPS_IN_A_DIVE):
                if not child.step():
                    break
        yield EndOfTurn()
        children.append(child)
        if child.bound <= master.bound + tolerated:
            break
    return min(children, key=lambda child: child.bound)


def _rounded(master: Master, undecided: Indices, count: int, rng: np.random.Generator) -> Windows:
    """Pin so many tasks to the span of one of their columns. A greater share is likelier to win."""
    pool, windows = master.pool, master.windows.copy()
    scores = master.shares * rng.uniform(size=len(master.shares))
    columns = pool.best_columns(scores)[undecided]
    columns = columns[np.argsort(-scores[columns], kind="stable")[:count]]
    tasks = pool.task[columns]
    windows[EST, tasks] = windows[LST, tasks] = pool.start[columns]
    windows[EET, tasks] = windows[LET, tasks] = pool.end[columns]
    return windows


def _schedule_of_spans(part: GoalPart, own_spans: Floats) -> Schedule | None:
    """Return the best usages for these starts and ends, or with few tasks, for their order."""
    problem, context = part.problem, part.context
    spans = np.array([problem.release, problem.deadline])
    spans[:, problem.is_movable] = own_spans
    if problem.size <= _MOST_TASKS_IN_ORDER:
        return schedule_of_order(context, order_of(*spans), part.goal)
    exact = problem.without_margin()
    flow = bound_by_flow(exact, pinned(spans), part.goal, np.unique(spans), context.solver)
    if flow is None:
        return None
    context.solver.spend(_EFFORT_PER_CELL * len(flow.plan.task))
    return checked_schedule(context, flow.plan)
