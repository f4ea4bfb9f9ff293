"""A small simplex method over patterns, which the guided search keeps warm.

Both the flow LP and the order LP choose how long to run patterns in *groups*: slices of time, or
gaps between events. The first rows count each task's work, and the others count time. Patterns are
never listed, since the duals give each group's best one. So the basis is small, and it survives a
change of groups: patterns that no longer apply are given a cost, and leave.

Every row is an equation with two slack columns, so every basis is feasible. Nothing computed here
is trusted: schedules go through the checker, and refutations through `inference.duality`.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp.pricing import RATE, SCRATCH_ROWS, USAGE, best_pattern, price_in
from cecsp.lp.solver import Solver
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import STATES, Curves

NO_GROUP: Final = -1
"""Marks a basic column that is a slack, or a pattern that no longer applies."""

_ZERO: Final = 1e-9
_SMALL: Final = 1e-7
_PIVOTS_PER_CALL: Final = 100
_PIVOTS_PER_FULL_PRICING: Final = 5
_COLUMN, _TIME_DUALS, _GAINS = range(SCRATCH_ROWS, SCRATCH_ROWS + 3)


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


class Basis(NamedTuple):
    """``inverse[row, column]`` and `dual` go by row; the other arrays by basic column."""

    inverse: Floats
    dual: Floats
    value: Floats
    cost: Floats
    group: Indices
    usage: Floats

    @classmethod
    def of_slacks(cls, sides: Floats, costs: Floats, tasks: int) -> "Basis":
        size = len(sides)
        group, usage = np.full(size, NO_GROUP), np.zeros((size, tasks))
        return cls(np.eye(size), costs.copy(), sides.copy(), costs.copy(), group, usage)

    def copy(self) -> "Basis":
        return Basis._make(array.copy() for array in self)


def make_scratch(rows: int) -> Floats:
    """Return the working room that the kernels need for this many rows."""
    return np.zeros((_GAINS + 1, rows + 1))


def optimise(
    curves: Curves,
    groups: Groups,
    slack_costs: Floats,
    basis: Basis,
    scratch: Floats,
    solver: Solver,
) -> float:
    """Improve the basis in place, and return its objective.

    `slack_costs` holds each row's cost of falling short of its side, and of exceeding it.
    """
    solver.statistics.lps += 1
    objective, stalls = np.inf, 0
    while stalls < 2 + len(basis.dual) // 4:  # a stalled LP gives up, which is always safe
        before = objective
        objective, pivots, effort = _iterate(curves, groups, slack_costs, basis, scratch)
        solver.spend(effort)
        if pivots < _PIVOTS_PER_CALL:
            break
        stalls += not objective < before - _SMALL
    return objective


@inner_kernel
def retire(basis: Basis, column: int, cost: float) -> None:
    """Give a pattern that no longer applies a cost that drives it out."""
    for row in range(len(basis.dual)):
        basis.dual[row] += (cost - basis.cost[column]) * basis.inverse[row, column]
    basis.cost[column], basis.group[column] = cost, NO_GROUP


@inner_kernel
def _add(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@inner_kernel
def _pivot(basis: Basis, entering: Floats, gain: float) -> int:
    """Bring in a column, given in terms of the basis. Return its place, or -1 if it has none."""
    step = np.inf
    for column in range(len(entering)):
        if entering[column] > _SMALL:
            step = min(step, (basis.value[column] + _ZERO) / entering[column])
    leaving, pivot = -1, _SMALL
    for column in range(len(entering)):  # among near ties, the largest pivot is the most stable
        if entering[column] > pivot and basis.value[column] <= step * entering[column]:
            leaving, pivot = column, entering[column]
    if leaving < 0:
        return leaving
    step = basis.value[leaving] / pivot
    for column in range(len(entering)):
        basis.value[column] = max(0.0, basis.value[column] - step * entering[column])
    basis.value[leaving] = step
    entering[leaving] -= 1
    for row in range(len(entering)):
        if abs(basis.inverse[row, leaving]) > 1e-12:
            factor = basis.inverse[row, leaving] / pivot
            _add(basis.inverse[row], -factor, entering)
            basis.dual[row] -= gain * factor
    return leaving


@inner_kernel
def _best_slack(slack_costs: Floats, dual: Floats) -> tuple[int, int, float]:
    """Return the row and side of the slack that gains most, or the row -1, and the gain."""
    best, side, most = -1, 0, _SMALL
    for row in range(len(dual)):
        if dual[row] - slack_costs[0, row] > most:
            best, side, most = row, 0, dual[row] - slack_costs[0, row]
        elif -dual[row] - slack_costs[1, row] > most:
            best, side, most = row, 1, -dual[row] - slack_costs[1, row]
    return best, side, most


@inner_kernel
def _best_group(
    curves: Curves, groups: Groups, dual: Floats, most: float, is_full: bool, scratch: Floats
) -> tuple[int, float, int]:
    """Return a group that gains more than `most`, its gain, and how many members were looked at.

    Unless `is_full`, only the groups that might gain last time are tried.
    """
    running = scratch[_TIME_DUALS]
    for place, row in enumerate(groups.time_rows):
        running[place + 1] = running[place] + dual[row]
    best, seen = NO_GROUP, 0
    for group, length in enumerate(groups.length):
        if is_full or scratch[_GAINS, group]:
            members = groups.members[group, : groups.sizes[group]]
            time_worth = running[groups.span[group, 1]] - running[groups.span[group, 0]]
            to_beat = (most - time_worth) / length
            worth, bound = best_pattern(curves, members, dual, to_beat, scratch)
            scratch[_GAINS, group] = length * bound + time_worth > _SMALL
            seen += len(members)
            if worth > to_beat:
                best, most = group, length * worth + time_worth
    return best, most, seen


@kernel
def _iterate(
    curves: Curves, groups: Groups, slack_costs: Floats, basis: Basis, scratch: Floats
) -> tuple[float, int, int]:
    """Pivot for a while. Return the objective, the number of pivots and a measure of the work."""
    size = len(basis.dual)
    entering = scratch[_COLUMN, :size]
    pivots = until_full = effort = 0
    while pivots < _PIVOTS_PER_CALL:
        is_full = until_full == 0
        until_full = _PIVOTS_PER_FULL_PRICING if is_full else until_full - 1
        slack, side, gain = _best_slack(slack_costs, basis.dual)
        group, gain, seen = _best_group(curves, groups, basis.dual, gain, is_full, scratch)
        effort += 2 * seen + size + size * size // 100
        if slack < 0 and group == NO_GROUP:
            if is_full:
                break
            until_full = 0
            continue
        entering[:] = 0.0
        members = groups.members[group, : 0 if group == NO_GROUP else groups.sizes[group]]
        if group == NO_GROUP:
            _add(entering, 1.0 - 2 * side, basis.inverse[slack])
        else:
            for place, curve in enumerate(members):
                if scratch[RATE, place] > 0:
                    work = scratch[RATE, place] * groups.length[group]
                    _add(entering, work, basis.inverse[curve // STATES])
            for row in groups.time_rows[groups.span[group, 0] : groups.span[group, 1]]:
                _add(entering, 1.0, basis.inverse[row])
        column = _pivot(basis, entering, gain)
        if column < 0:
            break
        pivots += 1
        basis.cost[column] = slack_costs[side, slack] if group == NO_GROUP else 0.0
        basis.group[column] = group
        basis.usage[column] = 0.0
        tariff = price_in(curves, members)
        for place, curve in enumerate(members):
            basis.usage[column, curve // STATES] = scratch[USAGE, place]
            basis.cost[column] += tariff * scratch[USAGE, place] * groups.length[group]
    objective = 0.0
    for column in range(size):
        objective += basis.cost[column] * basis.value[column]
    return objective, pivots, effort
