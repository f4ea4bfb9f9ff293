"""A serial schedule for tasks that may fall short: each in turn takes the best of what is free.

Dual prices keep a task away from the times that others need more. They never make it go without.
"""

from typing import Final

import numpy as np

from cecsp.heuristic.profile import Profile
from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Floats
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

EFFORT_PER_TASK: Final = 25_000

_LEAST_GAIN: Final = 0.01  # the share of its value that work keeps under any dual price
_TIE: Final = 1e-6  # gains that differ by this share are equal


class Filler:
    """Changes a plan task by task. Dual prices are given between the `cuts`."""

    def __init__(self, problem: Problem, plan: Plan, cuts: Floats, solver: Solver) -> None:
        self._problem, self._solver, self._price_cuts = problem, solver, cuts
        self._profile = Profile(problem, plan, cuts)

    def plan(self) -> Plan:
        return self._profile.plan()

    def is_short(self, task: int) -> bool:
        own = self._profile.plans[task]
        rates = self._problem.true_rate(own.task, own.usage)
        return bool(rates @ (own.end - own.start) < self._problem.work[task])

    def place(self, task: int, dual_prices: Floats | None = None, most_usage: float = 1.0) -> None:
        """Take the task out, and put it where it gains most. A unit of its work is worth 1."""
        problem = self._problem
        self._solver.spend(EFFORT_PER_TASK)
        cuts, free = self._profile.take_out(task)
        free = free.clip(max=most_usage)
        dual_price = np.zeros(len(free))
        if dual_prices is not None:
            dual_price = dual_prices[
                np.searchsorted(self._price_cuts[1:-1], cuts[:-1], side="right")
            ]
        is_instant = np.diff(cuts) <= problem.instant
        free = np.where(is_instant, np.maximum(free, problem.least_on[task]), free)
        fits = free >= problem.least_on[task] - tolerances.CAPACITY_MARGIN
        usage, rate = self._best_usages(task, free, dual_price)
        usage, rate = usage * fits, rate * fits
        gain = np.maximum(rate - dual_price * usage, 0) + _LEAST_GAIN * rate
        if not rate.any():
            start = end = usage = np.empty(0)
        elif problem.min_usage[task] == 0:
            start, end, usage = _best_slices(cuts, usage, rate, gain, problem.full_work[task])
        else:
            edges = cuts.clip(*_best_span(cuts, fits, rate, gain, problem.full_work[task]))
            start, end = edges[:-1], edges[1:]
        lasts = end > start
        plan = Plan(np.full(lasts.sum(), task), start[lasts], end[lasts], usage[lasts])
        self._profile.put_back(task, plan)

    def _best_usages(self, task: int, free: Floats, dual_price: Floats) -> tuple[Floats, Floats]:
        """Return each slice's usage and rate: a corner of the efficiency, or all that is free."""
        usages, rates = np.array(self._problem.true_points(task)).T
        usage = np.minimum(usages[:, None], free).clip(usages[0])
        rate = np.interp(usage, usages, rates)
        # Where every usage loses, charge what the most efficient one can just pay.
        dual_price = np.minimum(dual_price, 1 / self._problem.resource_per_work[task]) * (1 - _TIE)
        best = (
            np.where(rate > 0, rate - dual_price * usage, -np.inf).argmax(axis=0),
            np.arange(len(free)),
        )
        return usage[best], rate[best]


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
