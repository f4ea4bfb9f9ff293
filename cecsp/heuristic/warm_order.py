"""The order LP of one stretch of time, kept warm while the order changes.

It minimises the work that tasks miss, plus any goal that it is given to `pursue`.

Event `i` is the start of task `i`, and ``n + i`` its end.
Tasks that are on at an edge of the stretch lack that event. An order closes with the event `2n`,
the stretch's end, and gap `k` is the time before its `k`-th event. Event `e` has row ``n + e``,
which holds its date.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.lp.column_generation import NO_GROUP, Basis, Groups, make_scratch, optimise, retire
from cecsp.lp.pricing import fill
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.curves import ON, STATES, Curves, curves_of
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import Problem

_VIOLATION_COST: Final = 3.0  # per unit of time; the whole capacity is worth 1
_LEAST_WEIGHT: Final = 0.01  # or a task of tiny usage would vanish in the tolerances
_ZERO: Final = 1e-9


class Trial(NamedTuple):
    """An order with its optimum."""

    order: Indices
    basis: Basis
    cost: float

    @property
    def penalty(self) -> float:
        """The part of the cost that is for missed work and broken dates."""
        return float((self.basis.cost.clip(0) * (self.basis.group == NO_GROUP)) @ self.basis.value)

    def gap_lengths(self) -> Floats:
        totals = np.bincount(self.basis.group + 1, self.basis.value, len(self.order) + 1)
        return np.asarray(totals[1:], dtype=float)


class WarmOrder:
    """Evaluates orders of the given events, in a stretch that runs from time 0 to `length`."""

    def __init__(
        self, problem: Problem, events: Indices, length: float, weights: Floats, solver: Solver
    ) -> None:
        size, gaps = problem.size, len(events)
        is_present = np.zeros(2 * size + 1, dtype=bool)
        is_present[events] = True
        self.on_at_first = np.flatnonzero(~is_present[:size]).tolist()
        self.on_at_last = np.flatnonzero(~is_present[size:-1]).tolist()
        self.problem, self.length, self._solver = problem, length, solver
        self.weights = weights * problem.resource_per_work.clip(_LEAST_WEIGHT)
        self._curves = curves_of(problem, 1.0, depth=0)
        dates = np.concatenate([problem.release, problem.deadline, [length]])
        self._sides = np.append(problem.full_work, dates * is_present)
        self._violation_cost = _VIOLATION_COST * weights.max()
        self._slack_costs = below, above = np.zeros((2, 3 * size + 1))
        below[:size] = self.weights
        below[size : 2 * size] = above[2 * size :] = below[-1] = self._violation_cost
        self.enough = _ZERO
        """The cost that cannot be improved on."""
        self._scratch = make_scratch(3 * size + 1)
        members = np.zeros((gaps + 1, size), dtype=np.int64)  # the last row is for `_swap`
        members[0, : len(self.on_at_first)] = [STATES * task + ON for task in self.on_at_first]
        count = np.full(gaps, len(self.on_at_first))
        span = np.column_stack([np.arange(gaps), np.full(gaps, gaps)])
        self._groups = Groups(members, count, np.ones(gaps), size + events, span)

    def pursue(self, goal: Goal) -> None:
        """Add the goal's value to the cost, up to a constant."""
        size, (below, above) = self.problem.size, self._slack_costs
        surcharge = goal.surcharge if goal.surcharge.any() else np.empty(0)
        self._curves = self._curves._replace(price=goal.price, surcharge=surcharge)
        self.enough = -np.inf
        # An end is rewarded for the time to its deadline, and a task that ends after the stretch
        # for its surplus work, by which it will end sooner.
        below[2 * size : -1] = -goal.weight
        above[self.on_at_last] = -np.minimum(goal.weight, self.weights / 2)[self.on_at_last]
        if goal.price < 0:  # surplus work would pay
            above[:size] = self.weights

    def start(self, order: Indices) -> Trial:
        """Evaluate an order from scratch, which also sheds accumulated rounding error."""
        basis = Basis.of_slacks(self._sides, self._slack_costs[0], self.problem.size)
        return self._solve(order, order, basis)

    def change(self, trial: Trial, order: Indices) -> Trial:
        """Evaluate an order, starting from the optimum of a similar one."""
        return self._solve(trial.order, order, trial.basis.copy())

    def descend(self, trial: Trial) -> Trial:
        """Swap simultaneous events for as long as that helps. This uses up the latest `trial`."""
        while trial.cost > self.enough:
            order = trial.order.copy()
            lengths = trial.gap_lengths()
            if not _swap(
                self._curves, self._groups, trial.basis.dual, lengths, order, self._scratch
            ):
                break
            before, trial = trial.cost, self._solve(trial.order, order, trial.basis)
            if trial.cost > before - 100 * _ZERO:
                break
        return trial

    def keeps_dates(self, trial: Trial) -> bool:
        """Tell whether the optimum pays for missed work alone."""
        problem, times = self.problem, np.cumsum(trial.gap_lengths())
        earliest = np.concatenate([problem.release, np.zeros(problem.size), [self.length]])
        latest = np.concatenate([problem.deadline, problem.deadline, [self.length]])
        too_early, too_late = earliest[trial.order] - times, times - latest[trial.order]
        return bool(max(too_early.max(), too_late.max()) <= 10 * _ZERO + problem.noise)

    def shares(self, trial: Trial) -> tuple[Indices, Indices, Floats, Floats]:
        """Return each gap and task that is on in it, with its mean usage and the work it does."""
        problem, basis, lengths = self.problem, trial.basis, trial.gap_lengths()
        position = np.repeat([-1, len(lengths) - 1], problem.size)
        position[trial.order[:-1]] = np.arange(len(lengths) - 1)
        task, gap = expand(*(position.reshape(2, -1) + 1))
        amounts = np.zeros((len(lengths) + 1, problem.size))
        np.add.at(amounts, basis.group, basis.value[:, None] * basis.usage)
        length = lengths[gap]
        usage = np.maximum(
            amounts[gap, task] / np.where(length > 0, length, 1), problem.min_usage[task]
        )
        rate = problem.min_rate[task] + problem.efficiency.rise(
            task, usage - problem.min_usage[task]
        )
        return gap, task, usage, rate * length

    def _solve(self, old: Indices, order: Indices, basis: Basis) -> Trial:
        _regroup(self._groups, basis, old, order, self._scratch[0], self._violation_cost)
        cost = optimise(
            self._curves, self._groups, self._slack_costs, basis, self._scratch, self._solver
        )
        return Trial(order, basis, cost)


