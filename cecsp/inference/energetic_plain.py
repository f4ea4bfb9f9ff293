"""The paper's energetic test, as the mathematics states it. `energetic` is tested against this.

Within an interval ``[t1, t2]``, a task lies in one of three ways: it starts inside or later (A),
it ends inside or earlier (B), or it spans the interval (C). Its least consumption is that of its
cheapest way, and the consumptions must fit the supply. What is left over is the *slack*. A way
that needs more than the slack allows is ruled out, which adjusts the task's bounds.

For example, a task of work 3 in the window ``[0, 4]`` must do work 1 within ``[1, 3]`` if it spans
it, and work 2 otherwise. The highest rate is 1, so time outside the interval counts as work.

The function `g` is the task's envelope: the highest mean rate at each mean usage.

The paper's minimum energy, ``max(f(bmin) (t2 - t1), W - I f(bmax))``, is way C alone, and its
consumption ``f^-1(W / J)`` is `consumption` below. `docs/method.md` explains both corrections. The
adjustments follow Nattaf, Artigues and Lopez (Constraints 20, 2015).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, mirror


@dataclass(frozen=True)
class TaskAtNode:
    """One task, with the bounds that one node gives it."""

    est: float
    lst: float
    eet: float
    let: float
    work: float
    min_usage: float
    envelope: list[tuple[float, float]]
    """The width and slope of each piece of `g`."""

    def g(self, usage: float) -> float:
        rate = 0.0
        for width, slope in self.envelope:
            rate += slope * min(width, max(usage, 0))
            usage -= width
        return rate

    def g_inverse(self, rate: float) -> float:
        usage = 0.0
        for width, slope in self.envelope:
            usage += min(width, max(rate, 0) / slope)
            rate -= width * slope
        return usage

    def overlap(self, t1: float, t2: float) -> float:
        return min(t2, self.let) - max(t1, self.est)

    def ways(self, t1: float, t2: float) -> tuple[float, float, float]:
        """Return the consumption of the ways A, B and C."""
        overlap = self.overlap(t1, t2)
        if overlap <= 0:
            return 0.0, 0.0, 0.0
        left, right = max(0, t1 - self.est), max(0, self.let - t2)
        surely_on = max(0, min(t2, self.eet) - max(t1, self.lst))

        def consumption(work: float, time_on: float) -> float:
            return max(overlap * self.g_inverse(work / overlap), self.min_usage * time_on)

        # A start exactly at t1, or an end exactly at t2, is left to C wherever C is possible.
        a_possible = self.lst > t1 or left == 0
        b_possible = self.eet < t2 or right == 0
        c_possible = left > 0 and right > 0
        a = consumption(self.work - right, surely_on) if a_possible else math.inf
        b = consumption(self.work - left, surely_on) if b_possible else math.inf
        c = consumption(self.work - left - right, t2 - t1) if c_possible else math.inf
        return a, b, c

    def bends(self, t1: float) -> Iterator[float]:
        """Yield each `t2` at which the least consumption may bend downward or jump."""
        yield from (self.eet, self.let)
        if self.est < t1 < self.let:
            rate = self.g(self.min_usage)
            crossings = [self.est + self.let - t1]  # A meets B
            if rate > 0:
                crossings.append(t1 + (self.work - (t1 - self.est)) / rate)  # B meets C
            if rate < 1:
                crossings.append((self.let - self.work - rate * t1) / (1 - rate))  # A meets C
            yield from (t2 for t2 in crossings if t2 < self.let)


def tasks_at(problem: Problem, windows: Windows) -> list[TaskAtNode]:
    """Return the problem's tasks within these windows."""
    first, widths, slopes = (part.tolist() for part in problem.envelope)
    pieces = list(zip(widths, slopes, strict=True))
    work, min_usage = problem.work.tolist(), problem.min_usage.tolist()
    return [
        TaskAtNode(est, lst, eet, let, work[i], min_usage[i], pieces[first[i] : first[i + 1]])
        for i, (est, lst, eet, let) in enumerate(windows.T.tolist())
    ]


def intervals(problem: Problem, windows: Windows) -> set[tuple[float, float]]:
    """Return the extended set: one end at a window bound, the other where some task bends."""

    def from_the_left(tasks: list[TaskAtNode]) -> set[tuple[float, float]]:
        left_ends = {t1 for task in tasks for t1 in (task.est, task.lst)}
        found: set[tuple[float, float]] = set()
        for t1 in left_ends:
            for task in tasks:
                found.update((t1, t2) for t2 in task.bends(t1) if t2 > t1)
        return found

    forward = from_the_left(tasks_at(problem, windows))
    backward = from_the_left(tasks_at(problem, mirror(windows)))
    return forward | {(-t2, -t1) for t1, t2 in backward}


def supply(problem: Problem, t1: float, t2: float) -> float:
    """Return the resource that the interval offers, erring on the generous side."""
    return CAPACITY * (t2 - t1) + problem.noise


def reason(problem: Problem, windows: Windows) -> Windows | None:
    """Return the windows after one round of adjustments, or None if an interval is overloaded."""
    tasks = tasks_at(problem, windows)
    adjusted = windows.copy()
    for t1, t2 in intervals(problem, windows):
        ways = [task.ways(t1, t2) for task in tasks]
        slack = supply(problem, t1, t2) - sum(map(min, ways))
        if slack < 0:
            return None
        for i, (task, (a, b, c)) in enumerate(zip(tasks, ways, strict=True)):
            overlap = task.overlap(t1, t2)
            if overlap <= 0:
                continue
            available = slack + min(a, b, c)
            # The work that the available resource cannot do must be done outside the interval.
            outside = task.work - overlap * task.g(available / overlap)
            if a > available and outside > 0:  # it starts before t1
                before = max(0, outside - max(0, task.let - t2))
                adjusted[LST, i] = min(adjusted[LST, i], t1 - before)
            if b > available and outside > 0:  # it ends after t2
                after = max(0, outside - max(0, t1 - task.est))
                adjusted[EET, i] = max(adjusted[EET, i], t2 + after)
            if min(b, c) > available and task.min_usage > 0:  # only A is left
                adjusted[EST, i] = max(adjusted[EST, i], t2 - available / task.min_usage)
            if min(a, c) > available and task.min_usage > 0:  # only B is left
                adjusted[LET, i] = min(adjusted[LET, i], t1 + available / task.min_usage)
    return adjusted
