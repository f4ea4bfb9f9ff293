"""A Lagrangian bound on the value of every schedule whose events come in one order.

Take any multipliers ``u >= 0`` on the tasks' work. The order tells which tasks are on in each gap
between events, and so what the best pattern earns there; see `lp.pricing`. Then::

    value >= sum(u * work) + sum(weight * end) - sum(gap's length * its earning)

The right side is linear in the events' times. So it is least with each event at one of the
windows' bounds, and dynamic programming along the order finds where. If tasks may fall short, the
bound holds as long as no multiplier is above the cost of missing that work.

Event `i` is the start of task `i`, and event ``n + i`` its end.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Final

import numpy as np

from cecsp.inference.reduced_costs import usable_duals
from cecsp.kernels import kernel
from cecsp.lp.pricing import best_pattern, pricing_scratch
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.blocks import successors
from cecsp.scaled.curves import ON, STATES, Curves, curves_of, general_depth
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import Windows, event_bounds

_TIME_TOLERANCE: Final = 4
"""In multiples of a time's noise. An order that is only this late may be so by rounding alone."""


class OrderBound:
    """Bounds orders within these windows, for a goal without negative prices."""

    def __init__(self, problem: Problem, goal: Goal, windows: Windows) -> None:
        self._problem = problem
        self._weights = goal.weight
        self._highest_multipliers = np.inf if goal.miss_cost is None else goal.miss_cost
        curves = curves_of(problem, CAPACITY, general_depth(problem))
        self._curves = curves._replace(price=goal.price, surcharge=goal.surcharge)
        lower, upper = event_bounds(windows)
        self._lower = lower - problem.noise
        self._upper = upper + problem.noise
        self._dates = np.union1d(self._lower, self._upper)
        self._cost_of_blocks = goal.cost_of_blocks(problem)
        self._least = np.empty(len(self._dates))
        self._members = np.empty(problem.size, dtype=np.int64)
        self._scratch = pricing_scratch(problem.size)

    def __call__(self, order: Indices, multipliers: Floats) -> float:
        """Return the bound. It is infinite if the windows or minimum usages forbid the order."""
        multipliers = np.minimum(usable_duals(multipliers), self._highest_multipliers)
        timed_terms = _least_timed_terms(
            self._curves,
            order,
            multipliers,
            self._weights,
            self._dates,
            self._lower,
            self._upper,
            self._least,
            self._members,
            self._scratch,
        )
        bound = timed_terms + multipliers @ self._problem.work - self._cost_of_blocks
        horizon = self._dates[-1]
        magnitude = (multipliers.sum() + self._weights.sum() + self._cost_of_blocks + 1) * horizon
        return float(bound - ROUNDING * magnitude * len(order))


@kernel
def _least_timed_terms(
    curves: Curves,
    order: Indices,
    multipliers: Floats,
    weights: Floats,
    dates: Floats,
    lower: Floats,
    upper: Floats,
    least: Floats,
    members: Indices,
    scratch: Floats,
) -> float:
    """Return the least sum of the terms that depend on the events' times.

    ``least[k]`` is the least sum so far, if the latest event is no later than ``dates[k]``.
    """
    tasks = len(multipliers)
    for place in range(len(dates)):
        least[place] = 0.0
    count = 0
    earning = 0.0
    for event in order:
        # Delaying the event lengthens the gap before it, and shortens the gap after it.
        slope = -earning
        if event < tasks:
            members[count] = STATES * event + ON
            count += 1
        else:
            task = event - tasks
            slope += weights[task]
            count -= 1
            for place in range(count):
                if members[place] // STATES == task:
                    members[place] = members[count]
        earning, _ = best_pattern(curves, members[:count], multipliers, -np.inf, scratch)
        if earning == -np.inf:  # the minimum usages do not fit
            return np.inf
        slope += earning

        lowest = np.inf
        for place, date in enumerate(dates):
            if lower[event] <= date <= upper[event]:
                lowest = min(lowest, least[place] + slope * date)
            least[place] = lowest
    return least[len(dates) - 1]


def orders_within(problem: Problem, windows: Windows) -> Iterator[tuple[int, ...] | None]:
    """Yield every order that the windows and minimum usages allow, and None at each dead end.

    At one time ends come first, so no event needs to stand between two blocks that touch. Pinned
    events of tasks that may pause change no load, so they are listed in one order only.
    """
    tasks = problem.size
    min_usage, work = problem.min_usage.tolist(), problem.work.tolist()
    lower, upper = (bound.tolist() for bound in event_bounds(windows))
    tolerance = _TIME_TOLERANCE * problem.noise
    start_after = {tasks + block: following for block, following in successors(problem).items()}
    tied_starts = set(start_after.values())
    pausing = np.flatnonzero(np.tile(problem.may_pause, 2)).tolist()
    pinned = sorted((lower[event], event) for event in pausing if lower[event] == upper[event])
    waits_for = {later: event for (_, event), (_, later) in pairwise(pinned)}

    def extend(
        order: tuple[int, ...], soonest: dict[int, float], now: float, load: float
    ) -> Iterator[tuple[int, ...] | None]:
        """`soonest` has the earliest time of each event that may come next."""
        if not soonest:
            yield order
            return
        if order and order[-1] in start_after:
            candidates = [start_after[order[-1]]]
        else:
            candidates = [event for event in soonest if event not in tied_starts]
        latest = min(upper[event] for event in soonest) + tolerance
        is_dead_end = True
        for event in candidates:
            task = event % tasks
            is_start = event < tasks
            time = max(now, soonest[event])
            new_load = load + min_usage[task] if is_start else load - min_usage[task]
            if time > latest or new_load > CAPACITY:
                continue
            if event in waits_for and waits_for[event] not in order:
                continue
            remaining = soonest.copy()
            del remaining[event]
            if is_start:
                end = tasks + task
                remaining[end] = max(lower[end], time + work[task] - tolerance)
            is_dead_end = False
            yield from extend((*order, event), remaining, time, new_load)
        if is_dead_end:
            yield None

    earliest_starts = dict(enumerate(lower[:tasks]))
    return extend((), earliest_starts, now=-np.inf, load=0.0)