@inner_kernel
def _after(members: Indices, event: int, tasks: int, following: Indices) -> int:
    """Write the tasks that are on after the event, and return how many."""
    count = 0
    for curve in members:
        if curve // STATES != event - tasks:
            following[count] = curve
            count += 1
    if event < tasks:
        following[count] = STATES * event + ON
        count += 1
    return count


@kernel
def _regroup(
    groups: Groups, basis: Basis, old: Indices, order: Indices, position: Floats, cost: float
) -> None:
    """List the tasks of each gap, and retire the patterns of the gaps that changed."""
    tasks = basis.usage.shape[1]
    for gap, event in enumerate(old):
        position[event] = gap
    furthest = -1.0
    for gap, event in enumerate(order):
        if furthest != gap - 1:  # the events so far are not those of the old order
            for column in range(len(basis.group)):
                if basis.group[column] == gap:
                    retire(basis, column, cost)
        furthest = max(furthest, position[event])
        groups.time_rows[gap] = tasks + event
        if gap + 1 < len(order):
            members = groups.members[gap, : groups.sizes[gap]]
            groups.sizes[gap + 1] = _after(members, event, tasks, groups.members[gap + 1])


@kernel
def _swap(
    curves: Curves, groups: Groups, dual: Floats, lengths: Floats, order: Indices, scratch: Floats
) -> bool:
    """Swap the events around each empty gap, if the gap that this opens is worth time."""
    tasks, spare = len(curves.first) // STATES, groups.members[-1]
    later_duals = dual[tasks + order[-1]]
    any_swapped = just_swapped = False
    for gap in range(len(order) - 2, 0, -1):
        first, second = order[gap - 1], order[gap]
        if just_swapped or lengths[gap] > _ZERO or (first < tasks and second == first + tasks):
            just_swapped = False
        else:
            count = _after(groups.members[gap - 1, : groups.sizes[gap - 1]], second, tasks, spare)
            worth, _, _ = fill(curves, spare[:count], dual, scratch)
            if worth + dual[tasks + first] + later_duals > 1e-6:
                order[gap - 1], order[gap] = second, first
                any_swapped = just_swapped = True
        later_duals += dual[groups.time_rows[gap]]
    return any_swapped
