"""A draft that is rewritten one *stretch* at a time: a run of events, and their time."""

from typing import Final, NamedTuple

import numpy as np

from cecsp.heuristic.list_scheduling import Draft, Portion
from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.lp import Solver
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_NEARLY_ALL: Final = 0.7  # of the events: a stretch this long saves too little


class Stretch(NamedTuple):
    """A stretch, posed as a problem of its own: the work that is not done outside it."""

    positions: range
    """In the draft. The last event only closes the stretch."""
    tasks: Indices
    orders: WarmOrder
    order: Indices


class Patchwork:
    def __init__(self, problem: Problem, draft: Draft, solver: Solver) -> None:
        self._problem, self.draft, self._solver = problem, draft, solver
        self.done = np.zeros(problem.size)
        """The work that each task does in the draft."""
        self._count_work(range(len(draft.order)), 1)

    def stretch_length(self, events: int) -> int:
        """Return this many events, or all if few would be left out."""
        total = 2 * self._problem.size
        return total if events >= _NEARLY_ALL * total else events

    def positions(self, first: int, events: int) -> range:
        """Return the stretch of this many events that begins nearest to `first`."""
        first = min(max(first, 0), 2 * self._problem.size - events)
        return range(first, first + events + 1)

    def pose(self, positions: range, weights: Floats) -> Stretch:
        """Return the stretch, with these weights on the work that tasks miss."""
        (order, times, gaps), first, last = self.draft, positions[0], positions[-1]
        on_at_first = np.array([share.task for share in gaps[first]], dtype=np.int64)
        is_end, task = np.divmod(order[first:last], self._problem.size)
        tasks = np.union1d(task, on_at_first)
        part, origin = self._problem.select(tasks), self._origin(first)
        self._count_work(positions, -1)
        part = part._replace(
            release=(part.release - origin).clip(0),
            deadline=(part.deadline - origin).clip(0),
            full_work=(part.full_work - self.done[tasks]).clip(0),
        )
        self._count_work(positions, 1)
        local = np.append(np.searchsorted(tasks, task) + len(tasks) * is_end, 2 * len(tasks))
        orders = WarmOrder(part, local, times[last] - origin, weights[tasks], self._solver)
        return Stretch(positions, tasks, orders, local)

    def write_back(self, stretch: Stretch, best: Trial) -> None:
        """Put an order of the stretch into the draft."""
        (positions, tasks, orders, _), (order, times, gaps) = stretch, self.draft
        first, last = positions[0], positions[-1]
        self._count_work(positions, -1)
        is_end, task = np.divmod(best.order[:-1], len(tasks))
        order[first:last] = (tasks[task] + self._problem.size * is_end).tolist()
        moments = self._origin(first) + np.cumsum(best.gap_lengths()[:-1])
        times[first:last] = np.minimum(moments, times[last]).tolist()
        gaps[first : last + 1] = [[] for _ in positions]
        gap, task, usage, work = orders.shares(best)
        shares = map(Portion, tasks[task].tolist(), usage.tolist(), work.tolist())
        for place, share in zip(gap.tolist(), shares, strict=True):
            gaps[first + place].append(share)
        self._count_work(positions, 1)

    def _origin(self, first: int) -> float:
        return self.draft.times[first - 1] if first else 0.0

    def _count_work(self, positions: range, sign: int) -> None:
        for position in positions:
            for task, _, work in self.draft.gaps[position]:
                self.done[task] += sign * work


def draft_of(problem: Problem, plan: Plan, order: Indices) -> Draft:
    """Return a plan, sorted by task, as a draft. `order` is that of its starts and ends."""
    first = np.searchsorted(plan.task, np.arange(problem.size + 1))
    dates = np.append(plan.start[first[:-1]], plan.end[first[1:] - 1])
    times = np.maximum.accumulate(np.append(dates[order], problem.deadline.max()))
    position = np.argsort(order).reshape(2, -1)
    task, gap = expand(*(position + 1))
    cells = np.searchsorted(task, np.arange(problem.size + 1))
    amounts, resource = np.empty(len(task)), plan.usage * (plan.end - plan.start)
    for each in range(problem.size):
        own = slice(first[each], first[each + 1])
        edges, totals = np.append(dates[each], plan.end[own]), np.append(0, resource[own].cumsum())
        moments = times[position[0, each] : position[1, each] + 1]
        amounts[cells[each] : cells[each + 1]] = np.diff(np.interp(moments, edges, totals))
    length = times[gap] - times[gap - 1]
    usage = amounts / np.where(length > 0, length, 1)
    usage = usage.clip(problem.min_usage[task], problem.top_usage[task])
    rate = problem.min_rate[task] + problem.efficiency.rise(task, usage - problem.min_usage[task])
    gaps: list[list[Portion]] = [[] for _ in times]
    shares = map(Portion, task.tolist(), usage.tolist(), (rate * length).tolist())
    for place, share in zip(gap.tolist(), shares, strict=True):
        gaps[place].append(share)
    return Draft([*order.tolist(), 2 * problem.size], times.tolist(), gaps)
