"""Tasks whose windows overlap no others, and what the methods share about them."""

from functools import cached_property
from typing import Final

import numpy as np

from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.windows import Windows, root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.propagation import passes_links

_MOST_PARTS: Final = 50
_FEWEST_NEIGHBOURS: Final = 25


class Part:
    def __init__(self, context: Context, windows: Windows, tasks: Indices) -> None:
        self.context, self.problem, self.windows = context, context.problem, windows
        self.rng = np.random.default_rng(context.settings.seed % 2**64)
        self.tasks = tasks
        """Their numbers in the whole problem."""
        self.is_settled = self.keeps_log = False
        self.urgency = 1.0
        """How much work it deserves beside other parts."""
        self.stuck_at = self._busiest_time()
        """Where a schedule is hardest to find. Proofs are sought around there."""
        self.pressure = np.zeros(self.problem.size)
        """How much each task stands in the way."""
        self.orders: list[Indices] = []
        """Orders of all events that are worth a try."""
        self.tested: dict[bytes, Windows] = {}
        """Sets of tasks that passed the root tests, with the windows that those left them."""

    @cached_property
    def overlap(self) -> float:
        """How many windows are open, on average, when a task is released."""
        return float(self.problem.count_open(self.problem.release).mean())

    @cached_property
    def crowd(self) -> float:
        """How many typical tasks fit the capacity together at their highest usage."""
        problem = self.problem.movable()
        return float(1 / np.average(problem.top_usage, weights=problem.least_resource))

    @cached_property
    def rigidity(self) -> float:
        """The share of the resource needed that minimum usages and shortest durations explain."""
        problem = self.problem.movable()
        return float(problem.min_usage @ problem.full_work / problem.least_resource.sum())

    @property
    def is_wide(self) -> bool:
        return self.crowd > 4

    @property
    def is_rigid(self) -> bool:
        return bool(self.problem.min_rate.min() >= 1)

    def neighbours(self, doublings: int, most: float = np.inf) -> Indices:
        """Return tasks around `stuck_at`. If they have no schedule, then neither have all.

        Those whose windows lie closest come first, or, by turns, those most in the way.
        """
        problem, time = self.problem, self.stuck_at
        if problem.size <= most < np.inf:
            return np.arange(problem.size)
        count = max(_FEWEST_NEIGHBOURS, int(problem.count_open(np.array([time]))[0]))
        reach = np.maximum(time - problem.release, problem.deadline - time)
        blame = self.pressure * problem.work * (doublings % 2)
        order = np.lexsort((reach, -blame))
        nearest_own = order[~problem.is_movable[order].argmin()]
        return np.union1d(order[: int(min(count << doublings, most))], nearest_own)

    def offer(self, starts: Floats, ends: Floats) -> None:
        """Suggest the order of these starts and ends."""
        size = self.problem.size
        self.orders.append((np.argsort(np.append(ends, starts), kind="stable") + size) % (2 * size))

    def _busiest_time(self) -> float:
        problem = self.problem
        density = problem.least_resource / np.maximum(problem.deadline - problem.release, 1e-300)
        dates = np.append(problem.release, problem.deadline)
        order = np.argsort(dates, kind="stable")
        return float(dates[order[np.cumsum(np.append(density, -density)[order]).argmax()]])


def split_into_parts(context: Context) -> list[Part]:
    """Split at times that no window crosses. Return no part if a task does not fit even alone."""
    problem, windows = context.problem, root_windows(context.problem)
    if not passes_links(context, windows):
        return []
    order = np.argsort(problem.release, kind="stable")
    reach = np.maximum.accumulate(problem.deadline[order])
    breaks = np.flatnonzero(problem.release[order[1:]] >= reach[:-1]) + 1
    # Each part has a cost, so very many small ones are taken a few at a time.
    breaks = breaks[np.unique(breaks * _MOST_PARTS // problem.size, return_index=True)[1]]
    groups = map(np.sort, np.split(order, breaks))
    return [Part(context.select(tasks), windows[:, tasks].copy(), tasks) for tasks in groups]
