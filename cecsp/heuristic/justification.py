"""Double justification: ends tasks sooner, in a schedule that stays valid throughout.

First each task in turn, the least urgent first, is taken out and put back as late as the others
allow. That clears the early hours. Then each is put back as early as it can be, the most urgent
first. The first pass is the second with time running backwards.

For example, let a and b each need the whole capacity for 1 h between 0 and 3 h, and let b be the
more urgent. From a at 0 h and b at 1 h, the first pass moves a to 2 h. The second then moves b to
0 h, and a to 1 h.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.profile import Profile
from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_EFFORT_PER_TASK: Final = 20_000
_EFFORT_PER_SLICE: Final = 10
"""Putting a task back counts a fixed effort, and some more for each slice of its window."""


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
    profile = Profile(problem, plan)
    for task in order.tolist():
        cuts, free = profile.take_out(task)
        # Rounding can hide even the place that the task came from.
        profile.put_back(task, _soonest(problem, task, cuts, free) or profile.plans[task])
        solver.spend(_EFFORT_PER_TASK + _EFFORT_PER_SLICE * len(free))
    return profile.plan()


def _soonest(problem: Problem, task: int, cuts: Floats, free: Floats) -> Plan | None:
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
    starts = cuts[changes]
    return Plan(np.full(len(starts), task), starts, np.append(starts[1:], end), usage[changes])
