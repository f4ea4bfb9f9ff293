"""Reduced-cost fixing: what the flow LP's duals prove about a node.

Take any multipliers ``u >= 0`` on the tasks' work and any dual prices ``p(t) >= 0`` on the
resource. While it is on, a task earns at most ``h(t) = max(u * f(b) - p(t) * b)`` over its usages
`b`. In every schedule, the tasks' earnings plus what the whole capacity costs at those prices
cover all work, valued at its multipliers::

    sum(integral of h from start to end) + integral of p >= sum(u * work)

The *margin* is the left side less the right, with each task at its best start and end. A negative
margin refutes the node, and no start or end may lose more than the margin. For example, if the
margin is 1 and a task earns 2 an hour from its earliest start on, it must start within half an
hour of that.

This holds for any multipliers and dual prices, so an error in the LP can weaken the test, but never
make it wrong.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_HUGE_DUAL: Final = 1e30
"""Sums and products of smaller duals stay far from overflow."""

# The rows of one task's table. It has a column for each cut in its window, and for each bound.
TIME: Final = 0
EARNED: Final = 1  # from the earliest start until this time
_IF_START: Final = 2  # the most that the task earns if it starts at this time
_IF_END: Final = 3  # and if it ends at this time
_TABLE_ROWS: Final = 4


def usable_duals(duals: Floats) -> Floats:
    """Return the duals with 0 for any that is negative, huge or not a number."""
    return np.where((duals > 0) & (duals < _HUGE_DUAL), duals, 0.0)


def narrow(
    problem: Problem, windows: Windows, cuts: Floats, multipliers: Floats, dual_prices: Floats
) -> float:
    """Return the margin, and narrow the windows in place unless it is negative.

    `dual_prices` hold between consecutive `cuts`. The first and the last extend to cover the
    windows.
    """
    cuts = cuts.copy()
    cuts[0] = min(cuts[0], windows.min())
    cuts[-1] = max(cuts[-1], windows.max())
    table = empty_table(windows, cuts)
    most_earned = np.empty(problem.size)
    return _narrow(
        problem,
        windows,
        cuts,
        usable_duals(multipliers),
        usable_duals(dual_prices),
        table,
        most_earned,
    )


def payments(
    problem: Problem, windows: Windows, cuts: Floats, multipliers: Floats, dual_prices: Floats
) -> Floats:
    """Return a lower bound on each task's payment. The cuts cover the windows.

    It is the task's work times its multiplier, less the most that the task earns.
    """
    table = empty_table(windows, cuts)
    most_earned = np.empty(problem.size)
    _narrow(problem, windows.copy(), cuts, multipliers, dual_prices, table, most_earned)
    return multipliers * problem.work - most_earned


def empty_table(windows: Windows, cuts: Floats) -> Floats:
    bounds_per_task = len(windows)
    return np.empty((_TABLE_ROWS, len(cuts) + bounds_per_task))


@inner_kernel
def _earning(problem: Problem, task: int, multiplier: float, dual_price: float) -> float:
    """Return `h`: the most that the task earns per unit of time while it is on."""
    pieces = problem.efficiency
    earning = multiplier * problem.min_rate[task] - dual_price * problem.min_usage[task]
    for piece in range(pieces.first[task], pieces.first[task + 1]):
        earning += pieces.width[piece] * max(0.0, multiplier * pieces.slope[piece] - dual_price)
    return earning


@inner_kernel
def _tabulate(
    problem: Problem,
    windows: Windows,
    task: int,
    multiplier: float,
    cuts: Floats,
    dual_prices: Floats,
    table: Floats,
) -> int:
    """Write the task's times and earnings into the table, and return how many there are."""
    est, lst, eet, let = windows[:, task]
    table[TIME, 0] = est
    table[EARNED, 0] = 0.0
    count = 1
    time = est
    slice_ = 0
    while time < let:
        while cuts[slice_ + 1] <= time:
            slice_ += 1
        until = min(cuts[slice_ + 1], let)
        if time < lst:
            until = min(until, lst)
        if time < eet:
            until = min(until, eet)
        earned = (until - time) * _earning(problem, task, multiplier, dual_prices[slice_])
        table[TIME, count] = until
        table[EARNED, count] = table[EARNED, count - 1] + earned
        count += 1
        time = until
    return count


