"""The bound of a node under an objective: a flow of patterns that pay for usage and for lateness.

It is the `packing_bound` with those payments taken off each earning. For multipliers ``u >= 0``::

    value >= sum(weight * earliest end + u * work) - sum(slice's length * its best earning)

So it sees that minimum usages must fit together, and it knows the true efficiencies of general
tasks. If tasks may fall short, no multiplier may be above the cost of missing that work.

An LP finds good multipliers, starting from those of the parent. The bound holds for any, so an
error in the LP can only weaken it. No price may be negative.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np

from cecsp.inference.packing_bound import list_members
from cecsp.inference.reduced_costs import (
    EARNED,
    TIME,
    empty_table,
    keep_earning,
    tabulate_choices,
    usable_duals,
)
from cecsp.kernels import kernel
from cecsp.lp import Solver
from cecsp.lp.column_generation import (
    NO_GROUP,
    SHORTFALL,
    SURPLUS,
    Basis,
    Groups,
    crash,
    make_scratch,
    optimise,
)
from cecsp.lp.pricing import best_pattern, pricing_scratch
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Flags, Floats, Indices
from cecsp.scaled.curves import (
    MAYBE,
    OFF,
    ON,
    PACKING_DEPTH,
    STATES,
    TASK,
    Curves,
    curves_of,
    general_depth,
)
from cecsp.scaled.goal import Goal
from cecsp.scaled.lateness import Lateness
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, with_exact_blocks

_EFFORT_AROUND_LP: Final = 15_000
_EFFORT_PER_PAIR: Final = 12  # of members of one slice, in narrowing
_REAL_SHARE: Final = 1e-7  # of a slice; less is the LP's noise
_MOST_FLATNESS: Final = 1e5  # a ratio of slopes; higher penalties would drown the duals
_MOST_LOSS: Final = 1e3
"""In one slice, as a multiple of the gap to the cutoff. An endless one would swallow the others."""


@dataclass
class PatternSolution:
    """A solved LP. The fields up to `earnings` are what `narrow` relies on. The rest only steer."""

    bound: float
    multipliers: Floats
    windows: Windows
    cuts: Floats
    groups: Groups
    earnings: Floats
    """Those of each slice's best pattern."""
    ends: Floats
    """Each task's earliest end, plus the lateness that it has paid for."""
    slices: Indices
    shares: Floats
    usages: Floats
    """These three have an entry for each pattern that runs."""

    def usage(self) -> Floats:
        """Return each slice's mean usage by each task."""
        return self._mean(self.usages)

    @cached_property
    def spans(self) -> Floats:
        """When each task starts and ends, if it is on as late and as early as its shares allow."""
        share_on = self._mean(self.usages > 0)
        start, end = self.cuts[:-1, None], self.cuts[1:, None]
        time_on = share_on * (end - start)
        ends = np.where(share_on > 0, start + time_on, self.cuts[0]).max(axis=0)
        starts = np.where(share_on > 0, end - time_on, np.inf).min(axis=0)
        est, lst, eet, let = self.windows
        return np.array([np.minimum(starts, ends).clip(est, lst), ends.clip(eet, let)])

    @property
    def last_uses(self) -> Floats:
        """When each task really ends in the flow, which may be after its entry in `ends`."""
        return np.asarray(self.spans[1])

    def _mean(self, amounts: Floats | Flags) -> Floats:
        means = np.zeros((len(self.earnings), len(self.ends)))
        np.add.at(means, self.slices, self.shares[:, None] * amounts)
        return means


