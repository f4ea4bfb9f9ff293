"""Best-first search over time windows: the node with the lowest bound comes next."""

import heapq
from collections.abc import Callable, Generator
from itertools import count
from typing import NamedTuple

import numpy as np

from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Floats
from cecsp.scaled.windows import Windows
from cecsp.search.core.order_trials import Order, OrderTrials
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.goal_part import GoalPart


class BoundedNode(NamedTuple):
    bound: float
    """In the goal's units, like all bounds here."""
    windows: Windows
    multipliers: Floats | None = None
    """Those of the parent's flow, from which its own LP starts."""


Visit = Generator[EndOfTurn | Schedule, None, tuple[float, list[BoundedNode]]]
"""It returns a bound on those of the node's schedules that no child holds, and the children."""


def search_best_first(
    part: GoalPart, root: BoundedNode, visit: Callable[[BoundedNode], Visit]
) -> Steps:
    """Visit one node in each turn, and raise the part's bound to the lowest that is left."""
    numbers = count(0, -1)  # of equal bounds, the newest node comes first
    queue = [(root.bound, next(numbers), root)]
    lowest_closed = np.inf
    while queue:
        bound, _, node = heapq.heappop(queue)
        if bound < part.cutoff:
            part.context.statistics.nodes += 1
            bound, children = yield from visit(node)
            for child in children:
                heapq.heappush(queue, (child.bound, next(numbers), child))
        lowest_closed = min(lowest_closed, bound)
        lowest_open = queue[0][0] if queue else np.inf
        part.raise_bound(part.goal.as_bound(min(lowest_closed, lowest_open)))
        yield EndOfTurn()


def close_by_orders(
    trials: OrderTrials,
    orders: list[Order],
    cutoff: Callable[[], float],
    schedule_of: Callable[[Order], Schedule | None],
) -> Generator[Schedule, None, float]:
    """Yield a schedule for each order that may beat the cutoff. Return a bound on all orders."""
    for order in orders:
        if trials.promises(order, cutoff()) and (schedule := schedule_of(order)):
            yield schedule
    return min((trials.bounds[order] for order in orders), default=np.inf)
