"""The flow LP of the guided search, kept warm from a node to its children.

It maximises a reward on the tasks' surplus work, so that its duals say something at feasible
nodes too. Rows are the tasks, then the slices in order of time. When a slice is cut in two, its
patterns stay in the basis and run in both halves.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp import tuning
from cecsp.inference.reduced_costs import list_members, narrow, packing_margin, usable
from cecsp.kernels import kernel
from cecsp.lp import Solver
from cecsp.lp.column_generation import NO_GROUP, Basis, Groups, make_scratch, optimise, retire
from cecsp.lp.pricing import fill
from cecsp.scaled.arrays import Floats
from cecsp.scaled.curves import ON, STATES, Curves, curves_of
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_INHERITED: Final = (
    -2
)  # the group of a pattern from an earlier LP; `FlowSolution.spans` tells its time
_SHORTFALL_COST: Final = 100.0
_RETIRED_COST: Final = 300.0
_MOST_CUTS_PER_TASK: Final = 4
_EFFORT_AROUND_LP: Final = 25_000
_OVERLOADS: Final = (1.005, 1.01, 1.02, 1.04, 1.08, 1.2)


class FlowSolution(NamedTuple):
    """A solved LP. `spans` holds the start and end of the time that each basic pattern covers."""

    margin: float
    """Negative if the node has no schedule; see `duality`."""
    cuts: Floats
    basis: Basis
    spans: Floats
    tolls: Floats

    @property
    def worths(self) -> Floats:
        """The duals of the tasks' work."""
        return usable(self.basis.dual[: self.basis.usage.shape[1]])

    def usage(self) -> Floats:
        """Return each slice's mean usage by each task."""
        basis, changes = self.basis, np.zeros((len(self.cuts), self.basis.usage.shape[1]))
        first, stop = np.searchsorted(self.cuts, self.spans.T)
        np.add.at(changes, first, basis.value[:, None] * basis.usage)
        np.subtract.at(changes, stop, basis.value[:, None] * basis.usage)
        return np.cumsum(changes[:-1], axis=0).clip(0)


def find_bottleneck(problem: Problem, windows: Windows, solver: Solver) -> Floats:
    """Return the tasks' worths at about the least load at which the flow fails, or zeros."""
    for load in _OVERLOADS:
        loaded = problem._replace(work=problem.work * load)
        flows = PatternFlow(loaded, solver, np.zeros(problem.size))
        worths = flows.solve(windows.copy(), flows.empty()).worths
        if worths.max() > 1e-6:
            return worths
    return np.zeros(problem.size)


