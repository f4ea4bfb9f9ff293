"""The order LP of one stretch of time, solved by column generation and warm-started.

Given an order of events, the LP chooses how long each gap runs each pattern of usages. It minimises
the penalty for missed work and broken dates, plus any goal that it is given to `pursue`.

Of `n` tasks, event `i` is the start of task `i` and ``n + i`` its end. Tasks that are on at an edge
of the stretch lack that event. An order closes with the event `2n`, the stretch's end, and gap `k`
is the time before its `k`-th event. In the order ``[0, 1, 2, 3, 4]`` of two tasks, task 0 is on in
gaps 1 and 2, and task 1 in gaps 2 and 3.

Row `i` counts the work of task `i`, so its dual is that task's multiplier. Row ``n + e`` adds up
the gaps before event `e`, and compares that time with its date:

    rows      side                penalised if
    0 to n    the task's work     below
    n to 2n   its release         below
    2n to 3n  its deadline        above
    3n        the stretch's end   below or above
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.lp.column_generation import NO_GROUP, Basis, Groups, make_scratch, optimise, retire
from cecsp.lp.pricing import best_pattern
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.curves import ON, STATES, Curves, curves_of, general_depth
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_DATE_PENALTY: Final = 3.0
"""For each unit of time by which a date is broken. On this scale, missing the work that the whole
capacity does in that time costs about 1, so the LP would rather miss work."""

_LEAST_RESOURCE_PER_WORK: Final = 0.01
"""Missed work is penalised by the resource that it needs, but by at least this. Otherwise a task of
tiny usage would vanish in the tolerances."""

_MOST_SURPLUS_REWARD: Final = 0.5
"""As a share of the penalty for missed work. Below 1, a surplus and a shortage in the same row
cannot gain by growing together."""

_ZERO: Final = 1e-9
"""A cost or a gap this small is rounding error."""

_DATE_TOLERANCE: Final = 10 * _ZERO
"""An event's time is a sum of gaps, so it has more rounding error than one of them."""

_LEAST_DESCENT: Final = 100 * _ZERO
"""A descent ends with the first round of swaps that gains less."""

_LEAST_SWAP_GAIN: Final = 1e-6
"""A swap must promise this gain per unit of time, lest it follow rounding error in the duals."""


class Trial(NamedTuple):
    """An order with its optimum."""

    order: Indices
    basis: Basis
    cost: float

    @property
    def penalty(self) -> float:
        """The part of the cost that is for missed work and broken dates."""
        basis = self.basis
        # Patterns pay the goal's prices, and slacks of negative cost earn its rewards.
        penalties = np.where(basis.group == NO_GROUP, basis.cost.clip(min=0), 0.0)
        return float(penalties @ basis.value)

    def gap_lengths(self) -> Floats:
        # Bin 0 takes the columns of `NO_GROUP`, which is -1.
        totals = np.bincount(self.basis.group + 1, self.basis.value, len(self.order) + 1)
        return np.asarray(totals[1:], dtype=float)


