"""Method: polish the order of events, with each task's weight as the penalty for missed work.

A task that does not run takes part with a length of 0, if its minimum usage fits between two events
of its window. So if A runs and B does not, B may join the order "A starts, A ends" in any of its
three gaps, as in "A starts, B starts, B ends, A ends".
"""

import random
from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.list_scheduling import Draft
from cecsp.heuristic.moves import repair
from cecsp.heuristic.stretches import draft_of
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.plan import Plan, joined
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.order_trials import penalties_of
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.polishing import EFFORT_PER_PORTION, Pass
from cecsp.search.objectives.shortfall.part import ShortfallPart

# Passes stay short, since each takes up the best plan of `filling` anew. With the longer ones of
# `linear.polishing`, the gaps on overloaded charging sites were half as large again.
_FIRST_EVENTS: Final = 20  # in a stretch
_MOST_EVENTS: Final = 80
_FIRST_MOVES: Final = 20  # on a stretch
_GROWTH: Final = 1.25  # of a stretch and its moves, from pass to pass
_MOST_GROWTHS: Final = 20

_EFFORT_OF_WAITING: Final = 10_000  # for each task
_HEATS: Final = (1, 0.3, 3, 10)  # by turns, as shares of the gap for each task
_ODDS_OF_JOINING: Final = 0.7  # a task of length 0 also stands in the way of some orders


def share(part: ShortfallPart) -> float:
    return 2 if part.is_crowded else 4


def steps(part: ShortfallPart) -> Steps:
    rng, runs = random.Random(part.context.settings.seed), count()
    while True:
        yield EndOfTurn(EFFORT_PER_PORTION * part.problem.size * part.overlap)
        if not any(part.schedule.values()) or not (start := _draft(part, rng)):
            part.context.solver.spend(_EFFORT_OF_WAITING * part.problem.size)  # for another plan
            continue
        (tasks, draft), run = start, next(runs)
        context, goal = part.context.select(tasks), part.goal.select(tasks)
        heat = _HEATS[run % len(_HEATS)] * part.gap / goal.factor / part.problem.size
        one_pass = Pass(context, goal, draft, rng, heat)
        growth = _GROWTH ** min(run, _MOST_GROWTHS)
        moves, penalties = int(_FIRST_MOVES * growth), penalties_of(context.problem, goal)
        for positions in one_pass.stretches(int(min(_FIRST_EVENTS * growth, _MOST_EVENTS))):
            yield from one_pass.anneal(positions, moves, penalties)
        yield one_pass.schedule() or EndOfTurn()


def _draft(part: ShortfallPart, rng: random.Random) -> tuple[Indices, Draft] | None:
    """Return the tasks that take part, and the incumbent as a draft of those."""
    problem = part.problem
    running, plan = _running(part)
    spans, usages = plan.spans(len(running)), problem.min_usage[running]
    order = repair(order_of(*spans).tolist(), usages.tolist(), [])
    if not order:
        return None

    gap_edges = np.maximum.accumulate([0.0, *spans.ravel()[order], problem.deadline.max()])
    least_loads = np.append(0, np.cumsum(np.append(usages, -usages)[order]))
    absent = np.setdiff1d(part.tasks, running)
    joining, gaps = _joining(problem, absent, gap_edges, least_loads, rng)
    times = np.maximum(gap_edges[gaps], problem.release[joining])

    tasks = np.union1d(running, joining)
    plan = joined([plan._replace(task=running[plan.task]), _of_no_length(problem, joining, times)])
    whole_order = _with_joining_events(running, order, joining, gaps, times)
    return tasks, draft_of(problem.select(tasks), _numbered(plan), whole_order)


def _running(part: ShortfallPart) -> tuple[Indices, Plan]:
    """Return the tasks that run or may pause, and so are in the order anyway, with their plan."""
    problem, plan = part.problem, part.plan()
    idle = np.setdiff1d(np.flatnonzero(problem.may_pause), plan.task)
    plan = joined([plan, _of_no_length(problem, idle, problem.release[idle])])
    running = np.unique(plan.task)
    return running, _numbered(plan).with_long_pauses(problem.select(running))


def _with_joining_events(
    running: Indices, order: list[int], joining: Indices, gaps: Indices, times: Floats
) -> Indices:
    """Return the order of both kinds of task. Those that join in one gap go by their times."""
    tasks = np.union1d(running, joining)
    position, time = np.zeros((2, 2, tasks.max() + 1))  # of each task's start, and of its end
    position[:, running] = np.argsort(order).reshape(2, -1)
    position[:, joining], time[:, joining] = gaps - 0.5, times  # gap `k` lies before position `k`
    return np.lexsort((np.tile(tasks, 2), time[:, tasks].ravel(), position[:, tasks].ravel()))


def _joining(
    problem: Problem, absent: Indices, edges: Floats, loads: Floats, rng: random.Random
) -> Indices:
    """Draw some absent tasks, and a gap for each, given the gaps' edges and minimum loads."""
    drawn = []
    for task in absent.tolist():
        is_open = (edges[1:] >= problem.release[task]) & (edges[:-1] <= problem.deadline[task])
        gaps = np.flatnonzero(is_open & (loads + problem.min_usage[task] <= CAPACITY))
        if len(gaps) and rng.random() < _ODDS_OF_JOINING:
            drawn.append((task, rng.choice(gaps.tolist())))
    return np.array(drawn, dtype=np.int64).reshape(-1, 2).T


def _of_no_length(problem: Problem, tasks: Indices, times: Floats) -> Plan:
    return Plan(tasks, times, times, problem.min_usage[tasks])


def _numbered(plan: Plan) -> Plan:
    """Number the tasks as in the problem of only those that the plan has."""
    return plan._replace(task=np.unique(plan.task, return_inverse=True)[1])