class PatternFlow:
    """Solves the flow LPs of one problem. `rewards` are per unit of each task's surplus work."""

    def __init__(self, problem: Problem, solver: Solver, rewards: Floats) -> None:
        self._problem, self._solver, self._rewards = problem, solver, rewards
        self._penalties = _SHORTFALL_COST * problem.resource_per_work
        self._curves = curves_of(problem, CAPACITY, tuning.PACKING_DEPTH)
        self._resolution = min(3e-3, problem.full_work.min() / 100)  # no slice is made thinner

    def solve(self, windows: Windows, parent: FlowSolution) -> FlowSolution:
        """Solve the LP of linked windows, and narrow them in place by what its duals prove."""
        problem, size = self._problem, self._problem.size
        if len(parent.cuts) > _MOST_CUTS_PER_TASK * size + 10:
            parent = self.empty()
        cuts, basis, spans = self._cut(parent, windows)
        slices, rows = len(cuts) - 1, len(basis.dual)
        span = np.arange(slices)[:, None] + np.arange(2)
        members, count = np.empty((slices, size), dtype=np.int64), np.zeros(slices, dtype=np.int64)
        groups = Groups(members, count, np.diff(cuts), np.arange(size, rows), span)
        _regroup(self._curves, groups, basis, spans, cuts, windows, self._resolution)
        slack_costs, scratch = np.zeros((2, rows)), make_scratch(rows)
        slack_costs[0, :size], slack_costs[1, :size] = self._penalties, -self._rewards
        slack_costs[1, size:] = np.inf
        optimise(self._curves, groups, slack_costs, basis, scratch, self._solver)
        self._solver.spend(_EFFORT_AROUND_LP)
        tolls = np.empty(slices)
        _read(self._curves, groups, basis, spans, cuts, tolls, scratch)
        margin = packing_margin(problem, self._curves, windows, basis.dual[:size])
        if margin >= 0:
            margin = min(margin, narrow(problem, windows, cuts, basis.dual[:size], tolls))
        return FlowSolution(margin, cuts, basis, spans, tolls)

    def empty(self) -> FlowSolution:
        """Return the flow of nothing, to start from."""
        sides, costs = np.append(self._problem.work, 1), np.append(self._penalties, 0)
        basis = Basis.of_slacks(sides, costs, self._problem.size)
        cuts = np.array([self._problem.release.min(), self._problem.deadline.max()])
        return FlowSolution(np.inf, cuts, basis, np.zeros((len(sides), 2)), np.zeros(1))

    def _cut(self, parent: FlowSolution, windows: Windows) -> tuple[Floats, Basis, Floats]:
        """Cut the slices at the windows' bounds. A new row repeats the row that it was cut from."""
        compulsory = windows[LST:LET, windows[LST] < windows[EET]]
        bounds = np.unique(np.concatenate([windows[EST], windows[LET], *compulsory]))
        after = np.searchsorted(parent.cuts, bounds).clip(1, len(parent.cuts) - 1)
        room = np.minimum(parent.cuts[after] - bounds, bounds - parent.cuts[after - 1])
        is_new = room > self._resolution
        new, after = bounds[is_new], after[is_new]
        is_apart = np.diff(new, prepend=-np.inf) > self._resolution
        new, after = new[is_apart], after[is_apart]
        cuts = np.sort(np.concatenate([parent.cuts, new]))

        old, size = parent.basis, self._problem.size
        before, rows = len(old.dual), len(old.dual) + len(new)
        kept = np.concatenate([np.arange(size), size + np.searchsorted(cuts, parent.cuts[:-1])])
        basis = Basis.of_slacks(np.zeros(rows), np.zeros(rows), size)
        np.fill_diagonal(basis.inverse, 0)
        basis.inverse[kept, :before], basis.dual[kept] = old.inverse, old.dual
        basis.value[:before], basis.cost[:before], basis.usage[:before] = (
            old.value,
            old.cost,
            old.usage,
        )
        basis.group[:before] = np.where(old.group == NO_GROUP, NO_GROUP, _INHERITED)
        slacks = np.arange(before, rows)
        basis.inverse[size + np.searchsorted(cuts, new), slacks] = 1
        basis.inverse[kept[size + after - 1], slacks] = -1
        return cuts, basis, np.concatenate([parent.spans, np.zeros((len(new), 2))])


@kernel
def _regroup(
    curves: Curves,
    groups: Groups,
    basis: Basis,
    spans: Floats,
    cuts: Floats,
    windows: Windows,
    resolution: float,
) -> None:
    """List each slice's tasks, and retire the patterns that the windows forbid."""
    for where, length in enumerate(groups.length):
        blur = min(resolution, length / 3)
        start, end = cuts[where] + blur, cuts[where + 1] - blur
        groups.sizes[where] = list_members(windows, start, end, groups.members[where])
    for column in range(len(basis.group)):
        start, end = spans[column]
        for task in range(windows.shape[1] if basis.group[column] != NO_GROUP else 0):
            usage = basis.usage[column, task]
            outside = max(windows[EST, task] - start, end - windows[LET, task])
            surely_on = min(end, windows[EET, task]) - max(start, windows[LST, task])
            is_short = usage < curves.base[STATES * task + ON, 0] - 1e-9
            if (usage > 0 and outside > 2 * resolution) or (
                is_short and surely_on > 2 * resolution
            ):
                retire(basis, column, _RETIRED_COST * (end - start))
                break


@kernel
def _read(
    curves: Curves,
    groups: Groups,
    basis: Basis,
    spans: Floats,
    cuts: Floats,
    tolls: Floats,
    scratch: Floats,
) -> None:
    """Note each slice's toll, and the span of each pattern."""
    for where in range(len(tolls)):
        members = groups.members[where, : groups.sizes[where]]
        tolls[where] = fill(curves, members, basis.dual, scratch)[1]
    for column, group in enumerate(basis.group):
        if group == NO_GROUP:
            spans[column, 0] = spans[column, 1] = 0.0
        elif group != _INHERITED:
            spans[column, 0], spans[column, 1] = cuts[group], cuts[group + 1]