@inner_kernel
def tabulate_choices(windows: Windows, task: int, table: Floats, count: int) -> float:
    """Complete a table that has its times and earnings. Return the most that the task earns."""
    lst, eet = windows[LST, task], windows[EET, task]

    # Each end goes with the best start before it.
    at_best_start = np.inf
    most = -np.inf
    for point in range(count):
        if table[TIME, point] <= lst:
            at_best_start = min(at_best_start, table[EARNED, point])
        may_end = table[TIME, point] >= eet
        table[_IF_END, point] = table[EARNED, point] - at_best_start if may_end else -np.inf
        most = max(most, table[_IF_END, point])

    # Each start goes with the best end after it.
    at_best_end = -np.inf
    for point in range(count - 1, -1, -1):
        if table[TIME, point] >= eet:
            at_best_end = max(at_best_end, table[EARNED, point])
        may_start = table[TIME, point] <= lst
        table[_IF_START, point] = at_best_end - table[EARNED, point] if may_start else -np.inf
    return most


@inner_kernel
def _first_reaching(times: Floats, earnings: Floats, needed: float) -> float:
    """Return a time before which the earnings stay below what is needed.

    They are convex between the given times, so they get there no sooner than their chord.
    """
    point = 0
    while point + 1 < len(times) and earnings[point] < needed:
        point += 1
    if point == 0 or earnings[point - 1] == -np.inf:
        return times[point]
    share = (needed - earnings[point - 1]) / (earnings[point] - earnings[point - 1])
    return times[point - 1] + share * (times[point] - times[point - 1])


@inner_kernel
def keep_earning(
    windows: Windows, task: int, table: Floats, count: int, needed: float, noise: float
) -> None:
    """Narrow the task's windows to the starts and ends with which it can earn what is needed."""
    times = table[TIME, :count]
    for row, lower, upper in ((_IF_START, EST, LST), (_IF_END, EET, LET)):
        earnings = table[row, :count]
        earliest = _first_reaching(times, earnings, needed)
        latest = _first_reaching(times[::-1], earnings[::-1], needed)
        windows[lower, task] = max(windows[lower, task], earliest - noise)
        windows[upper, task] = min(windows[upper, task], latest + noise)


@kernel
def _narrow(
    problem: Problem,
    windows: Windows,
    cuts: Floats,
    multipliers: Floats,
    dual_prices: Floats,
    table: Floats,
    most_earned: Floats,
) -> float:
    """Do as `narrow` says, and note the most that each task earns."""
    supply = 0.0
    for slice_, dual_price in enumerate(dual_prices):
        supply += CAPACITY * dual_price * (cuts[slice_ + 1] - cuts[slice_])
    margin = supply
    magnitude = 0.0  # of the terms, whose rounding errors must not refute the node
    for task, multiplier in enumerate(multipliers):
        count = _tabulate(problem, windows, task, multiplier, cuts, dual_prices, table)
        most_earned[task] = tabulate_choices(windows, task, table, count)
        margin += most_earned[task] - multiplier * problem.work[task]
        magnitude += supply + multiplier * (windows[LET, task] - windows[EST, task])
    margin += ROUNDING * magnitude
    if not margin >= 0:  # negative, or not a number
        return margin

    for task, multiplier in enumerate(multipliers):
        count = _tabulate(problem, windows, task, multiplier, cuts, dual_prices, table)
        tabulate_choices(windows, task, table, count)
        keep_earning(windows, task, table, count, most_earned[task] - margin, problem.noise)
    return margin
