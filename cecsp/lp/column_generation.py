"""Column generation: a small revised simplex method over patterns, which stays warm.

`inference.pattern_flow`, `inference.pattern_bound` and `heuristic.warm_order` choose how long to
run patterns in *groups*: slices of time, or gaps between events. The first rows count each task's
work, and the others count time. Every row is an equation with two slack columns, so every basis is
feasible::

    sum(amount * pattern's entry) + shortfall - surplus = the row's side

The LP minimises the cost of the slacks, plus what the patterns pay. Patterns are never
listed: the duals of the first rows are the multipliers, from which `pricing` finds each group's
best. A column's *gain* is minus its reduced cost. The basis is small, and it survives a change of
groups, because patterns that no longer apply are given a penalty, and leave.

Nothing computed here is trusted. Schedules go through the checker, and bounds through
the arithmetic of `inference`, which holds for any duals.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp.pricing import (
    BRANCHINGS,
    CHARGE,
    MOST_DEPTH,
    RATE,
    SCRATCH_ROWS,
    USAGE,
    best_pattern,
    price_in,
)
from cecsp.lp.solver import Solver
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import STATES, TASK, Curves

MOST_TASKS_IN_PATTERNS: Final = 150
"""For one LP over a whole part, since the dense basis grows with the square of this."""

NO_GROUP: Final = -1
"""Marks a basic column that is a slack, or a pattern that no longer applies."""

# A row's two slacks, as indices into `slack_costs`.
SHORTFALL: Final = 0
SURPLUS: Final = 1

_NO_ROW: Final = -1
_NO_COLUMN: Final = -1

_FEASIBILITY_TOLERANCE: Final = 1e-9
"""How far the ratio test may push a value below 0 for the sake of a larger pivot."""

_LEAST_PIVOT: Final = 1e-7
"""Dividing by less would magnify the rounding errors of the inverse."""

_LEAST_GAIN: Final = 1e-7
"""The optimality tolerance: a column or a batch of pivots that gains no more is no progress."""

_NEGLIGIBLE: Final = 1e-12
"""An entry of the inverse up to this counts as 0, which saves the update of its row."""

_PIVOTS_PER_BATCH: Final = 100
"""Between batches we look at the clock, and at whether the objective still falls."""

_LEAST_STALLS: Final = 2
_ROWS_PER_STALL: Final = 4
"""An LP gives up after this many batches without progress, plus one for so many rows. It may be
cycling, and giving up is safe."""

_PARTIAL_PRICINGS: Final = 15
"""How many pivots look only at the promising groups before one looks at all. More of them make
pivots cheaper, and the entering columns worse."""

_PROMISING: Final = 0.5
"""A group is promising if its bound, when last priced, had this share of the last pivot's gain."""

# A pivot's effort is that of the pricing, 1 for each row, and that of updating the inverse.
_EFFORT_PER_MEMBER: Final = 2
_ENTRIES_PER_EFFORT: Final = 100

# The rows of the scratch array, after those of the pricing problem.
_ENTERING: Final = SCRATCH_ROWS  # the entering column, in terms of the basis
_TIME_DUAL_SUMS: Final = SCRATCH_ROWS + 1  # prefix sums of the duals of `Groups.time_rows`
_PROMISE: Final = SCRATCH_ROWS + 2  # by group: the gain of its bound when last priced
_ALL_SCRATCH_ROWS: Final = SCRATCH_ROWS + 3


class Groups(NamedTuple):
    """Group `g` holds the curves ``members[g, :sizes[g]]``.

    One unit of its pattern lasts ``length[g]``, and counts 1 in the rows
    ``time_rows[span[g, 0]:span[g, 1]]``.
    """

    members: Indices
    sizes: Indices
    length: Floats
    time_rows: Indices
    span: Indices

    @classmethod
    def of_slices(cls, cuts: Floats, tasks: int) -> "Groups":
        """Return a group for each slice, with a row of its own, and without its members."""
        slices = len(cuts) - 1
        return cls(
            members=np.empty((slices, tasks), dtype=np.int64),
            sizes=np.zeros(slices, dtype=np.int64),
            length=np.diff(cuts),
            time_rows=np.arange(tasks, tasks + slices),
            span=np.arange(slices)[:, None] + np.arange(2),  # slice k counts in the rows k:k + 1
        )


class Basis(NamedTuple):
    """``inverse[row, column]`` and `dual` go by row; the other arrays by basic column."""

    inverse: Floats
    """Transposed, so that ``inverse[row]`` is that row's unit column in terms of the basis."""
    dual: Floats
    value: Floats
    cost: Floats
    group: Indices
    usage: Floats
    """``usage[column, task]`` is the task's usage in that pattern."""

    @classmethod
    def of_slacks(cls, sides: Floats, costs: Floats, tasks: int) -> "Basis":
        """Return the basis in which every row falls short by its whole side, at these costs."""
        rows = len(sides)
        return cls(
            inverse=np.eye(rows),
            dual=costs.copy(),
            value=sides.copy(),
            cost=costs.copy(),
            group=np.full(rows, NO_GROUP),
            usage=np.zeros((rows, tasks)),
        )

    def copy(self) -> "Basis":
        return Basis._make(array.copy() for array in self)


