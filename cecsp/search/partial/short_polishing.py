"""Method: anneal the order of events, with each task's weight as its penalty in the order LP.

Each pass goes over the best schedule from left to right, a stretch at a time. A task that does not
run takes part with a length of 0, if its minimum usage fits between two events of its window.
"""

import random
from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.annealing import Annealer
from cecsp.heuristic.list_scheduling import Draft
from cecsp.heuristic.moves import repair
from cecsp.heuristic.stretches import Patchwork, Stretch, draft_of
from cecsp.heuristic.warm_order import Trial
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.plan import Plan, joined
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.search.core.checking import checked_schedule, plan_of, plan_of_schedule
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.order_trials import penalties_of
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.partial.short_part import ShortPart

_FIRST_EVENTS: Final = 20  # in a stretch
_MOST_EVENTS: Final = 80
_FIRST_MOVES: Final = 20  # on a stretch
_GROWTH: Final = 1.25  # of a stretch and its moves, from pass to pass
_MOST_GROWTHS: Final = 20
_MOST_TASKS: Final = 200  # in a stretch: the dense basis grows with the square of this
_MOVES_PER_TURN: Final = 20
_EFFORT_PER_MOVE: Final = 10_000
_EFFORT_PER_PORTION: Final = 500  # of turning a draft into a checked schedule
_SHOW_EVERY: Final = 10  # times that effort
_HEATS: Final = (1, 0.3, 3, 10)  # by turns, as shares of the gap for each task
_COOLING: Final = 0.03  # the share of the heat that is left at the end of a stretch
_ODDS_OF_JOINING: Final = 0.7  # a task of length 0 also stands in the way of some orders


def share(part: ShortPart) -> float:
    return 2 if part.is_crowded else 4


def steps(part: ShortPart) -> Steps:
    rng, runs = random.Random(part.context.settings.seed), count()
    while True:
        yield EndOfTurn(_EFFORT_PER_PORTION * part.problem.size * part.overlap)
        if any(part.schedule.values()) and (start := _draft(part, rng)):
            run = next(runs)
            heat = _HEATS[run % len(_HEATS)] * part.gap / part.goal.factor / part.problem.size
            yield from _one_pass(part, *start, rng, heat, _GROWTH ** min(run, _MOST_GROWTHS))
        else:  # wait for another schedule
            part.context.solver.spend(_EFFORT_PER_MOVE * part.problem.size)


def _one_pass(
    part: ShortPart, tasks: Indices, draft: Draft, rng: random.Random, heat: float, growth: float
) -> Steps:
    context = part.context.select(tasks)
    solver, penalties = context.solver, penalties_of(context.problem, part.goal.select(tasks))
    patchwork = Patchwork(context.problem, draft, solver)
    events = patchwork.stretch_length(int(min(_FIRST_EVENTS * growth, _MOST_EVENTS)))
    moves = int(_FIRST_MOVES * growth)
    effort_to_show = _EFFORT_PER_PORTION * sum(map(len, draft.gaps))
    shown_at = solver.effort
    cover = patchwork.cover(events, rng)
    for positions in cover:
        stretch = patchwork.pose(positions, penalties)
        if len(stretch.tasks) <= _MOST_TASKS:
            with context.timing("heuristic"):
                annealer = Annealer(stretch.orders, stretch.order, rng)
            written = None
            for done in range(0, moves, _MOVES_PER_TURN):
                with context.timing("heuristic"):
                    for _ in range(_MOVES_PER_TURN):
                        annealer.step(heat * _COOLING ** (done / moves))
                    if annealer.best is not written and _can_be_run(stretch, annealer.best):
                        written = annealer.best
                        patchwork.write_back(stretch, written)
                solver.spend(_MOVES_PER_TURN * _EFFORT_PER_MOVE)
                yield EndOfTurn()
        if positions == cover[-1] or solver.effort > shown_at + _SHOW_EVERY * effort_to_show:
            solver.spend(effort_to_show)
            with context.timing("heuristic"):
                schedule = checked_schedule(context, plan_of(patchwork.draft))
            yield schedule or EndOfTurn()
            shown_at = solver.effort


def _can_be_run(stretch: Stretch, trial: Trial) -> bool:
    """Tell whether only the user's tasks miss work, and no date is broken."""
    problem = stretch.orders.problem
    _, task, _, work = stretch.orders.portions(trial)
    missed = (problem.full_work - np.bincount(task, work, problem.size))[~problem.is_movable]
    return stretch.orders.keeps_dates(trial) and bool((missed <= tolerances.INSTANT).all())


def _draft(part: ShortPart, rng: random.Random) -> tuple[Indices, Draft] | None:
    """Return the tasks that take part, and the best schedule as a draft of those.

    If A runs and B does not, the order is "A starts, A ends". B may join any of its three gaps, as
    in "A starts, B starts, B ends, A ends", with both of its events at one time.
    """
    problem, plan = part.problem, plan_of_schedule(part.context, part.schedule)
    idle = np.setdiff1d(np.flatnonzero(problem.may_pause), plan.task)
    plan = joined([plan, _of_no_length(problem, idle, problem.release[idle])])
    running = np.unique(plan.task)
    plan = _numbered(plan).with_long_pauses(problem.select(running))
    spans, usages = plan.spans(len(running)), problem.min_usage[running]
    order = repair(order_of(*spans).tolist(), usages.tolist(), [])
    if not order:
        return None

    edges = np.maximum.accumulate([0.0, *spans.ravel()[order], problem.deadline.max()])
    loads = np.append(0, np.cumsum(np.append(usages, -usages)[order]))
    joining, gaps = _joining(problem, np.setdiff1d(part.tasks, running), edges, loads, rng)
    times = np.maximum(edges[gaps], problem.release[joining])
    plan = joined([plan._replace(task=running[plan.task]), _of_no_length(problem, joining, times)])

    # Gap `k` lies before position `k`, and those who join in one gap go by time.
    tasks = np.union1d(running, joining)
    position, time = np.zeros((2, 2, problem.size))
    position[:, running] = np.argsort(order).reshape(2, -1)
    position[:, joining], time[:, joining] = gaps - 0.5, times
    keys = np.tile(tasks, 2), time[:, tasks].ravel(), position[:, tasks].ravel()
    return tasks, draft_of(problem.select(tasks), _numbered(plan), np.lexsort(keys))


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