class PatternBound:
    def __init__(self, problem: Problem, goal: Goal, solver: Solver) -> None:
        self._problem, self._goal, self._solver = problem, goal, solver
        depth = general_depth(problem) if problem.has_general else PACKING_DEPTH
        curves = curves_of(problem, CAPACITY, depth)
        priced = curves._replace(price=goal.price, surcharge=goal.surcharge)
        self._lateness = Lateness(problem, goal.weight, priced)
        self._curves = self._lateness.curves
        self._penalties = goal.penalties(problem)
        if goal.miss_cost is None:  # missing work must be dearer than even the flattest piece
            slope, first = problem.envelope.slope, problem.envelope.first
            self._penalties *= (slope[first[:-1]] / slope[first[1:] - 1]).clip(max=_MOST_FLATNESS)

    def solve(self, windows: Windows, guess: Floats | None = None) -> PatternSolution | None:
        """Return None if the compulsory parts of these linked windows overload the capacity."""
        problem, curves, lateness = self._problem, self._curves, self._lateness
        self._solver.spend(_EFFORT_AROUND_LP)
        # A block marks a price, so no slice may be in doubt about it.
        windows = with_exact_blocks(problem, windows)
        cuts = np.union1d(windows, lateness.steps(windows))
        groups, copies = Groups.of_slices(cuts, problem.size), lateness.copies(windows, cuts)
        _list_curves(groups, windows, cuts, copies * lateness.curves_per_copy, problem.instant)
        basis = self._optimise(groups, np.zeros(problem.size) if guess is None else guess)
        if basis is None:
            return None

        multipliers = np.minimum(usable_duals(basis.dual[: problem.size]), self._penalties)
        earnings = np.empty(len(groups.length))
        _price(curves, groups, multipliers, earnings, pricing_scratch(problem.size))
        runs = (basis.group != NO_GROUP) & (basis.value > _REAL_SHARE)
        slices, shares, usages = basis.group[runs], basis.value[runs], basis.usage[runs]
        paid = (shares * groups.length[slices]) @ lateness.paid(copies[slices], usages)
        return PatternSolution(
            bound=self._bound(windows, groups.length, multipliers, earnings),
            multipliers=multipliers,
            windows=windows,
            cuts=cuts,
            groups=groups,
            earnings=earnings,
            ends=windows[EET] + paid,
            slices=slices,
            shares=shares,
            usages=usages,
        )

    def narrow(self, windows: Windows, flow: PatternSolution, cutoff: float) -> bool:
        """Drop, in place, the starts and ends that cannot beat the cutoff. False if none is left.

        This is reduced-cost fixing. Where a task is known to be on, or to be off, the best pattern
        may earn less. The bound rises by each such loss, and may not reach the cutoff. The flow is
        that of these windows, and the caller links them again.
        """
        problem, gap = self._problem, cutoff - flow.bound
        self._solver.spend(_EFFORT_PER_PAIR * int(flow.groups.sizes @ flow.groups.sizes))
        earnings = np.full((2, *flow.groups.members.shape), np.inf)
        scratch = pricing_scratch(problem.size)
        duals = flow.multipliers
        _note_earnings(self._curves, flow.groups, flow.windows, flow.cuts, duals, earnings, scratch)
        losses = (flow.earnings[:, None] - earnings) * flow.groups.length[:, None]
        losses = losses.clip(0, _MOST_LOSS * gap)
        return _narrow(problem, windows, flow.cuts, losses, gap, empty_table(windows, flow.cuts))

    def _optimise(self, groups: Groups, guess: Floats) -> Basis | None:
        """Each slice runs some pattern all the time, so that its compulsory parts are paid for."""
        tasks = self._problem.size
        sides = np.append(self._problem.work, np.ones(len(groups.length)))
        slack_costs = np.full((2, len(sides)), np.inf)
        slack_costs[SHORTFALL, :tasks], slack_costs[SURPLUS, :tasks] = self._penalties, 0
        basis = Basis.of_slacks(sides, slack_costs[SHORTFALL], tasks)
        scratch = make_scratch(len(sides))
        if not crash(self._curves, groups, slack_costs, guess, basis, scratch):
            return None
        optimise(self._curves, groups, slack_costs, basis, scratch, self._solver)
        return basis

    def _bound(
        self, windows: Windows, lengths: Floats, multipliers: Floats, earnings: Floats
    ) -> float:
        """Allow for the time that is in doubt, in which a pattern might earn anything.

        That is the instants, which have no members, and the rounding error of each task's times.
        """
        problem, goal = self._problem, self._goal
        bound = goal.weight @ windows[EET] + multipliers @ problem.work - lengths @ earnings
        highest_price = goal.price + goal.surcharge.max()
        most_earning = multipliers.sum() + highest_price + self._lateness.highest_charge
        in_doubt = lengths[lengths <= problem.instant].sum()
        in_doubt += problem.size * (ROUNDING * problem.deadline.max() + problem.noise)
        return float(bound - goal.cost_of_blocks(problem) - most_earning * in_doubt)


@kernel
def _list_curves(
    groups: Groups, windows: Windows, cuts: Floats, offsets: Indices, instant: float
) -> None:
    """An instant gets no members, since compulsory parts may overlap in it by rounding alone."""
    for slice_, length in enumerate(groups.length):
        if length > instant:
            members = groups.members[slice_]
            groups.sizes[slice_] = list_members(windows, cuts[slice_], cuts[slice_ + 1], members)
            for place in range(groups.sizes[slice_]):
                members[place] += offsets[slice_, members[place] // STATES]


@kernel
def _price(
    curves: Curves, groups: Groups, multipliers: Floats, earnings: Floats, scratch: Floats
) -> None:
    """Write each slice's best earning."""
    for slice_, size in enumerate(groups.sizes):
        members = groups.members[slice_, :size]
        earnings[slice_], _ = best_pattern(curves, members, multipliers, -np.inf, scratch)


@kernel
def _note_earnings(
    curves: Curves,
    groups: Groups,
    windows: Windows,
    cuts: Floats,
    multipliers: Floats,
    earnings: Floats,
    scratch: Floats,
) -> None:
    """Write what each slice earns with each task on, and with it off, where it may be either."""
    for slice_, size in enumerate(groups.sizes):
        members = groups.members[slice_, :size]
        for place, curve in enumerate(members):
            task = curves.links[curve, TASK]
            if windows[LST, task] <= cuts[slice_] and cuts[slice_ + 1] <= windows[EET, task]:
                continue
            for case, state in enumerate((ON, OFF)):
                members[place] = curve - MAYBE + state
                earning, _ = best_pattern(curves, members, multipliers, -np.inf, scratch)
                earnings[case, slice_, task] = earning
            members[place] = curve


@kernel
def _narrow(
    problem: Problem, windows: Windows, cuts: Floats, losses: Floats, gap: float, table: Floats
) -> bool:
    """A span loses `loss_if_on` within it and `loss_if_off` outside, and may lose the gap in all.

    So by being on, the task must earn back all of its `loss_if_off` but the gap.
    """
    loss_if_on, loss_if_off = losses[0], losses[1]
    rounding = ROUNDING * len(cuts) * _MOST_LOSS * gap  # of a sum of losses
    for task in range(windows.shape[1]):
        if not problem.is_movable[task]:
            continue
        table[TIME, 0], table[EARNED, 0] = windows[EST, task], 0.0
        count = 1
        needed = -gap - rounding
        for slice_ in range(len(cuts) - 1):
            if windows[EST, task] <= cuts[slice_] < windows[LET, task]:
                earned = loss_if_off[slice_, task] - loss_if_on[slice_, task]
                table[TIME, count] = cuts[slice_ + 1]
                table[EARNED, count] = table[EARNED, count - 1] + earned
                needed += loss_if_off[slice_, task]
                count += 1
        if tabulate_choices(windows, task, table, count) < needed:
            return False
        keep_earning(windows, task, table, count, needed, problem.noise)
    return True