def make_scratch(rows: int) -> Floats:
    """Return the scratch array for an LP of this many rows, and of no more groups than that."""
    return np.zeros((_ALL_SCRATCH_ROWS, max(rows + 1, MOST_DEPTH)))


def optimise(
    curves: Curves,
    groups: Groups,
    slack_costs: Floats,
    basis: Basis,
    scratch: Floats,
    solver: Solver,
) -> float:
    """Improve the basis in place, and return its objective.

    `slack_costs` holds each row's cost of a `SHORTFALL`, and each row's cost of a `SURPLUS`.
    """
    solver.statistics.lps += 1
    objective = np.inf
    stalls_left = _LEAST_STALLS + len(basis.dual) // _ROWS_PER_STALL
    while stalls_left > 0:
        before = objective
        objective, pivots, effort = _run_batch(curves, groups, slack_costs, basis, scratch)
        solver.spend(effort)
        if pivots < _PIVOTS_PER_BATCH:
            break
        has_improved = objective < before - _LEAST_GAIN
        if not has_improved:
            stalls_left -= 1
    return objective


@inner_kernel
def retire(basis: Basis, column: int, penalty: float) -> None:
    """Give a pattern that no longer applies a penalty that drives it out."""
    for row in range(len(basis.dual)):
        basis.dual[row] += (penalty - basis.cost[column]) * basis.inverse[row, column]
    basis.cost[column] = penalty
    basis.group[column] = NO_GROUP


@inner_kernel
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@inner_kernel
def _pivot(basis: Basis, entering: Floats, gain: float) -> int:
    """Bring in a column, given in terms of the basis. Return its place, or `_NO_COLUMN`."""
    # Harris's ratio test: among the near ties, the largest pivot is the most stable.
    longest_step = np.inf
    for column in range(len(entering)):
        if entering[column] > _LEAST_PIVOT:
            ratio = (basis.value[column] + _FEASIBILITY_TOLERANCE) / entering[column]
            longest_step = min(longest_step, ratio)
    leaving = _NO_COLUMN
    pivot = _LEAST_PIVOT
    for column in range(len(entering)):
        if entering[column] > pivot and basis.value[column] <= longest_step * entering[column]:
            leaving = column
            pivot = entering[column]
    if leaving == _NO_COLUMN:
        return _NO_COLUMN

    step = basis.value[leaving] / pivot
    for column in range(len(entering)):
        basis.value[column] = max(0.0, basis.value[column] - step * entering[column])
    basis.value[leaving] = step

    entering[leaving] -= 1  # so that the same update divides the leaving entry by the pivot
    for row in range(len(entering)):
        if abs(basis.inverse[row, leaving]) > _NEGLIGIBLE:
            factor = basis.inverse[row, leaving] / pivot
            _add_multiple(basis.inverse[row], -factor, entering)
            basis.dual[row] -= gain * factor
    return leaving


@inner_kernel
def _best_slack(slack_costs: Floats, dual: Floats) -> tuple[int, int, float]:
    """Return the row (or `_NO_ROW`) and the kind of the slack that gains most, and its gain."""
    best_row = _NO_ROW
    best_kind = SHORTFALL
    best_gain = _LEAST_GAIN
    for row in range(len(dual)):
        shortfall_gain = dual[row] - slack_costs[SHORTFALL, row]
        surplus_gain = -dual[row] - slack_costs[SURPLUS, row]
        if shortfall_gain > best_gain:
            best_row, best_kind, best_gain = row, SHORTFALL, shortfall_gain
        elif surplus_gain > best_gain:
            best_row, best_kind, best_gain = row, SURPLUS, surplus_gain
    return best_row, best_kind, best_gain


@inner_kernel
def _best_group(
    curves: Curves, groups: Groups, dual: Floats, best_gain: float, least: float, scratch: Floats
) -> tuple[int, float, int]:
    """Return the group that beats `best_gain` by most, the gain, and the count of members priced.

    Its pattern is left in `scratch`. Only groups that promised at least `least` are priced.
    """
    sums = scratch[_TIME_DUAL_SUMS]
    for place, row in enumerate(groups.time_rows):
        sums[place + 1] = sums[place] + dual[row]
    best_group = NO_GROUP
    members_priced = 0
    # General tasks and charges for lateness both bring more curves, and many branchings.
    branches_often = len(curves.links) > STATES * groups.members.shape[1]
    for group, length in enumerate(groups.length):
        if not scratch[_PROMISE, group] < least:  # a NaN must not shut a group out
            members = groups.members[group, : groups.sizes[group]]
            first, stop = groups.span[group, 0], groups.span[group, 1]
            time_dual = sums[stop] - sums[first]
            to_beat = (best_gain - time_dual) / length
            earning, bound = best_pattern(curves, members, dual, to_beat, scratch)
            scratch[_PROMISE, group] = length * bound + time_dual
            members_priced += len(members)
            if branches_often:
                members_priced += 2 * len(members) * int(scratch[BRANCHINGS, 0])
            if earning > to_beat:
                best_group = group
                best_gain = length * earning + time_dual
    return best_group, best_gain, members_priced


