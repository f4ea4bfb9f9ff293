"""A first draft of a schedule, built forward in time. Tasks may miss some of their work."""

import heapq
import math
from typing import NamedTuple

from cecsp.lp import Solver
from cecsp.scaled.problem import CAPACITY, Problem

_Use = dict[int, float]


class Portion(NamedTuple):
    """A task's mean usage, and the work that it does, in one gap between events."""

    task: int
    usage: float
    work: float


class Draft(NamedTuple):
    """Events in order, closed by the event `2n`, with their times and the gap before each."""

    order: list[int]
    times: list[float]
    gaps: list[list[Portion]]


def construct(problem: Problem, solver: Solver) -> Draft:
    """Start tasks by urgency as they fit, and end each with its work or at its deadline."""
    release, urgency = problem.release.tolist(), (problem.deadline - problem.full_work).tolist()
    unreleased = sorted(range(problem.size), key=release.__getitem__, reverse=True)
    ready: list[tuple[float, int]] = []
    floor = _ShopFloor(problem)
    while unreleased or ready or floor.running:
        solver.check_time()
        while unreleased and release[unreleased[-1]] <= floor.now:
            heapq.heappush(ready, (urgency[unreleased[-1]], unreleased.pop()))
        while ready and floor.has_room_for(ready[0][1]):  # no task overtakes a more urgent one
            floor.record(heapq.heappop(ready)[1])
        floor.run_until(release[unreleased[-1]] if unreleased else math.inf)
    floor.now = max(floor.now, float(problem.deadline.max()))
    floor.record(2 * problem.size)
    return floor.draft


class _ShopFloor:
    """The tasks that are running now, and the draft so far."""

    def __init__(self, problem: Problem) -> None:
        self.now = 0.0
        self.draft = Draft([], [], [])
        self.running: dict[int, tuple[float, float]] = {}
        """Each running task's resource and work since the last event."""
        self._size, self._deadline = problem.size, problem.deadline.tolist()
        self._min_usage, self._min_rate = problem.min_usage.tolist(), problem.min_rate.tolist()
        self._work_left = problem.full_work.tolist()
        first, width, slope = (part.tolist() for part in problem.efficiency)
        self._pieces = [
            [
                (slope[k] * cost, width[k], slope[k], task)
                for k in range(first[task], first[task + 1])
            ]
            for task, cost in enumerate(problem.resource_per_work.tolist())
        ]

    def has_room_for(self, task: int) -> bool:
        load = sum(self._min_usage[each] for each in (task, *self.running))
        return load <= CAPACITY or not self.running

    def record(self, event: int) -> None:
        """Close the gap that ends now, with this event."""
        length = self.now - (self.draft.times[-1] if self.draft.times else 0)
        shares = [
            Portion(task, resource / length if length else self._min_usage[task], work)
            for task, (resource, work) in self.running.items()
        ]
        self.draft.gaps.append(shares)
        self.draft.order.append(event)
        self.draft.times.append(self.now)
        tasks = [*self.running, event] if event < self._size else self.running
        self.running = {task: (0.0, 0.0) for task in tasks if task != event - self._size}

    def run_until(self, limit: float) -> None:
        """Run until this time, or until a task ends before it."""
        usage, rate = self._share_capacity()
        until, ending = limit, None
        for task in self.running:
            done_at = self.now + self._work_left[task] / rate[task] if rate[task] else math.inf
            end = min(done_at, max(self._deadline[task], self.now))
            if end <= until:
                until, ending = end, task
        step, self.now = until - self.now, until
        for task, (resource, work) in self.running.items():
            self.running[task] = resource + usage[task] * step, work + rate[task] * step
            self._work_left[task] = max(self._work_left[task] - rate[task] * step, 0)
        if ending is not None:
            self.record(self._size + ending)

    def _share_capacity(self) -> tuple[_Use, _Use]:
        """Give each task what its deadline needs, and the rest where it is worth the most."""
        usage = {task: self._min_usage[task] for task in self.running}
        rate = {task: self._min_rate[task] for task in self.running}
        free = max(1 - sum(usage.values()), 0)
        pieces = sorted((piece for task in usage for piece in self._pieces[task]), reverse=True)
        unused = []
        for _, width, slope, task in pieces:
            needed = self._work_left[task] / max(self._deadline[task] - self.now, 1e-12)
            amount = min(width, free, max(needed - rate[task], 0) / slope)
            usage[task], rate[task] = usage[task] + amount, rate[task] + amount * slope
            free -= amount
            unused.append((width - amount, slope, task))
        for width, slope, task in unused:
            amount = min(width, free)
            usage[task], rate[task] = usage[task] + amount, rate[task] + amount * slope
            free -= amount
        return usage, rate
