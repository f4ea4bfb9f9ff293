"""Double justification: ends tasks sooner, in a schedule that stays valid throughout.

First each task in turn, the least urgent first, is taken out and put back as late as the others
allow. That clears the early hours. Then each is put back as early as it can be, the most urgent
first. The first pass is the second with time running backwards.

For example, let a and b each need the whole capacity for 1 h between 0 and 3 h, and let b be the
more urgent. From a at 0 h and b at 1 h, the first pass moves a to 2 h. The second then moves b to
0 h, and a to 1 h.
"""

from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices, load_profile
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_EFFORT_PER_TASK: Final = 20_000
_EFFORT_PER_SLICE: Final = 10
"""Putting a task back counts a fixed effort, and some more for each slice of its window."""


class _Placement(NamedTuple):
    """One task's run: it has ``usages[k]`` from ``times[k]`` to ``times[k + 1]``."""

    times: Floats
    usages: Floats


def justify(problem: Problem, plan: Plan, order: Indices, solver: Solver) -> Plan:
    """Return a plan in which the tasks that come first in `order` end early.

    The plan must be sorted by task. Tasks that `order` leaves out stay where they are.
    """
    mirrored = problem._replace(release=-problem.deadline, deadline=-problem.release)
    late = _justify_left(mirrored, _backwards(plan), order[::-1], solver)
    return _justify_left(problem, _backwards(late), order, solver)


def _backwards(plan: Plan) -> Plan:
    """Return the plan with time running backwards."""
    rows = np.lexsort((-plan.end, -plan.start, plan.task))  # scaling can leave a sliver empty
    return Plan(plan.task[rows], -plan.end[rows], -plan.start[rows], plan.usage[rows])


def _justify_left(problem: Problem, plan: Plan, order: Indices, solver: Solver) -> Plan:
    """Put each task back as early as it can be."""
    placements = _placements_of(plan, problem.size)
    profile = _FreeCapacity(problem, _joined(placements))
    for task in order.tolist():
        profile.give_back(placements[task])
        cuts, free = profile.between(problem.release[task], problem.deadline[task])
        soonest = _soonest(problem, task, cuts, free)
        if soonest is not None:  # rounding can hide even the place that the task came from
            placements[task] = soonest
            profile.cut_at(soonest.times[-1])
        profile.take(placements[task])
        solver.spend(_EFFORT_PER_TASK + _EFFORT_PER_SLICE * len(free))
    return _joined(placements)


def _placements_of(plan: Plan, size: int) -> list[_Placement]:
    return [
        _Placement(np.append(plan.start[first:stop], plan.end[stop - 1]), plan.usage[first:stop])
        for first, stop in pairwise(plan.first_segments(size))
    ]


def _joined(placements: list[_Placement]) -> Plan:
    segment_counts = [len(each.usages) for each in placements]
    return Plan(
        task=np.repeat(np.arange(len(placements)), segment_counts),
        start=np.concatenate([each.times[:-1] for each in placements]),
        end=np.concatenate([each.times[1:] for each in placements]),
        usage=np.concatenate([each.usages for each in placements]),
    )


class _FreeCapacity:
    """What a plan leaves free in each slice. Every date, start and end is a cut."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        times = problem.release, problem.deadline, plan.start, plan.end
        self._cuts = np.unique(np.concatenate(times))
        self._free = 1 - load_profile(self._cuts, plan.start, plan.end, plan.usage)

    def between(self, start: float, end: float) -> tuple[Floats, Floats]:
        """Return the cuts from one to another, and the free capacity between them."""
        first, last = np.searchsorted(self._cuts, (start, end))
        return self._cuts[first : last + 1], self._free[first:last]

    def cut_at(self, time: float) -> None:
        place = int(np.searchsorted(self._cuts, time))
        if self._cuts[place] > time:
            self._cuts = np.insert(self._cuts, place, time)
            self._free = np.insert(self._free, place, self._free[place - 1])

    def take(self, placement: _Placement) -> None:
        self._add(placement.times, -placement.usages)

    def give_back(self, placement: _Placement) -> None:
        self._add(placement.times, placement.usages)

    def _add(self, times: Floats, amounts: Floats) -> None:
        places = np.searchsorted(self._cuts, times)
        self._free[places[0] : places[-1]] += amounts.repeat(np.diff(places))


def _soonest(problem: Problem, task: int, cuts: Floats, free: Floats) -> _Placement | None:
    """Run the task as fast as it may, in the first unbroken run of slices that holds its work."""
    min_usage, least_on = problem.min_usage[task], problem.least_on[task]
    due = problem.full_work[task]
    length = np.diff(cuts)
    is_instant = length <= problem.instant  # which never interrupts a task, however full it is
    has_room = (free >= min_usage - tolerances.CAPACITY_MARGIN) | is_instant
    usage = free.clip(least_on, problem.top_usage[task])
    if least_on > min_usage:  # it may pause
        usage[free < least_on - tolerances.CAPACITY_MARGIN] = 0.0
    rate = problem.true_rate(np.full(len(free), task), usage)

    # Work counts anew after each slice without room. A pause needs none.
    total = np.cumsum(np.where(has_room, rate * length, 0.0))
    lost = np.maximum.accumulate(np.where(has_room, 0.0, total))
    done = total - lost
    served = np.flatnonzero(done >= due * (1 - tolerances.INSTANT))
    if not len(served):
        return None

    last = served[0]
    without_room = np.flatnonzero(~has_room[:last])
    first = without_room[-1] + 1 if len(without_room) else 0
    surplus = max(done[last] - due, 0)
    end = cuts[last + 1] - surplus / rate[last]
    begins_segment = np.append(True, np.diff(usage[first : last + 1]) != 0)
    changes = first + np.flatnonzero(begins_segment)
    return _Placement(np.append(cuts[changes], end), usage[changes])
