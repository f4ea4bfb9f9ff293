"""A bound on the value of every schedule whose events come in one order.

Give each task's work a weight ``u >= 0``. In each gap between events, the best pattern then earns
its weighted work less what it pays. A schedule's value is at least the weighted work that is due,
plus its weighted ends, less those earnings for each gap's length. That is linear in the times, so
it is least with each event at one of the windows' bounds. It holds for any weights.
"""

from collections.abc import Iterator

import numpy as np

from cecsp.inference.reduced_costs import usable
from cecsp.kernels import kernel
from cecsp.lp.pricing import SCRATCH_ROWS, fill
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.blocks import successors
from cecsp.scaled.curves import ON, STATES, Curves, curves_of
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import Windows, event_bounds


class OrderBound:
    """Bounds orders within these windows, for a goal without negative prices."""

    def __init__(self, problem: Problem, goal: Goal, windows: Windows) -> None:
        curves = curves_of(problem, CAPACITY, depth=0)
        self._curves = curves._replace(price=goal.price, surcharge=goal.surcharge)
        self._problem, self._weight = problem, goal.weight
        lower, upper = event_bounds(windows)
        self._bounds = np.array([lower - problem.noise, upper + problem.noise])
        self._dates = np.unique(self._bounds)
        # The patterns pay for the blocks too.
        self._base = float(
            ~problem.is_movable * problem.least_resource @ (goal.price + goal.surcharge)
        )
        self._members = np.empty(problem.size, dtype=np.int64)
        self._scratch = np.empty((SCRATCH_ROWS + 1, max(problem.size, len(self._dates))))

    def __call__(self, order: Indices, weights: Floats) -> float:
        weights, problem = usable(weights), self._problem
        times = self._dates, self._bounds
        room = self._members, self._scratch
        least = _least(self._curves, order, weights, self._weight, *times, *room)
        size = (weights.sum() + self._weight.sum() + self._base + 1) * self._dates[-1]
        return float(least + weights @ problem.work - self._base - ROUNDING * size * len(order))


@kernel
def _least(
    curves: Curves,
    order: Indices,
    weights: Floats,
    end_weights: Floats,
    dates: Floats,
    bounds: Floats,
    members: Indices,
    scratch: Floats,
) -> float:
    """`least[k]` is the least sum so far, if the latest event is no later than the date `k`."""
    least, tasks, count, earning = scratch[SCRATCH_ROWS], len(weights), 0, 0.0
    for place in range(len(dates)):
        least[place] = 0.0
    for event in order:
        slope = -earning
        if event < tasks:
            members[count], count = STATES * event + ON, count + 1
        else:
            slope, count = slope + end_weights[event - tasks], count - 1
            for place in range(count):
                if members[place] // STATES == event - tasks:
                    members[place] = members[count]
        earning = fill(curves, members[:count], weights, scratch)[0]
        if earning == -np.inf:  # the minimum usages do not fit
            return np.inf
        lowest = np.inf
        for place, date in enumerate(dates):
            if bounds[0, event] <= date <= bounds[1, event]:
                lowest = min(lowest, least[place] + (slope + earning) * date)
            least[place] = lowest
    return least[len(dates) - 1]


def orders_within(problem: Problem, windows: Windows) -> Iterator[tuple[int, ...] | None]:
    """Yield every order that the windows and minimum usages allow, and None at each dead end.

    At one time ends come first, so no event needs to stand between two blocks that touch.
    """
    size, usage, work = problem.size, problem.min_usage.tolist(), problem.work.tolist()
    lower, upper = (bound.tolist() for bound in event_bounds(windows))
    follower = {size + block: following for block, following in successors(problem).items()}
    bound_to_follow, slack = set(follower.values()), 4 * problem.noise

    def extend(
        order: tuple[int, ...], soonest: dict[int, float], now: float, load: float
    ) -> Iterator[tuple[int, ...] | None]:
        """`soonest` has the earliest time of each event that may come next."""
        if not soonest:
            yield order
            return
        limit, is_stuck = min(upper[event] for event in soonest) + slack, True
        forced = follower.get(order[-1]) if order else None
        for event in soonest if forced is None else [forced]:
            time, task = max(now, soonest[event]), event % size
            after = load + (usage[task] if event < size else -usage[task])
            if time > limit or after > CAPACITY or (event in bound_to_follow and forced is None):
                continue
            rest = {other: when for other, when in soonest.items() if other != event}
            if event < size:
                rest[event + size] = max(lower[event + size], time + work[task] - slack)
            is_stuck = False
            yield from extend((*order, event), rest, time, after)
        if is_stuck:
            yield None

    return extend((), dict(enumerate(lower[:size])), -np.inf, 0.0)