@inner_kernel
def _express_pattern(
    curves: Curves, groups: Groups, group: int, basis: Basis, scratch: Floats
) -> None:
    """Add the column of the pattern in `scratch`, in terms of the basis, to the entering one."""
    entering = scratch[_ENTERING, : len(basis.dual)]
    for place, curve in enumerate(groups.members[group, : groups.sizes[group]]):
        if scratch[RATE, place] > 0:
            work = scratch[RATE, place] * groups.length[group]
            _add_multiple(entering, work, basis.inverse[curves.links[curve, TASK]])
    first, stop = groups.span[group, 0], groups.span[group, 1]
    for row in groups.time_rows[first:stop]:
        _add_multiple(entering, 1.0, basis.inverse[row])


@inner_kernel
def _note_pattern(
    curves: Curves, groups: Groups, group: int, basis: Basis, column: int, scratch: Floats
) -> None:
    """Write the group, the usages and the cost of the pattern in `scratch` to this basic column."""
    members = groups.members[group, : groups.sizes[group]]
    price = price_in(curves, members)
    basis.group[column] = group
    basis.usage[column] = 0.0
    basis.cost[column] = 0.0
    for place, curve in enumerate(members):
        basis.usage[column, curves.links[curve, TASK]] = scratch[USAGE, place]
        payment = price * scratch[USAGE, place] + scratch[CHARGE, place]
        basis.cost[column] += payment * groups.length[group]


@kernel
def crash(
    curves: Curves,
    groups: Groups,
    slack_costs: Floats,
    multipliers: Floats,
    basis: Basis,
    scratch: Floats,
) -> bool:
    """Let each slice run its best pattern at these multipliers. False if some slice has none.

    The groups are `Groups.of_slices`, and the basis is `Basis.of_slacks`. The tasks' slacks take up
    the rest. So the new basis is triangular, and its inverse takes no pivot.
    """
    tasks = len(multipliers)
    for group, row in enumerate(groups.time_rows):
        members = groups.members[group, : groups.sizes[group]]
        earning, _ = best_pattern(curves, members, multipliers, -np.inf, scratch)
        if earning == -np.inf:
            return False
        _note_pattern(curves, groups, group, basis, row, scratch)
        for place, curve in enumerate(members):
            work = scratch[RATE, place] * groups.length[group]
            basis.inverse[row, curves.links[curve, TASK]] = -work
            basis.value[curves.links[curve, TASK]] -= work
    for task in range(tasks):
        if basis.value[task] < 0:
            basis.cost[task] = slack_costs[SURPLUS, task]
            basis.value[task] *= -1
            for row in range(len(basis.dual)):
                basis.inverse[row, task] *= -1
    for row in range(len(basis.dual)):
        basis.dual[row] = 0.0
        for column in range(len(basis.dual)):
            basis.dual[row] += basis.cost[column] * basis.inverse[row, column]
    return True


@kernel
def _run_batch(
    curves: Curves, groups: Groups, slack_costs: Floats, basis: Basis, scratch: Floats
) -> tuple[float, int, int]:
    """Pivot for a while. Return the objective, the number of pivots and the effort."""
    rows = len(basis.dual)
    entering = scratch[_ENTERING, :rows]
    pivots = partial_pricings_left = effort = 0
    gain = 0.0
    while pivots < _PIVOTS_PER_BATCH:
        is_full = partial_pricings_left == 0
        if is_full:
            partial_pricings_left = _PARTIAL_PRICINGS
            least = -np.inf
        else:
            partial_pricings_left -= 1
            least = _PROMISING * gain
        slack_row, slack_kind, gain = _best_slack(slack_costs, basis.dual)
        group, gain, priced = _best_group(curves, groups, basis.dual, gain, least, scratch)
        effort += _EFFORT_PER_MEMBER * priced + rows + rows * rows // _ENTRIES_PER_EFFORT
        if slack_row == _NO_ROW and group == NO_GROUP:
            if is_full:
                break  # the basis is optimal
            partial_pricings_left = 0
            continue

        entering[:] = 0.0
        if group == NO_GROUP:
            sign = 1.0 if slack_kind == SHORTFALL else -1.0
            _add_multiple(entering, sign, basis.inverse[slack_row])
        else:
            _express_pattern(curves, groups, group, basis, scratch)
        column = _pivot(basis, entering, gain)
        if column == _NO_COLUMN:
            break
        pivots += 1

        if group == NO_GROUP:
            basis.group[column] = NO_GROUP
            basis.usage[column] = 0.0
            basis.cost[column] = slack_costs[slack_kind, slack_row]
        else:
            _note_pattern(curves, groups, group, basis, column, scratch)

    objective = 0.0
    for column in range(rows):
        objective += basis.cost[column] * basis.value[column]
    return objective, pivots, effort
