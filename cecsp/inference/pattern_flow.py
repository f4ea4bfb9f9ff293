"""The preemptive relaxation by column generation: the flow LP of the guided search.

Time is cut into slices at the windows' bounds, and each slice is shared among patterns. The rows
are the tasks, each of which must get its work, and then the slices in order of time, whose shares
add up to at most 1. Missed work has a penalty. Surplus work has a reward, so that the duals say
something at feasible nodes too.

The basis stays warm from a node to its children. When a slice is cut in two, its patterns stay in
the basis and run in both halves. The LP itself refutes nothing: `packing_bound` and
`reduced_costs` judge its duals.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.packing_bound import list_members, packing_margin
from cecsp.inference.reduced_costs import narrow, usable_duals
from cecsp.kernels import kernel
from cecsp.lp import Solver
from cecsp.lp.column_generation import (
    NO_GROUP,
    SHORTFALL,
    SURPLUS,
    Basis,
    Groups,
    make_scratch,
    optimise,
    retire,
)
from cecsp.lp.pricing import MOST_DEPTH, fill
from cecsp.scaled.arrays import Floats, Indices, load_profile
from cecsp.scaled.curves import (
    BASE_USAGE,
    ON,
    PACKING_DEPTH,
    STATES,
    Curves,
    curves_of,
    general_depth,
)
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_INHERITED: Final = -2
"""The group of a pattern from an earlier LP. `FlowSolution.spans` tells its time."""

_SHORTFALL_PENALTY: Final = 100.0
"""For missed work, per unit of the resource that it would take. It should dwarf the rewards."""

_RETIRED_PENALTY: Final = 300.0
"""Per unit of time, for a pattern that the windows forbid. Missing its work is cheaper."""

_MOST_CUTS_PER_TASK: Final = 4
_SPARE_CUTS: Final = 10
"""Cuts pile up down a branch, and each is a row. With more than a node can need, plus these spare
ones, the LP starts cold."""

_COARSEST_RESOLUTION: Final = 3e-3
_SLICES_PER_SHORTEST_TASK: Final = 100
"""No slice is made thinner than the *resolution*: this share of the mean work, or less where a
task is short. A finer one gives sharper duals, and more rows."""

_USAGE_TOLERANCE: Final = 1e-9
"""A usage this far below the minimum may be rounding."""

_EFFORT_AROUND_LP: Final = 25_000
"""The effort of setting up one LP, and of judging its duals."""

_TRIAL_LOADS: Final = (1.005, 1.01, 1.02, 1.04, 1.08, 1.2)
"""The factors on all work under which a bottleneck is sought. Each costs a cold LP."""

_LEAST_MULTIPLIER: Final = 1e-6
"""If no task's multiplier is higher, the LP missed no work, and the duals are only rounding."""


class FlowSolution(NamedTuple):
    """A solved LP."""

    margin: float
    """Negative if the node has no schedule; see `reduced_costs` and `packing_bound`."""
    cuts: Floats
    basis: Basis
    spans: Floats
    """For each basic column, the start and end of the time that its pattern covers."""
    dual_prices: Floats

    @property
    def multipliers(self) -> Floats:
        """The duals of the tasks' work."""
        _, tasks = self.basis.usage.shape
        return usable_duals(self.basis.dual[:tasks])

    def usage(self) -> Floats:
        """Return each slice's mean usage by each task."""
        start, end = self.spans.T
        mean_usage = self.basis.value[:, None] * self.basis.usage
        return load_profile(self.cuts, start, end, mean_usage).clip(0)


def find_bottleneck(problem: Problem, windows: Windows, solver: Solver) -> Floats:
    """Return the tasks' multipliers at about the least load at which the flow fails, or zeros."""
    for load in _TRIAL_LOADS:
        loaded = problem._replace(work=problem.work * load)
        flows = PatternFlow(loaded, solver, np.zeros(problem.size))
        multipliers = flows.solve(windows.copy(), flows.empty()).multipliers
        if multipliers.max() > _LEAST_MULTIPLIER:
            return multipliers
    return np.zeros(problem.size)


