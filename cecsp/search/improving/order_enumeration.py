"""Closes a node that allows few orders of events, by one warm LP for each of them."""

from collections.abc import Generator

import numpy as np

from cecsp.model.schedule import Schedule
from cecsp.scaled.windows import Windows
from cecsp.search.core.checking import schedule_of_order
from cecsp.search.core.order_trials import OrderTrials
from cecsp.search.improving.goal_part import GoalPart


def close_by_orders(
    part: GoalPart, trials: OrderTrials, windows: Windows
) -> Generator[Schedule, None, float]:
    """Yield schedules for the part, and return a bound for the node if its orders are few."""
    orders = trials.list_orders(windows)
    if orders is None:
        return -np.inf
    for order in orders:
        if not trials.promises(order, part.cutoff):
            continue
        if schedule := schedule_of_order(part.context, np.array(order), part.goal):
            yield schedule
    return min((trials.bounds[order] for order in orders), default=np.inf)
