"""A serial schedule for tasks that may fall short: each in turn takes the best of what is free.

Tolls keep a task away from the times that others need more. They never make it go without.
"""

from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Floats, load_profile
from cecsp.scaled.plan import Plan, joined
from cecsp.scaled.problem import Problem

EFFORT_PER_TASK: Final = 25_000

_LEAST_GAIN: Final = 0.01  # the share of its worth that work keeps under any toll
_TIE: Final = 1e-6  # gains that differ by this share are equal


class Filler:
    """Holds a plan, and the capacity that it leaves free. Tolls are given between the `cuts`."""

    def __init__(self, problem: Problem, plan: Plan, cuts: Floats, solver: Solver) -> None:
        self._problem, self._solver, self._toll_cuts = problem, solver, cuts
        times = cuts, problem.release, problem.deadline, plan.start, plan.end
        self._cuts = np.unique(np.concatenate(times))
        self._free = 1 - load_profile(self._cuts, plan.start, plan.end, plan.usage)
        first = plan.first_segments(problem.size)
        self._plans = [
            Plan._make(column[first[task] : first[task + 1]] for column in plan)
            for task in range(problem.size)
        ]

    def plan(self) -> Plan:
        return joined(self._plans)

    def is_short(self, task: int) -> bool:
        own = self._plans[task]
        rates = self._problem.true_rate(own.task, own.usage)
        return bool(rates @ (own.end - own.start) < self._problem.work[task])

    def place(self, task: int, tolls: Floats | None = None, most_usage: float = 1.0) -> None:
        """Take the task out, and put it where it gains most. A unit of its work is worth 1."""
        problem = self._problem
        self._solver.spend(EFFORT_PER_TASK)
        self._add_load(self._plans[task], sign=-1)
        first, last = np.searchsorted(self._cuts, (problem.release[task], problem.deadline[task]))
        cuts, free = self._cuts[first : last + 1], self._free[first:last].clip(max=most_usage)
        toll = np.zeros(len(free))
        if tolls is not None:
            toll = tolls[np.searchsorted(self._toll_cuts[1:-1], cuts[:-1], side="right")]
        is_instant = np.diff(cuts) <= problem.instant
        free = np.where(is_instant, np.maximum(free, problem.least_on[task]), free)
        fits = free >= problem.least_on[task] - tolerances.CAPACITY_MARGIN
        usage, rate = self._best_usages(task, free, toll)
        usage, rate = usage * fits, rate * fits
        gain = np.maximum(rate - toll * usage, 0) + _LEAST_GAIN * rate
        if not rate.any():
            start = end = usage = np.empty(0)
        elif problem.min_usage[task] == 0:
            start, end, usage = _best_slices(cuts, usage, rate, gain, problem.full_work[task])
        else:
            edges = cuts.clip(*_best_span(cuts, fits, rate, gain, problem.full_work[task]))
            start, end = edges[:-1], edges[1:]
        lasts = end > start
        self._plans[task] = Plan(np.full(lasts.sum(), task), start[lasts], end[lasts], usage[lasts])
        self._add_load(self._plans[task], sign=1)

    def _best_usages(self, task: int, free: Floats, toll: Floats) -> tuple[Floats, Floats]:
        """Return each slice's usage and rate: a corner of the efficiency, or all that is free."""
        usages, rates = np.array(self._problem.true_points(task)).T
        usage = np.minimum(usages[:, None], free).clip(usages[0])
        rate = np.interp(usage, usages, rates)
        # Where every usage loses, the toll counts as what the most efficient one can just pay.
        toll = np.minimum(toll, 1 / self._problem.resource_per_work[task]) * (1 - _TIE)
        best = np.where(rate > 0, rate - toll * usage, -np.inf).argmax(axis=0), np.arange(len(free))
        return usage[best], rate[best]

    def _add_load(self, plan: Plan, sign: int) -> None:
        if not len(plan.task):
            return
        edges = np.append(plan.start, plan.end[-1])
        for time in edges[self._cuts[np.searchsorted(self._cuts, edges)] != edges]:
            place = np.searchsorted(self._cuts, time)
            if self._cuts[place] != time:
                self._cuts = np.insert(self._cuts, place, time)
                self._free = np.insert(self._free, place, self._free[place - 1])
        places = np.searchsorted(self._cuts, edges)
        self._free[places[0] : places[-1]] -= sign * np.repeat(plan.usage, np.diff(places))


def _best_span(
    cuts: Floats, fits: Flags, rate: Floats, gain: Floats, work: float
) -> tuple[float, float]:
    """Return the first of the best spans, which start or end at a cut and go on while they can."""
    lengths = np.diff(cuts)
    done, gained = (np.append(0, np.cumsum(each * lengths)) for each in (rate, gain))
    next_obstacle = np.minimum.accumulate(np.where(np.append(fits, False), np.inf, cuts)[::-1])
    last_obstacle = np.maximum.accumulate(np.where(np.append(False, fits), -np.inf, cuts))
    ends = np.minimum(np.interp(done + work, done, cuts), next_obstacle[::-1])
    starts = np.maximum(np.interp(done - work, done, cuts), last_obstacle)
    start, end = np.append(cuts, starts), np.append(ends, cuts)
    score = np.interp(end, cuts, gained) - np.interp(start, cuts, gained)
    best = np.where(score >= score.max() * (1 - _TIE), start, np.inf).argmin()
    return start[best], end[best]


def _best_slices(
    cuts: Floats, usage: Floats, rate: Floats, gain: Floats, work: float
) -> tuple[Floats, Floats, Floats]:
    """Return the segments of a task that can be off: it takes the best slices, and then pauses."""
    lengths, useful = np.diff(cuts), np.flatnonzero(rate > 0)
    best_first = useful[np.argsort(-np.round(gain / rate / _TIE)[useful], kind="stable")]
    offered = (rate * lengths)[best_first]
    share = np.zeros(len(lengths))
    share[best_first] = ((work - (np.cumsum(offered) - offered)) / offered).clip(0, 1)
    off_at = np.where(share < 1, np.minimum(cuts[:-1] + share * lengths, cuts[1:]), cuts[1:])
    edges = np.append(np.column_stack([cuts[:-1], off_at]), cuts[-1])
    return edges[:-1], edges[1:], np.column_stack([usage, np.zeros(len(usage))]).ravel()
