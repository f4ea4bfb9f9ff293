"""Method: column generation at the root for a bound, and diving from it for schedules.

The master LP may let a van charge half from 0 h to 2 h and half from 3 h to 5 h. No schedule can do
that, so the van is *undecided*. A *dive* rounds some undecided tasks, each to one of its spans, and
generates columns again for the rest. Once every task has one span, an LP chooses the usages. If it
finds none that fit, the dive was a *misfit*.
"""

from collections.abc import Generator, Iterator
from copy import copy
from typing import Final

import numpy as np

from cecsp.heuristic.levelling import cut_time
from cecsp.inference.dantzig_wolfe import Master
from cecsp.inference.flow_bound import bound_by_flow
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Indices
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows, intersect
from cecsp.search.core.checking import schedule_of_order, schedules_of_spans
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.linear.part import LinearPart

_FEW_TASKS: Final = 12  # up to here the order LP is quick, and may move a dive's spans too
_LEAST_CROWD: Final = 2.5  # with fewer tasks on at once, dives seldom fit

_FIRST_SLICES: Final = 4  # in a typical task's shortest duration
_MOST_REFINEMENTS: Final = 4  # each may double the slices
# How many times the master is solved: at first, on finer slices, and within a dive.
_FIRST_STEPS: Final = 80
_STEPS_AFTER_REFINING: Final = 10
_STEPS_AFTER_ROUNDING: Final = 4

# The method ends after so many dives in a row without a gain, or after a few misfits in a row.
# Misfits cost more on a large part, so their limit is the second number divided by the tasks.
_MOST_FAILURES: Final = 40
_MISFITS_TIMES_TASKS: Final = 150
# A rounding may raise the bound by this share of the part's allowance. If it costs more, it is
# tried again on fewer tasks, up to so many times in all.
_TOLERATED_LOSS: Final = 0.2
_ROUNDINGS: Final = 3
_REAL_SPREAD: Final = 1e-6  # less is the solver's noise

_Narrowed = Generator[EndOfTurn, None, Master]


def share(part: LinearPart) -> float:
    if part.problem.movable().may_pause.all():  # there is no pause to forbid
        return 0
    return 6 if _suits_diving(part) else 0.5


def _suits_diving(part: LinearPart) -> bool:
    """Dives pay only if the price varies. Else the value turns on times finer than the slices."""
    if part.goal.weighs_ends or not part.goal.surcharge.any():
        return False
    return part.crowd > _LEAST_CROWD or _is_small(part)


def _is_small(part: LinearPart) -> bool:
    return len(part.context.instance.tasks) <= _FEW_TASKS


def steps(part: LinearPart) -> Steps:
    problem, context = part.problem, part.context
    cuts = cut_time(problem, _FIRST_SLICES)
    with context.timing("flow"):
        flow = bound_by_flow(problem, part.windows, part.goal, cuts, context.solver)
        if flow is None:
            return
        root = Master(problem, part.windows, part.goal, flow.cuts, flow.dual_prices, context.solver)
    yield from _generate_columns(part, root, _FIRST_STEPS)
    if not _suits_diving(part):
        return

    most_misfits = 1 + _MISFITS_TIMES_TASKS / len(context.instance.tasks)
    refinements = failures = misfits = 0
    while failures < _MOST_FAILURES and misfits < most_misfits:
        value_before = part.value
        leaf = yield from _dive(part, root)
        if leaf.bound < part.cutoff:
            schedules = _schedules_of_leaf(part, leaf)
            schedule = next(schedules, None)
            misfits = 0 if schedule else misfits + 1
            yield schedule or EndOfTurn()
            yield from schedules
        failures = 0 if part.value < value_before - part.allowance else failures + 1
        if refinements < _MOST_REFINEMENTS and root.refine():
            refinements += 1
            yield from _generate_columns(part, root, _STEPS_AFTER_REFINING)


def _generate_columns(part: LinearPart, root: Master, most_steps: int) -> Steps:
    """The root's bound counts only if the user chose the flow test."""
    for _ in range(most_steps):
        with part.context.timing("flow"):
            has_more = root.step()
        if part.context.uses("flow"):
            part.raise_bound(part.goal.as_bound(root.bound))
        yield EndOfTurn()
        if not has_more:
            return


def _dive(part: LinearPart, master: Master) -> _Narrowed:
    """Round until each task has one span, or no better schedule is left."""
    for _ in range(part.problem.size):  # each round decides a task
        undecided = _undecided_tasks(part.problem, master)
        if master.bound >= part.cutoff or not len(undecided):
            break
        master = yield from _round_some(part, master, undecided)
    return master


def _undecided_tasks(problem: Problem, master: Master) -> Indices:
    """Return the tasks that cannot pause, and whose mix starts or ends in several slices."""
    pool, cuts = master.pool, master.cuts
    spread = np.zeros(len(pool.task))
    for times, means in zip((pool.start, pool.end), master.mean_spans(), strict=True):
        slice_ = np.searchsorted(cuts[1:-1], means)[pool.task]
        spread += np.maximum(cuts[slice_] - times, times - cuts[slice_ + 1]).clip(0)
    is_spread = np.bincount(pool.task, master.shares * spread) > _REAL_SPREAD
    return np.flatnonzero(is_spread & ~problem.may_pause[problem.is_movable])


def _round_some(part: LinearPart, master: Master, undecided: Indices) -> _Narrowed:
    """Round half of these tasks, or fewer if that costs much. Return the best child."""
    tolerated = _TOLERATED_LOSS * part.allowance / part.goal.factor
    children = []
    for attempt in range(_ROUNDINGS):
        child = copy(master)
        count = max(len(undecided) // (2 << attempt), 1)
        with part.context.timing("heuristic"):
            child.narrow(_rounded(master, undecided, count, part.rng))
            for _ in range(_STEPS_AFTER_ROUNDING):
                if not child.step():
                    break
        yield EndOfTurn()
        children.append(child)
        if child.bound <= master.bound + tolerated:
            break
    return min(children, key=lambda child: child.bound)


def _rounded(master: Master, undecided: Indices, count: int, rng: np.random.Generator) -> Windows:
    """Let so many tasks start and end in the slices in which one of their columns does.

    A column with a greater share is likelier to be chosen.
    """
    pool, cuts = master.pool, master.cuts
    scores = master.shares * rng.uniform(size=len(master.shares))
    columns = pool.best_columns(scores)[undecided]
    columns = columns[np.argsort(-scores[columns], kind="stable")[:count]]
    first = np.searchsorted(cuts[1:-1], pool.start[columns], side="right")
    last = np.searchsorted(cuts[1:-1], pool.end[columns])
    slices = np.array([cuts[first], cuts[first + 1], cuts[last], cuts[last + 1]])
    windows, tasks = master.windows.copy(), pool.task[columns]
    windows[:, tasks] = intersect(windows[:, tasks], slices)
    return windows


def _schedules_of_leaf(part: LinearPart, leaf: Master) -> Iterator[Schedule]:
    """Yield schedules with the leaf's spans. In a small part, only their order is kept."""
    problem = part.problem
    spans = np.array([problem.release, problem.deadline])
    spans[:, problem.is_movable] = leaf.mean_spans()
    if not _is_small(part):
        yield from schedules_of_spans(part.context, spans, part.goal)
        return
    with part.context.timing("heuristic"):
        schedule = schedule_of_order(part.context, order_of(*spans), part.goal)
    if schedule:
        yield schedule
