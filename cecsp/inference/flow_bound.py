"""The flow LP with a goal, which bounds the value of every schedule in a node.

Tasks may pause outside their compulsory parts. A task's end is no sooner than its earliest end
plus the work that it does after that, nor than the mean time of its work plus half of it. Missed
work has a cost, so the LP always has a solution, and its duals give the bound in our arithmetic.
"""

from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cecsp.lp import Solver
from cecsp.lp.model import MAX_COLUMNS, Builder, Termination
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_MISSED_WORK: Final = 1e3


class FlowBound(NamedTuple):
    """A solved LP. `plan` has a segment for each *cell*: a task within a slice."""

    bound: float
    cuts: Floats
    tolls: Floats
    """What a unit of each slice's capacity is worth, on top of its price."""
    ends: Floats
    plan: Plan

    def usage(self) -> Floats:
        """Return each slice's mean usage by each task."""
        plan, amounts = self.plan, np.zeros((len(self.tolls), len(self.ends)))
        where = np.searchsorted(self.cuts, plan.start, side="right") - 1
        np.add.at(amounts, (where, plan.task), plan.usage * (plan.end - plan.start))
        return amounts / np.diff(self.cuts)[:, None]


def count_cells(windows: Windows, cuts: Floats) -> int:
    """Return about how large the LP on these cuts is."""
    return int(np.diff(np.searchsorted(cuts, windows[[EST, LET]]), axis=0).sum())


def bound_by_flow(
    problem: Problem, windows: Windows, goal: Goal, cuts: Floats, solver: Solver
) -> FlowBound | None:
    """Solve the LP of linked windows. Any cuts will do, but finer ones give a better bound."""
    is_own, size = problem.is_movable, problem.size
    fixed_dates = problem.release[~is_own], problem.deadline[~is_own]
    cuts = np.unique(np.concatenate([cuts, *fixed_dates, [windows.min(), windows.max()]]))
    if count_cells(windows, cuts) * np.diff(problem.envelope.first).mean() > MAX_COLUMNS:
        return None
    task, where, start, end = _cells(windows[:, is_own], cuts)
    length, middle = end - start, (start + end) / 2
    is_on = (windows[LST, task] < middle) & (middle < windows[EET, task])
    price = goal.prices_at(problem, (cuts[:-1] + cuts[1:]) / 2)
    free = (CAPACITY - _base_load(problem, cuts)) * np.diff(cuts)
    least = problem.min_usage[task] * length * is_on
    free -= np.bincount(where, least, len(free))

    builder = Builder()
    slice_rows = builder.rows(len(free), upper=free.clip(0))
    cell, slope, most = _pieces(problem, task, is_on, price[where] < 0)
    amounts = builder.columns(len(cell), upper=most * length[cell], cost=price[where[cell]])
    builder.put(slice_rows[where[cell]], amounts, 1)
    done = problem.min_rate[task] * length * is_on
    work_rows = _add_work_rows(builder, problem, goal, np.bincount(task, done, size).astype(float))
    builder.put(work_rows[task[cell]], amounts, slope)
    ends = builder.columns(size, windows[EET], windows[LET], goal.weight)
    if goal.weight.any():
        after_work = builder.rows(size, lower=windows[EET])
        builder.put(after_work, ends, 1)
        is_late = middle > windows[EET, task]
        builder.put(after_work[task[cell]], amounts, -slope * is_late[cell])
        # Times count from the earliest start, so that surplus work cannot lower the mean.
        share = np.minimum(1 / problem.full_work[task], 1e12) * (1 - 4 * tolerances.ENERGY_MARGIN)
        mean = np.bincount(task, done * share * (middle - windows[EST, task]), size)
        after_mean = builder.rows(size, lower=windows[EST] + mean + problem.work / 2)
        builder.put(after_mean, ends, 1)
        delay = share * (start - windows[EST, task])
        builder.put(after_mean[task[cell]], amounts, -slope * delay[cell])
    solution = solver.solve(model := builder.build())
    if solution.termination is not Termination.SOLVED:
        return None
    paid = price[where] * least
    doubt = problem.noise * (goal.weight.sum() + np.abs(price).max() * size)
    bound = model.safe_bound(solution.duals) + paid.sum() - doubt
    extra = np.bincount(cell, solution.values[amounts], len(task)) / length
    plan = Plan(task, start, end, problem.min_usage[task] * is_on + extra)
    tolls = (-solution.duals[slice_rows]).clip(0)
    return FlowBound(bound, cuts, tolls, solution.values[ends], plan)


def _cells(windows: Windows, cuts: Floats) -> tuple[Indices, Indices, Floats, Floats]:
    """Cut each window at the cuts and at its own bounds. Return tasks, slices, starts and ends."""
    edges = np.sort(windows, axis=0).T
    since, until = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    first = np.searchsorted(cuts, since, side="right") - 1
    zone, where = expand(first, np.where(until > since, np.searchsorted(cuts, until), first))
    start, end = np.maximum(cuts[where], since[zone]), np.minimum(cuts[where + 1], until[zone])
    return zone // 3, where, start, end


def _base_load(problem: Problem, cuts: Floats) -> Floats:
    fixed, changes = ~problem.is_movable, np.zeros(len(cuts))
    np.add.at(changes, np.searchsorted(cuts, problem.release[fixed]), problem.min_usage[fixed])
    np.subtract.at(
        changes, np.searchsorted(cuts, problem.deadline[fixed]), problem.min_usage[fixed]
    )
    return np.cumsum(changes)[:-1]


def _pieces(
    problem: Problem, task: Indices, is_on: NDArray[np.bool_], pays: NDArray[np.bool_]
) -> tuple[Indices, Floats, Floats]:
    """Return the cell, slope and width of each linear piece."""
    blocks = []
    for pieces, chosen in ((problem.efficiency, is_on), (problem.envelope, ~is_on)):
        cell, piece = expand(pieces.first[task[chosen]], pieces.first[task[chosen] + 1])
        blocks.append((np.flatnonzero(chosen)[cell], pieces.slope[piece], pieces.width[piece]))
    # A task with losses can use more than its envelope says, and a negative price rewards that.
    has_losses = problem.min_rate * problem.resource_per_work < problem.min_usage * (1 - 1e-9)
    cell = np.flatnonzero(pays & ~is_on & has_losses[task])
    blocks.append((cell, np.zeros(len(cell)), problem.top_usage[task[cell]]))
    cell, slope, width = map(np.concatenate, zip(*blocks, strict=True))
    return cell, slope, width


def _add_work_rows(builder: Builder, problem: Problem, goal: Goal, done: Floats) -> Indices:
    size, due = problem.size, problem.work * problem.is_movable - done
    rows, window = builder.rows(size, due, due), problem.deadline - problem.release
    penalty = _MISSED_WORK * np.maximum(problem.resource_per_work, goal.weight.sum() / 10)
    builder.put(rows, builder.columns(size, upper=problem.full_work, cost=penalty), 1)
    builder.put(rows, builder.columns(size, upper=2 * window, cost=penalty * (goal.price < 0)), -1)
    leeway = 2 * (problem.full_work - problem.work) + goal.excess
    builder.put(rows, builder.columns(size, upper=leeway), -1)
    return rows
