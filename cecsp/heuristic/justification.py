"""Ends tasks sooner, in a schedule that stays valid throughout.

First each task in turn, the least urgent first, is taken out and put back as late as the others
allow. That clears the early hours. Then each is put back as early as it can be, the most urgent
first.
"""

from itertools import pairwise

import numpy as np

from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_Segments = tuple[Floats, Floats]  # the times, and the usages between them


def justify(problem: Problem, plan: Plan, order: Indices, solver: Solver) -> Plan:
    """Return a plan in which the tasks that come first in `order` end early."""
    late = _push(_mirror(problem), _backwards(plan), order[::-1], solver)
    return _push(problem, _backwards(late), order, solver)


def _mirror(problem: Problem) -> Problem:
    return problem._replace(release=-problem.deadline, deadline=-problem.release)


def _backwards(plan: Plan) -> Plan:
    rows = np.lexsort((-plan.start, plan.task))
    return Plan(plan.task[rows], -plan.end[rows], -plan.start[rows], plan.usage[rows])


def _push(problem: Problem, plan: Plan, order: Indices, solver: Solver) -> Plan:
    """Put each task back as early as it can be."""
    first = np.searchsorted(plan.task, np.arange(problem.size + 1))
    placed = [
        (np.append(plan.start[a:b], plan.end[b - 1]), plan.usage[a:b]) for a, b in pairwise(first)
    ]
    times = np.unique(np.concatenate([problem.release, problem.deadline, plan.start, plan.end]))
    free = np.ones(len(times))
    for segments in placed:
        _take(times, free, segments, 1)
    for task in order.tolist():
        _take(times, free, placed[task], -1)
        begin, stop = np.searchsorted(times, (problem.release[task], problem.deadline[task]))
        if found := _soonest(problem, task, times[begin : stop + 1], free[begin:stop]):
            placed[task], end = found, found[0][-1]
            if times[place := int(np.searchsorted(times, end))] > end:
                times, free = np.insert(times, place, end), np.insert(free, place, free[place - 1])
        _take(times, free, placed[task], 1)
        solver.spend(20_000 + 10 * int(stop - begin))
    return Plan(
        np.repeat(np.arange(problem.size), [len(usages) for _, usages in placed]),
        np.concatenate([edges[:-1] for edges, _ in placed]),
        np.concatenate([edges[1:] for edges, _ in placed]),
        np.concatenate([usages for _, usages in placed]),
    )


def _take(times: Floats, free: Floats, segments: _Segments, sign: int) -> None:
    places = np.searchsorted(times, segments[0])
    free[places[0] : places[-1]] -= sign * segments[1].repeat(np.diff(places))


def _soonest(problem: Problem, task: int, times: Floats, free: Floats) -> _Segments | None:
    """Run the task as fast as it may, in the first unbroken stretch that holds all its work."""
    least, length = problem.min_usage[task], np.diff(times)
    is_instant = length <= 8 * problem.noise
    has_room = (free >= least - tolerances.CAPACITY_MARGIN) | is_instant
    usage = free.clip(least, problem.top_usage[task])
    rate = problem.min_rate[task] + problem.efficiency.rise(np.full(len(free), task), usage - least)
    total = np.cumsum(rate * length * has_room)
    done = total - np.maximum.accumulate(total * ~has_room)
    enough = np.flatnonzero(done >= problem.full_work[task] * (1 - tolerances.INSTANT))
    if not len(enough):
        return None
    last = enough[0]
    begin = np.flatnonzero(~has_room[:last]).max(initial=-1) + 1
    end = times[last + 1] - max(done[last] - problem.full_work[task], 0) / rate[last]
    changes = begin + np.flatnonzero(np.diff(usage[begin : last + 1], prepend=-1.0))
    return np.append(times[changes], end), usage[changes]