class WarmOrder:
    """Evaluates orders of the given events, in a stretch that runs from time 0 to `length`."""

    def __init__(
        self, problem: Problem, events: Indices, length: float, penalties: Floats, solver: Solver
    ) -> None:
        """`penalties` are for each unit of resource that a task goes without."""
        size = problem.size
        self.problem = problem
        self.length = length
        self._solver = solver
        self.enough = _ZERO
        """The cost that cannot be improved on."""
        self.penalties = penalties * problem.resource_per_work.clip(min=_LEAST_RESOURCE_PER_WORK)
        """For each unit of work that a task misses."""
        self._date_penalty = _DATE_PENALTY * penalties.max()

        is_present = np.zeros(2 * size + 1, dtype=bool)
        is_present[events] = True
        self.on_at_first = np.flatnonzero(~is_present[:size]).tolist()
        self.on_at_last = np.flatnonzero(~is_present[size : 2 * size]).tolist()

        dates = np.concatenate([problem.release, problem.deadline, [length]])
        self._sides = np.append(problem.full_work, np.where(is_present, dates, 0.0))
        self._slack_costs = self._penalise_slacks()
        depth = general_depth(problem) if problem.has_general else 0
        self._curves = curves_of(problem, 1.0, depth)._replace(rounds_down=True)
        self._groups = self._first_groups(events)
        self._scratch = make_scratch(len(self._sides))
        self._old_positions = np.zeros(2 * size + 1)  # working room for `_regroup`

    def pursue(self, goal: Goal) -> None:
        """Add the goal's value to the cost, up to a constant."""
        surcharge = goal.surcharge if goal.surcharge.any() else np.empty(0)
        self._curves = self._curves._replace(price=goal.price, surcharge=surcharge)
        self.enough = -np.inf
        work_rows, _, end_rows = _task_rows(self.problem.size)
        below, above = self._slack_costs
        # An end is rewarded for the time to its deadline, and a task that ends after the stretch
        # for its surplus work, by which it will end sooner.
        below[end_rows] = -goal.weight
        surplus_reward = np.minimum(goal.weight, _MOST_SURPLUS_REWARD * self.penalties)
        above[self.on_at_last] = -surplus_reward[self.on_at_last]
        if goal.pays_for_usage:
            above[work_rows] = self.penalties

    def start(self, order: Indices) -> Trial:
        """Evaluate an order from scratch, which also sheds accumulated rounding error."""
        below, _ = self._slack_costs
        basis = Basis.of_slacks(self._sides, below, self.problem.size)
        return self._solve(order, order, basis)

    def change(self, trial: Trial, order: Indices) -> Trial:
        """Evaluate an order, starting from the optimum of a similar one."""
        return self._solve(trial.order, order, trial.basis.copy())

    def descend(self, trial: Trial) -> Trial:
        """Swap simultaneous events for as long as that helps.

        The trial must be the one that was evaluated last, and its basis is overwritten.
        """
        while trial.cost > self.enough:
            order = trial.order.copy()
            lengths, dual = trial.gap_lengths(), trial.basis.dual
            if not _swap(self._curves, self._groups, dual, lengths, order, self._scratch):
                break
            cost_before = trial.cost
            trial = self._solve(trial.order, order, trial.basis)
            if trial.cost > cost_before - _LEAST_DESCENT:
                break
        return trial

    def keeps_dates(self, trial: Trial) -> bool:
        """Tell whether the optimum pays for missed work alone."""
        problem = self.problem
        times = np.cumsum(trial.gap_lengths())
        earliest = np.concatenate([problem.release, np.zeros(problem.size), [self.length]])
        latest = np.concatenate([problem.deadline, problem.deadline, [self.length]])
        too_early, too_late = earliest[trial.order] - times, times - latest[trial.order]
        return bool(max(too_early.max(), too_late.max()) <= _DATE_TOLERANCE + problem.noise)

    def keeps_base_load(self, trial: Trial) -> bool:
        """Tell whether only the user's tasks miss work."""
        problem = self.problem
        _, task, _, work = self.portions(trial)
        missed = problem.full_work - np.bincount(task, work, problem.size)
        return bool((missed[~problem.is_movable] <= tolerances.INSTANT).all())

    def portions(self, trial: Trial) -> tuple[Indices, Indices, Floats, Floats]:
        """Return each gap and task that is on in it, with its mean usage and the work it does.

        On a concave efficiency, the mean usage does at least what the patterns do.
        """
        problem, basis = self.problem, trial.basis
        lengths = trial.gap_lengths()
        task, gap = expand(*self._gaps_of_tasks(trial))
        resource = np.zeros((len(lengths) + 1, problem.size))  # the last row takes `NO_GROUP`
        np.add.at(resource, basis.group, basis.value[:, None] * basis.usage)
        length = lengths[gap]
        mean_usage = resource[gap, task] / np.where(length > 0, length, 1)
        usage = np.maximum(mean_usage, problem.min_usage[task])
        return gap, task, usage, problem.rate(task, usage) * length

    def plan(self, trial: Trial) -> Plan:
        """Run each gap's patterns one after another, as general tasks need. Sort by task."""
        basis = trial.basis
        columns = np.flatnonzero((basis.group != NO_GROUP) & (basis.value > 0))
        columns = columns[np.argsort(basis.group[columns], kind="stable")]
        times = np.append(0.0, np.cumsum(basis.value[columns]))
        first, stop = np.searchsorted(basis.group[columns], self._gaps_of_tasks(trial))
        task, place = expand(first, stop)
        return Plan(task, times[place], times[place + 1], basis.usage[columns[place], task])

    def _gaps_of_tasks(self, trial: Trial) -> Indices:
        """Return the first gap in which each task is on, and the one after its last."""
        # A missing start comes before the first event, and a missing end with the closing one.
        closing = len(trial.order) - 1
        position = np.repeat([-1, closing], self.problem.size)
        position[trial.order[:closing]] = np.arange(closing)
        return position.reshape(2, self.problem.size) + 1

    def _penalise_slacks(self) -> Floats:
        """Return each row's cost of falling below its side, and of rising above it."""
        work_rows, start_rows, end_rows = _task_rows(self.problem.size)
        closing_row = 3 * self.problem.size
        costs = np.zeros((2, len(self._sides)))
        below, above = costs
        below[work_rows] = self.penalties
        below[start_rows] = self._date_penalty
        above[end_rows] = self._date_penalty
        below[closing_row] = above[closing_row] = self._date_penalty
        return costs

    def _first_groups(self, events: Indices) -> Groups:
        """Return a group for each gap. Only the first has its members: `_regroup` adds the rest."""
        size, gaps = self.problem.size, len(events)
        members = np.zeros((gaps + 1, size), dtype=np.int64)  # the last row is for `_swap`
        members[0, : len(self.on_at_first)] = [STATES * task + ON for task in self.on_at_first]
        sizes = np.full(gaps, len(self.on_at_first))
        # A gap counts in the time of its own event, and of every later one.
        span = np.column_stack([np.arange(gaps), np.full(gaps, gaps)])
        return Groups(members, sizes, np.ones(gaps), size + events, span)

    def _solve(self, old_order: Indices, order: Indices, basis: Basis) -> Trial:
        _regroup(self._groups, basis, old_order, order, self._old_positions, self._date_penalty)
        cost = optimise(
            self._curves, self._groups, self._slack_costs, basis, self._scratch, self._solver
        )
        return Trial(order, basis, cost)


