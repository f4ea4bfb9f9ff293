"""A *part* is a set of tasks whose windows overlap no others, so it can be solved on its own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np

from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.windows import Windows, root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.order_lp import order_in_time
from cecsp.search.core.propagation import passes_links

_MOST_PARTS: Final = 50  # each has a fixed cost, so very many small ones are taken a few at a time
_FEWEST_NEIGHBOURS: Final = 25  # the tests on so many take about a millisecond
_CROWDED: Final = 4  # with more tasks on at once, the load matters more than the order of events
_SHORTEST_WINDOW: Final = 1e-300  # rounding can leave one with no length to divide by


@dataclass(slots=True)
class Tested:
    """How many stages of the root tests some tasks have passed, and the windows those left."""

    windows: Windows
    stages: int = 0


class Part:
    """Its measures tell each method whether it suits, and its notes let them help each other."""

    def __init__(self, context: Context, windows: Windows, tasks: Indices) -> None:
        self.context = context
        self.problem = context.problem
        self.windows = windows
        """The linked windows of the root. A method narrows only a copy."""
        self.tasks = tasks
        """Their numbers in the whole problem."""
        self.rng = np.random.default_rng(context.settings.seed % 2**64)
        self.is_settled = False
        self.urgency = 1.0
        """How much effort it deserves beside other parts."""
        self.stuck_at = self._busiest_time()
        """Where a schedule is hardest to find. Refutations are sought around there."""
        self.multipliers = np.zeros(self.problem.size)
        """The annealing's duals, which tell how much each task stands in the way."""
        self.orders: list[Indices] = []
        """Orders of all events that are worth a try."""
        self.tested: dict[bytes, Tested] = {}
        """How far the root tests have got on each set of tasks."""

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
    def is_crowded(self) -> bool:
        return self.crowd > _CROWDED

    @property
    def is_very_crowded(self) -> bool:
        return self.crowd > 2 * _CROWDED

    @property
    def is_rigid(self) -> bool:
        return bool(self.problem.min_rate.min() >= 1)

    def note_progress(self) -> bool:
        """Tell whether the last turn got on. The way to a verdict has no measure, so all do."""
        return True

    def neighbours(self, doublings: int, most: int | None = None) -> Indices:
        """Return tasks around `stuck_at`. If they have no schedule, then neither have all.

        Their number doubles up to `most`. A part with no more than that is returned whole.
        """
        problem, time = self.problem, self.stuck_at
        if most is not None and problem.size <= most:
            return np.arange(problem.size)
        open_windows = int(problem.count_open(np.array([time]))[0])
        count = min(max(_FEWEST_NEIGHBOURS, open_windows) << doublings, most or problem.size)
        # Those whose windows lie closest come first, or, every second time, those most in the way.
        reach = np.maximum(time - problem.release, problem.deadline - time)
        blame = self.multipliers * problem.work if doublings % 2 else np.zeros(problem.size)
        order = np.lexsort((reach, -blame))
        first_movable = order[problem.is_movable[order].argmax()]  # blocks alone are no instance
        return np.union1d(order[:count], first_movable)

    def offer(self, starts: Floats, ends: Floats) -> None:
        """Suggest the order of these starts and ends."""
        self.orders.append(order_in_time(starts, ends))

    def _busiest_time(self) -> float:
        """Return when the load would peak if each task spread evenly over its window."""
        problem = self.problem
        window = np.maximum(problem.deadline - problem.release, _SHORTEST_WINDOW)
        density = problem.least_resource / window
        dates = np.append(problem.release, problem.deadline)
        order = np.argsort(dates, kind="stable")
        load = np.cumsum(np.append(density, -density)[order])
        return float(dates[order[load.argmax()]])


def split_into_parts(context: Context) -> list[Part]:
    """Split at times that no window crosses. Return no part if a task does not fit even alone."""
    problem, windows = context.problem, root_windows(context.problem)
    if not passes_links(context, windows):
        return []
    order = np.argsort(problem.release, kind="stable")
    latest_so_far = np.maximum.accumulate(problem.deadline[order])
    breaks = np.flatnonzero(problem.release[order[1:]] >= latest_so_far[:-1]) + 1
    _, far_enough_apart = np.unique(breaks * _MOST_PARTS // problem.size, return_index=True)
    groups = map(np.sort, np.split(order, breaks[far_enough_apart]))
    return [Part(context.select(tasks), windows[:, tasks].copy(), tasks) for tasks in groups]
