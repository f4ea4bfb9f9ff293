"""Decomposition in time: a draft that is rewritten one *stretch* at a time.

A stretch is a run of *positions* in the draft's order of events, with the gap before each. Its last
event stays where it is, and only closes it. So ``range(4, 9)`` may reorder the events at positions
4 to 7, anywhere between the times of those at 3 and 8. The rest of the draft is fixed, and what a
task does there is taken off its work.
"""

import random
from bisect import bisect_left, bisect_right
from typing import Final, NamedTuple

import numpy as np

from cecsp.heuristic.list_scheduling import Draft, Portion
from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.lp import Solver
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_NEARLY_ALL: Final = 0.7
"""A stretch with this share of the events saves too little, so it takes them all."""


class Stretch(NamedTuple):
    """A stretch, posed as a problem of its own: the work that is not done outside it."""

    positions: range
    """In the draft. The last event only closes the stretch."""
    tasks: Indices
    """Those that are on in it. `orders` and `order` number them by their place here."""
    orders: WarmOrder
    order: Indices
    """The order that the draft has."""


class RollingHorizon:
    """Poses stretches of a draft, and writes their new orders back into it."""

    def __init__(self, problem: Problem, draft: Draft, solver: Solver) -> None:
        self._problem = problem
        self._solver = solver
        self.draft = draft
        self.done = np.zeros(problem.size)
        """The work that each task does in the draft."""
        self._count_work(range(len(draft.order)), sign=1)

    def stretch_length(self, events: int) -> int:
        """Return this many events, or all if few would be left out."""
        total = 2 * self._problem.size
        return total if events >= _NEARLY_ALL * total else events

    def positions(self, first: int, events: int) -> range:
        """Return the stretch of this many events that begins nearest to `first`."""
        first = min(max(first, 0), 2 * self._problem.size - events)
        return range(first, first + events + 1)

    def cover(self, events: int, rng: random.Random) -> list[range]:
        """Cover the draft with stretches that overlap by half, from a random offset."""
        half, total = events // 2, 2 * self._problem.size
        firsts = range(-rng.randrange(half), total - half, half)
        return list(dict.fromkeys(self.positions(first, events) for first in firsts))

    def pose(self, positions: range, penalties: Floats) -> Stretch:
        """Return the stretch, with these penalties on the work that tasks miss."""
        order, times, gaps = self.draft
        first, last = positions[0], positions[-1]
        on_at_first = np.array([portion.task for portion in gaps[first]], dtype=np.int64)
        is_end, task = np.divmod(order[first:last], self._problem.size)
        tasks = np.union1d(task, on_at_first)

        self._count_work(positions, sign=-1)
        done_outside = self.done[tasks]
        self._count_work(positions, sign=1)
        origin = self._origin(first)
        part = self._problem.select(tasks)
        part = part._replace(
            release=(part.release - origin).clip(min=0),
            deadline=(part.deadline - origin).clip(min=0),
            full_work=(part.full_work - done_outside).clip(min=0),
        )

        events = _events(np.searchsorted(tasks, task), is_end, part.size)
        own_order = np.append(events, 2 * part.size)
        orders = WarmOrder(part, own_order, times[last] - origin, penalties[tasks], self._solver)
        return Stretch(positions, tasks, orders, own_order)

    def write_back(self, stretch: Stretch, best: Trial) -> None:
        """Put an order of the stretch into the draft."""
        order, times, gaps = self.draft
        positions, tasks = stretch.positions, stretch.tasks
        first, last = positions[0], positions[-1]

        # The closing event keeps its place and its time.
        is_end, task = np.divmod(best.order[:-1], len(tasks))
        order[first:last] = _events(tasks[task], is_end, self._problem.size).tolist()
        new_times = self._origin(first) + np.cumsum(best.gap_lengths()[:-1])
        times[first:last] = np.minimum(new_times, times[last]).tolist()

        gap, task, usage, work = stretch.orders.portions(best)
        self._count_work(positions, sign=-1)
        if stretch.orders.problem.has_general:
            plan, gap_ends = stretch.orders.plan(best), np.cumsum(best.gap_lengths())
            plan = plan._replace(task=tasks[plan.task])
            gaps[first : last + 1] = _in_phases(self._problem, plan, gap_ends, gap, tasks[task])
        else:
            gaps[first : last + 1] = _by_gap(len(positions), gap, tasks[task], usage, work)
        self._count_work(positions, sign=1)

    def _origin(self, first: int) -> float:
        """Return when the gap before this position begins."""
        return self.draft.times[first - 1] if first else 0.0

    def _count_work(self, positions: range, sign: int) -> None:
        """Add the work in these gaps to `done`, or take it off."""
        for position in positions:
            for portion in self.draft.gaps[position]:
                self.done[portion.task] += sign * portion.work


