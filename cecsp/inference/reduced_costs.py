"""What the flow LP's duals prove about a node.

Take any worths ``u >= 0`` on the tasks' work and any tolls ``p(t) >= 0`` on the resource. While
it is on, task `i` earns at most ``h(t) = max(u * f(b) - p(t) * b)`` over its usages `b`. In every
schedule, the tasks' earnings plus the toll of the whole capacity cover the weighted work::

    sum(integral of h from start to end) + integral of p >= sum(u * work)

The *margin* is the left side less the right, with each task at its best start and end. A negative
margin refutes the node, and no start or end may lose more than the margin. This holds for any
worths and tolls, so an error in the LP can weaken the test, but never make it wrong.
"""

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp.pricing import SCRATCH_ROWS, best_pattern
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import MAYBE, ON, STATES, Curves
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_TIME, _EARNED, _IF_START, _IF_END = range(4)


def usable(duals: Floats) -> Floats:
    """Return the duals with 0 for any that is negative, huge or not a number."""
    return np.where((duals > 0) & (duals < 1e30), duals, 0.0)


def narrow(
    problem: Problem, windows: Windows, cuts: Floats, worths: Floats, tolls: Floats
) -> float:
    """Return the margin, and narrow the windows in place unless it is negative.

    `tolls` hold between consecutive `cuts`.
    """
    worths, tolls, cuts = usable(worths), usable(tolls), cuts.copy()
    cuts[0], cuts[-1] = min(cuts[0], windows.min()), max(cuts[-1], windows.max())
    points, best = np.empty((4, len(cuts) + 4)), np.empty(problem.size)
    return _narrow(problem, windows, cuts, worths, tolls, points, best)


def payments(
    problem: Problem, windows: Windows, cuts: Floats, worths: Floats, tolls: Floats
) -> Floats:
    """Return each task's weighted work, less the most that it earns. The cuts cover the windows."""
    points, best = np.empty((4, len(cuts) + 4)), np.empty(problem.size)
    _narrow(problem, windows.copy(), cuts, worths, tolls, points, best)
    return worths * problem.work - best


def packing_margin(problem: Problem, curves: Curves, windows: Windows, worths: Floats) -> float:
    """Return the weighted work of each slice's best pattern, less the weighted work that is due.

    This ignores preemption, but sees that minimum usages must fit together. It too refutes the
    node if it is negative.
    """
    worths, members = usable(worths), np.empty(problem.size, dtype=np.int64)
    scratch = np.empty((SCRATCH_ROWS, problem.size))
    most = _most_work(curves, windows, np.unique(windows), worths, problem.noise, members, scratch)
    return most * (1 + ROUNDING * problem.size) - float((worths * problem.work).sum())


@inner_kernel
def list_members(windows: Windows, start: float, end: float, members: Indices) -> int:
    """Write the curves of the tasks that may be on in this slice, and return how many."""
    count = 0
    for task in range(windows.shape[1]):
        if windows[EST, task] < end and windows[LET, task] > start:
            is_on = windows[LST, task] <= start and end <= windows[EET, task]
            members[count] = STATES * task + (ON if is_on else MAYBE)
            count += 1
    return count


@kernel
def _most_work(
    curves: Curves,
    windows: Windows,
    cuts: Floats,
    worths: Floats,
    noise: float,
    members: Indices,
    scratch: Floats,
) -> float:
    total = 0.0
    for where in range(len(cuts) - 1):
        start, end = cuts[where], cuts[where + 1]
        count = list_members(windows, start, end, members)
        worth, _ = best_pattern(curves, members[:count], worths, -np.inf, scratch)
        if worth > -np.inf or end - start > 4 * noise:  # a thinner overload may be rounding
            total += worth * (end - start)
    return total


@inner_kernel
def _earning(problem: Problem, task: int, worth: float, toll: float) -> float:
    pieces = problem.efficiency
    earning = worth * problem.min_rate[task] - toll * problem.min_usage[task]
    for piece in range(pieces.first[task], pieces.first[task + 1]):
        earning += pieces.width[piece] * max(0.0, worth * pieces.slope[piece] - toll)
    return earning


@inner_kernel
def _tabulate(
    problem: Problem,
    windows: Windows,
    task: int,
    worth: float,
    cuts: Floats,
    tolls: Floats,
    points: Floats,
) -> int:
    """List the task's cuts and bounds, and the most it earns by starting or ending at each."""
    est, lst, eet, let = windows[:, task]
    points[_TIME, 0], points[_EARNED, 0] = est, 0.0
    count, time, where = 1, est, 0
    while time < let:
        while cuts[where + 1] <= time:
            where += 1
        until = min(cuts[where + 1], let, lst if time < lst else let, eet if time < eet else let)
        earned = (until - time) * _earning(problem, task, worth, tolls[where])
        points[_TIME, count], points[_EARNED, count] = until, points[_EARNED, count - 1] + earned
        count, time = count + 1, until
    lowest, highest = np.inf, -np.inf
    for point in range(count):
        if points[_TIME, point] <= lst:
            lowest = min(lowest, points[_EARNED, point])
        is_allowed = points[_TIME, point] >= eet
        points[_IF_END, point] = points[_EARNED, point] - lowest if is_allowed else -np.inf
    for point in range(count - 1, -1, -1):
        if points[_TIME, point] >= eet:
            highest = max(highest, points[_EARNED, point])
        is_allowed = points[_TIME, point] <= lst
        points[_IF_START, point] = highest - points[_EARNED, point] if is_allowed else -np.inf
    return count


@inner_kernel
def _first_reaching(times: Floats, earnings: Floats, needed: float) -> float:
    """Earnings are convex between points, so they reach `needed` no sooner than their chord."""
    point = 0
    while point + 1 < len(times) and earnings[point] < needed:
        point += 1
    if point == 0 or earnings[point - 1] == -np.inf:
        return times[point]
    share = (needed - earnings[point - 1]) / (earnings[point] - earnings[point - 1])
    return times[point - 1] + share * (times[point] - times[point - 1])


@kernel
def _narrow(
    problem: Problem,
    windows: Windows,
    cuts: Floats,
    worths: Floats,
    tolls: Floats,
    points: Floats,
    best: Floats,
) -> float:
    margin = magnitude = 0.0
    for where, toll in enumerate(tolls):
        margin += CAPACITY * toll * (cuts[where + 1] - cuts[where])
    supply = margin
    for task, worth in enumerate(worths):
        count = _tabulate(problem, windows, task, worth, cuts, tolls, points)
        best[task] = -np.inf
        for point in range(count):
            best[task] = max(best[task], points[_IF_END, point])
        margin += best[task] - worth * problem.work[task]
        magnitude += supply + worth * (windows[LET, task] - windows[EST, task])
    margin += ROUNDING * magnitude
    if not margin >= 0:
        return margin
    for task, worth in enumerate(worths):
        count = _tabulate(problem, windows, task, worth, cuts, tolls, points)
        times, needed = points[_TIME, :count], best[task] - margin
        for row, low, high in ((_IF_START, EST, LST), (_IF_END, EET, LET)):
            first = _first_reaching(times, points[row, :count], needed)
            last = _first_reaching(times[::-1], points[row, :count][::-1], needed)
            windows[low, task] = max(windows[low, task], first - problem.noise)
            windows[high, task] = min(windows[high, task], last + problem.noise)
    return margin
