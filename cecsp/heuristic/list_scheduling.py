"""List scheduling: a first draft of a schedule, built forward in time.

Released tasks wait in order of their latest start, and begin as soon as their minimum usage fits.
A task ends when it has its work, or else at its deadline. So in a draft tasks may miss work.
One that may pause spans its whole window, which leaves later steps most freedom.

Of `n` tasks, event `i` is the start of task `i` and ``n + i`` its end. Here two tasks cannot be on
together, and the second is the more urgent:

>>> from cecsp import Instance, Task
>>> from cecsp.scaled.scaling import scale
>>> problem, _ = scale(Instance(5, [Task("a", 0, 3, 4, 4, 4), Task("b", 0, 2, 4, 4, 4)]))
>>> draft = list_schedule(problem, Solver())
>>> draft.order, draft.times
([1, 3, 0, 2, 4], [0.0, 1.0, 1.0, 2.0, 3.0])
"""

import heapq
import math
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from cecsp.lp import Solver
from cecsp.scaled.problem import CAPACITY, Problem

_LEAST_TIME_LEFT: Final = 1e-12
"""Keeps the rate that a task needs finite at its deadline, and after it."""

_ByTask = dict[int, float]


class Portion(NamedTuple):
    """A task's mean usage, and the work that it does, in one gap between events."""

    task: int
    usage: float
    work: float
    phases: tuple[tuple[float, float], ...] = ()
    """Among general tasks the mean will not do. Each phase is the share of the gap at which it
    ends, and a usage. Without phases, the usage is constant."""


class Draft(NamedTuple):
    """Events in order, closed by the event `2n`, with their times and the gap before each."""

    order: list[int]
    times: list[float]
    gaps: list[list[Portion]]


def list_schedule(problem: Problem, solver: Solver) -> Draft:
    """Start tasks by urgency as they fit, and end each with its work or at its deadline."""
    release = problem.release.tolist()
    latest_start = (problem.deadline - problem.full_work).tolist()
    unreleased = sorted(range(problem.size), key=release.__getitem__, reverse=True)
    ready: list[tuple[float, int]] = []
    floor, may_pause = _ShopFloor(problem), problem.may_pause.tolist()
    while unreleased or ready or floor.running:
        solver.check_time()
        while unreleased and release[unreleased[-1]] <= floor.now:
            task = unreleased.pop()
            if may_pause[task]:
                floor.start(task)
            else:
                heapq.heappush(ready, (latest_start[task], task))
        while ready:
            _, most_urgent = ready[0]
            if not floor.has_room_for(most_urgent):  # and no other task overtakes it
                break
            heapq.heappop(ready)
            floor.start(most_urgent)
        next_release = release[unreleased[-1]] if unreleased else math.inf
        floor.run_until(next_release)
    draft = floor.close()
    return _on_true_efficiencies(problem, draft) if problem.has_general else draft


def _on_true_efficiencies(problem: Problem, draft: Draft) -> Draft:
    """Keep the usages that were chosen for the hulls, and count the work that they really do."""
    gaps = []
    for (start, end), gap in zip(pairwise([0.0, *draft.times]), draft.gaps, strict=True):
        tasks = np.array([portion.task for portion in gap], dtype=np.int64)
        usages = np.array([portion.usage for portion in gap])
        usages[problem.may_pause[tasks] & (usages < problem.least_on[tasks])] = 0.0
        works = problem.true_rate(tasks, usages) * (end - start)
        gaps.append(list(map(Portion, tasks.tolist(), usages.tolist(), works.tolist())))
    return draft._replace(gaps=gaps)


class _ShopFloor:
    """The tasks that are running now, and the draft so far."""

    def __init__(self, problem: Problem) -> None:
        self.now = 0.0
        self.running: dict[int, tuple[float, float]] = {}
        """Each running task's resource and work since the last event."""
        self._draft = Draft([], [], [])
        self._size = problem.size
        self._deadline = problem.deadline.tolist()
        self._min_usage = problem.min_usage.tolist()
        self._may_pause = problem.may_pause.tolist()
        self._min_rate = problem.min_rate.tolist()
        self._work_left = problem.full_work.tolist()
        first, width, slope = (array.tolist() for array in problem.efficiency)
        self._pieces = [
            [
                (slope[piece] * resource_per_work, width[piece], slope[piece], task)
                for piece in range(first[task], first[task + 1])
            ]
            for task, resource_per_work in enumerate(problem.resource_per_work.tolist())
        ]
        """Each piece leads with its slope relative to the task's best, by which tasks compare."""

    def has_room_for(self, task: int) -> bool:
        load = sum(self._min_usage[each] for each in (task, *self.running))
        return load <= CAPACITY or not self.running

    def start(self, task: int) -> None:
        self._record(task)
        self.running[task] = (0.0, 0.0)

    def run_until(self, limit: float) -> None:
        """Run until this time, or until a task ends before it."""
        usage, rate = self._divide_capacity()
        until = limit
        ending = None
        for task in self.running:
            done_at = self.now + self._work_left[task] / rate[task] if rate[task] else math.inf
            end = min(done_at, max(self._deadline[task], self.now))
            if end <= until:
                until = end
                ending = task
        elapsed = until - self.now
        self.now = until
        for task, (resource, work) in self.running.items():
            more_work = rate[task] * elapsed
            self.running[task] = resource + usage[task] * elapsed, work + more_work
            self._work_left[task] = max(self._work_left[task] - more_work, 0)
        if ending is None:
            return
        if self._may_pause[ending] and self.now < self._deadline[ending]:
            self._pieces[ending] = []  # it has its work, and pauses until its deadline
        else:
            self._record(self._size + ending)
            del self.running[ending]

    def close(self) -> Draft:
        """Add the closing event, no sooner than the last deadline, and return the draft."""
        self.now = max(self.now, max(self._deadline))
        self._record(2 * self._size)
        return self._draft

    def _record(self, event: int) -> None:
        """Close the gap that ends now, with this event."""
        order, times, gaps = self._draft
        length = self.now - times[-1] if times else self.now
        portions = [
            Portion(task, resource / length if length else self._min_usage[task], work)
            for task, (resource, work) in self.running.items()
        ]
        order.append(event)
        times.append(self.now)
        gaps.append(portions)
        self.running = dict.fromkeys(self.running, (0.0, 0.0))

    def _divide_capacity(self) -> tuple[_ByTask, _ByTask]:
        """Return the usages and rates: first what each deadline needs, then whatever is left.

        Both rounds serve the most efficient pieces first.
        """
        usage = {task: self._min_usage[task] for task in self.running}
        rate = {task: self._min_rate[task] for task in self.running}
        free = max(1 - sum(usage.values()), 0)
        pieces = sorted((piece for task in usage for piece in self._pieces[task]), reverse=True)
        unused = []
        for _, width, slope, task in pieces:
            time_left = max(self._deadline[task] - self.now, _LEAST_TIME_LEFT)
            needed_rate = self._work_left[task] / time_left
            amount = min(width, free, max(needed_rate - rate[task], 0) / slope)
            usage[task] += amount
            rate[task] += amount * slope
            free -= amount
            unused.append((width - amount, slope, task))
        for width, slope, task in unused:
            amount = min(width, free)
            usage[task] += amount
            rate[task] += amount * slope
            free -= amount
        return usage, rate