def draft_of(problem: Problem, plan: Plan, order: Indices) -> Draft:
    """Return a plan, sorted by task, as a draft. `order` is that of its starts and ends."""
    event_times = plan.spans(problem.size).ravel()
    times = np.maximum.accumulate(np.append(event_times[order], problem.deadline.max()))
    start_position, end_position = np.argsort(order).reshape(2, problem.size)
    task, gap = expand(start_position + 1, end_position + 1)

    if problem.has_general:
        gaps = _in_phases(problem, plan, times, gap, task)
        return Draft([*order.tolist(), 2 * problem.size], times.tolist(), gaps)

    first = plan.first_segments(problem.size)
    segment_resource = plan.usage * (plan.end - plan.start)
    gap_resources = []
    for each in range(problem.size):
        own = slice(first[each], first[each + 1])
        edges = np.append(event_times[each], plan.end[own])
        used_by_edge = np.append(0, segment_resource[own].cumsum())
        while_on = times[start_position[each] : end_position[each] + 1]
        gap_resources.append(np.diff(np.interp(while_on, edges, used_by_edge)))

    length = times[gap] - times[gap - 1]
    usage = np.concatenate(gap_resources) / np.where(length > 0, length, 1)
    usage = usage.clip(problem.min_usage[task], problem.top_usage[task])
    work = problem.rate(task, usage) * length
    gaps = _by_gap(len(times), gap, task, usage, work)
    return Draft([*order.tolist(), 2 * problem.size], times.tolist(), gaps)


def _in_phases(
    problem: Problem, plan: Plan, gap_ends: Floats, gap: Indices, task: Indices
) -> list[list[Portion]]:
    """Cut a plan, sorted by task, into a portion for each of these gaps and tasks."""
    edges = np.append(0.0, gap_ends).tolist()
    first = plan.first_segments(problem.size).tolist()
    starts, ends, usages = plan.start.tolist(), plan.end.tolist(), plan.usage.tolist()
    rates = problem.true_rate(plan.task, plan.usage).tolist()
    gaps: list[list[Portion]] = [[] for _ in gap_ends]
    for place, own in zip(gap.tolist(), task.tolist(), strict=True):
        since, until = edges[place], edges[place + 1]
        first_within = bisect_right(ends, since, first[own], first[own + 1])
        stop = bisect_left(starts, until, first[own], first[own + 1]) if until > since else 0
        resource, work, phases = 0.0, 0.0, []
        for segment in range(first_within, stop):
            start, end = max(starts[segment], since), min(ends[segment], until)
            resource += (end - start) * usages[segment]
            work += (end - start) * rates[segment]
            phases.append(((end - since) / (until - since), usages[segment]))
        usage = resource / (until - since) if phases else float(problem.min_usage[own])
        gaps[place].append(Portion(own, usage, work, tuple(phases)))
    return gaps


def _events(tasks: Indices, is_end: Indices, size: int) -> Indices:
    """Return the number of each task's start or end, in a problem of this size."""
    return np.where(is_end, tasks + size, tasks)


def _by_gap(
    count: int, gap: Indices, task: Indices, usage: Floats, work: Floats
) -> list[list[Portion]]:
    """Sort portions, given as columns, into this many gaps."""
    gaps: list[list[Portion]] = [[] for _ in range(count)]
    portions = map(Portion, task.tolist(), usage.tolist(), work.tolist())
    for place, portion in zip(gap.tolist(), portions, strict=True):
        gaps[place].append(portion)
    return gaps