class PatternFlow:
    """Solves the flow LPs of one problem. `rewards` are per unit of each task's surplus work."""

    def __init__(
        self, problem: Problem, solver: Solver, rewards: Floats, extra_depth: int = 0
    ) -> None:
        """`extra_depth` makes the pricing among general tasks more nearly exact."""
        self._problem = problem
        self._solver = solver
        self._rewards = rewards
        self._penalties = _SHORTFALL_PENALTY * problem.resource_per_work
        self.depth = PACKING_DEPTH
        if problem.has_general:
            self.depth = min(general_depth(problem) + extra_depth, MOST_DEPTH)
        self.curves = curves_of(problem, CAPACITY, self.depth)
        shortest = problem.full_work.min()
        self._resolution = min(_COARSEST_RESOLUTION, shortest / _SLICES_PER_SHORTEST_TASK)

    def empty(self) -> FlowSolution:
        """Return the flow of nothing, to start from: one idle slice, and all work missed."""
        problem = self._problem
        sides = np.append(problem.work, 1)
        costs = np.append(self._penalties, 0)
        return FlowSolution(
            margin=np.inf,
            cuts=np.array([problem.release.min(), problem.deadline.max()]),
            basis=Basis.of_slacks(sides, costs, problem.size),
            spans=np.zeros((len(sides), 2)),
            dual_prices=np.zeros(1),
        )

    def solve(self, windows: Windows, parent: FlowSolution) -> FlowSolution:
        """Solve the LP of linked windows, and narrow them in place by what its duals prove."""
        problem, flow = self._problem, self._optimise(windows, parent)
        multipliers = flow.basis.dual[: problem.size]
        margin = packing_margin(problem, self.curves, windows, multipliers)
        if margin >= 0:
            margin = min(margin, narrow(problem, windows, flow.cuts, multipliers, flow.dual_prices))
        return flow._replace(margin=margin)

    def _optimise(self, windows: Windows, parent: FlowSolution) -> FlowSolution:
        """Solve the LP alone, which leaves the margin infinite."""
        problem, curves = self._problem, self.curves
        if len(parent.cuts) > _MOST_CUTS_PER_TASK * problem.size + _SPARE_CUTS:
            parent = self.empty()
        new_cuts, cut_slices = self._new_cuts(parent.cuts, windows)
        cuts, basis, spans = self._inherit(parent, new_cuts, cut_slices)
        groups = Groups.of_slices(cuts, problem.size)
        _regroup(curves, groups, basis, spans, cuts, windows, self._resolution)

        rows = len(basis.dual)
        scratch = make_scratch(rows)
        optimise(curves, groups, self._slack_costs(rows), basis, scratch, self._solver)
        self._solver.spend(_EFFORT_AROUND_LP)

        dual_prices = np.empty(len(cuts) - 1)
        _note_prices_and_spans(curves, groups, basis, spans, cuts, dual_prices, scratch)
        return FlowSolution(np.inf, cuts, basis, spans, dual_prices)

    def _new_cuts(self, cuts: Floats, windows: Windows) -> tuple[Floats, Indices]:
        """Return the bounds that lie apart from the cuts and each other, and the slice of each."""
        has_compulsory_part = windows[LST] < windows[EET]
        lst, eet = windows[LST][has_compulsory_part], windows[EET][has_compulsory_part]
        bounds = np.unique(np.concatenate([windows[EST], windows[LET], lst, eet]))
        following = np.searchsorted(cuts, bounds).clip(1, len(cuts) - 1)
        slices = following - 1
        distance = np.minimum(cuts[following] - bounds, bounds - cuts[slices])
        is_new = distance > self._resolution
        bounds, slices = bounds[is_new], slices[is_new]
        is_apart = np.diff(bounds, prepend=-np.inf) > self._resolution
        return bounds[is_apart], slices[is_apart]

    def _inherit(
        self, parent: FlowSolution, new_cuts: Floats, cut_slices: Indices
    ) -> tuple[Floats, Basis, Floats]:
        """Return the parent's cuts, basis and spans, with a row more for each new cut.

        A slice's row stays with its first part. Each later part repeats that row, and brings its
        own slack into the basis.
        """
        tasks, old = self._problem.size, parent.basis
        cuts = np.sort(np.concatenate([parent.cuts, new_cuts]))
        old_count = len(old.dual)
        count = old_count + len(new_cuts)
        old_slice_rows = tasks + np.searchsorted(cuts, parent.cuts[:-1])
        old_rows = np.concatenate([np.arange(tasks), old_slice_rows])
        new_rows = tasks + np.searchsorted(cuts, new_cuts)

        basis = Basis.of_slacks(np.zeros(count), np.zeros(count), tasks)
        basis.dual[old_rows] = old.dual
        basis.value[:old_count] = old.value
        basis.cost[:old_count] = old.cost
        basis.usage[:old_count] = old.usage
        basis.group[:old_count] = np.where(old.group == NO_GROUP, NO_GROUP, _INHERITED)

        new_slacks = np.arange(old_count, count)
        np.fill_diagonal(basis.inverse, 0)
        basis.inverse[old_rows, :old_count] = old.inverse
        basis.inverse[new_rows, new_slacks] = 1
        basis.inverse[old_slice_rows[cut_slices], new_slacks] = -1

        spans = np.concatenate([parent.spans, np.zeros((len(new_cuts), 2))])
        return cuts, basis, spans

    def _slack_costs(self, rows: int) -> Floats:
        """A slice may be partly idle for free, but never overfull."""
        tasks = self._problem.size
        costs = np.zeros((2, rows))
        costs[SHORTFALL, :tasks] = self._penalties
        costs[SURPLUS, :tasks] = -self._rewards
        costs[SURPLUS, tasks:] = np.inf
        return costs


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
    """List each slice's members, and retire the patterns that the windows forbid.

    A bound within the resolution of a cut has no cut of its own, and counts as lying on that one.
    """
    for slice_, length in enumerate(groups.length):
        blur = min(resolution, length / 3)  # at least the middle third is left
        start, end = cuts[slice_] + blur, cuts[slice_ + 1] - blur
        groups.sizes[slice_] = list_members(windows, start, end, groups.members[slice_])

    forgiven = 2 * resolution  # the blur at both ends of a span
    for column in range(len(basis.group)):
        if basis.group[column] == NO_GROUP:
            continue
        start, end = spans[column]
        for task in range(windows.shape[1]):
            usage = basis.usage[column, task]
            min_usage = curves.base[STATES * task + ON, BASE_USAGE]
            time_outside = max(windows[EST, task] - start, end - windows[LET, task])
            time_surely_on = min(end, windows[EET, task]) - max(start, windows[LST, task])
            is_wrongly_on = usage > 0 and time_outside > forgiven
            is_wrongly_off = usage < min_usage - _USAGE_TOLERANCE and time_surely_on > forgiven
            if is_wrongly_on or is_wrongly_off:
                retire(basis, column, _RETIRED_PENALTY * (end - start))
                break


@kernel
def _note_prices_and_spans(
    curves: Curves,
    groups: Groups,
    basis: Basis,
    spans: Floats,
    cuts: Floats,
    dual_prices: Floats,
    scratch: Floats,
) -> None:
    """Write each slice's dual price, and the span of each basic column that is not inherited."""
    for slice_ in range(len(dual_prices)):
        members = groups.members[slice_, : groups.sizes[slice_]]
        _, dual_price, _ = fill(curves, members, basis.dual, scratch)
        dual_prices[slice_] = dual_price
    for column, group in enumerate(basis.group):
        if group == NO_GROUP:
            spans[column, 0] = spans[column, 1] = 0.0
        elif group != _INHERITED:
            spans[column, 0], spans[column, 1] = cuts[group], cuts[group + 1]