def _task_rows(size: int) -> tuple[slice, slice, slice]:
    """Return the rows of the tasks' work, of their starts and of their ends."""
    return slice(0, size), slice(size, 2 * size), slice(2 * size, 3 * size)


@inner_kernel
def _members_after(members: Indices, event: int, size: int, following: Indices) -> int:
    """Write the curves of the tasks that are on after the event, and return how many."""
    ending_task = event - size  # negative for a start
    count = 0
    for curve in members:
        if curve // STATES != ending_task:
            following[count] = curve
            count += 1
    if event < size:
        following[count] = STATES * event + ON
        count += 1
    return count


@kernel
def _regroup(
    groups: Groups,
    basis: Basis,
    old_order: Indices,
    order: Indices,
    old_positions: Floats,
    penalty: float,
) -> None:
    """List the tasks of each gap, and retire the patterns of changed gaps at this penalty."""
    size = basis.usage.shape[1]
    for position, event in enumerate(old_order):
        old_positions[event] = position
    furthest = -1.0  # the highest old position among the events so far
    for gap, event in enumerate(order):
        follows_same_events = furthest == gap - 1
        if not follows_same_events:
            for column in range(len(basis.group)):
                if basis.group[column] == gap:
                    retire(basis, column, penalty)
        furthest = max(furthest, old_positions[event])
        groups.time_rows[gap] = size + event
        if gap + 1 < len(order):
            members = groups.members[gap, : groups.sizes[gap]]
            groups.sizes[gap + 1] = _members_after(members, event, size, groups.members[gap + 1])


@kernel
def _swap(
    curves: Curves, groups: Groups, dual: Floats, lengths: Floats, order: Indices, scratch: Floats
) -> bool:
    """Swap the events around each empty gap, if the gap that this opens has a pattern that gains.

    That is the pricing problem for a gap that the order lacks. Tell whether any were swapped.
    """
    size = groups.members.shape[1]
    spare = groups.members[-1]
    closing = len(order) - 1
    later_duals = dual[size + order[closing]]  # of the events after the two at hand
    any_swapped = just_swapped = False
    for gap in range(closing - 1, 0, -1):
        first, second = order[gap - 1], order[gap]
        is_one_task = first < size and second == first + size
        if just_swapped or lengths[gap] > _ZERO or is_one_task:
            just_swapped = False
        else:
            before = groups.members[gap - 1, : groups.sizes[gap - 1]]
            count = _members_after(before, second, size, spare)
            to_beat = _LEAST_SWAP_GAIN - dual[size + first] - later_duals
            earning, _ = best_pattern(curves, spare[:count], dual, to_beat, scratch)
            if earning > to_beat:
                order[gap - 1], order[gap] = second, first
                any_swapped = just_swapped = True
        later_duals += dual[groups.time_rows[gap]]
    return any_swapped
