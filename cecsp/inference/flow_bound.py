"""The flow LP with a goal, which bounds the value of every schedule in a node.

It is a preemptive relaxation: tasks may pause outside their compulsory parts. Missed work has a
penalty, so the LP always has a solution, and its duals give the bound in our own arithmetic.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.cells import Cells, Columns, count_cells
from cecsp.lp import Solver
from cecsp.lp.model import MAX_COLUMNS, Builder, Termination
from cecsp.model import tolerances
from cecsp.scaled import blocks
from cecsp.scaled.arrays import Flags, Floats, Indices
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.subset_sums import unusable
from cecsp.scaled.windows import EET, EST, LET, Windows

_LARGEST_COEFFICIENT: Final = 1e12  # the solvers refuse much more
_REAL_USAGE: Final = 1e-7  # less is the solver's noise
_REAL_LOSS: Final = 1e-9  # a task is less efficient at its minimum by more than rounding


class FlowBound(NamedTuple):
    """A solved LP. `plan` has a segment for each cell."""

    bound: float
    cuts: Floats
    dual_prices: Floats
    """What a unit of each slice's capacity is worth, on top of its price."""
    ends: Floats
    plan: Plan

    def usage(self) -> Floats:
        """Return each slice's mean usage by each task."""
        plan, amounts = self.plan, np.zeros((len(self.dual_prices), len(self.ends)))
        where = np.searchsorted(self.cuts, plan.start, side="right") - 1
        np.add.at(amounts, (where, plan.task), plan.usage * (plan.end - plan.start))
        return amounts / np.diff(self.cuts)[:, None]

    @property
    def last_uses(self) -> Floats:
        """When each task last uses the resource."""
        plan, times = self.plan, np.zeros(len(self.ends))
        np.maximum.at(times, plan.task, np.where(plan.usage > _REAL_USAGE, plan.end, 0.0))
        return times


def bound_by_flow(
    problem: Problem, windows: Windows, goal: Goal, cuts: Floats, solver: Solver
) -> FlowBound | None:
    """Solve the LP of linked windows. Any cuts will do, but finer ones give a better bound."""
    horizon = np.array([windows.min(), windows.max()])
    cuts = np.unique(np.concatenate([cuts, blocks.change_times(problem), horizon]))
    most_cells = count_cells(windows, cuts) + 2  # the latest start and the earliest end cut too
    if most_cells @ np.diff(problem.envelope.first) > MAX_COLUMNS:
        return None
    cells = Cells.of(windows[:, problem.is_movable], cuts)
    slice_prices = goal.prices_at(problem, (cuts[:-1] + cuts[1:]) / 2)
    price = slice_prices[cells.slice]
    least_resource = cells.least_usage(problem) * cells.length
    idle = unusable(problem, cuts, is_overloaded=goal.miss_cost is not None)
    free = (CAPACITY - blocks.base_load(problem, cuts) - idle) * np.diff(cuts)
    free -= np.bincount(cells.slice, least_resource, len(free))

    builder = Builder()
    slice_rows = builder.rows(len(free), upper=free.clip(0))
    columns = _with_losses(problem, cells, cells.columns(problem), is_paid=price < 0)
    cell = columns.cell
    amounts = builder.columns(len(cell), upper=columns.width * cells.length[cell], cost=price[cell])
    builder.put(slice_rows[cells.slice[cell]], amounts, 1)
    work_rows = _add_work_rows(builder, problem, goal, cells)
    builder.put(work_rows[cells.task[cell]], amounts, columns.slope)
    ends = builder.columns(problem.size, windows[EET], windows[LET], goal.weight)
    if goal.weighs_ends:
        _end_after_late_work(builder, windows, cells, columns, amounts, ends)
        _end_after_mean_busy_time(builder, problem, goal, windows, cells, columns, amounts, ends)
    model = builder.build()
    solution = solver.solve(model)
    if solution.termination is not Termination.SOLVED:
        return None

    paid_anyway = (price * least_resource).sum()
    rounding = problem.noise * (goal.weight.sum() + np.abs(slice_prices).max() * problem.size)
    return FlowBound(
        bound=model.safe_bound(solution.duals) + paid_anyway - rounding,
        cuts=cuts,
        dual_prices=(-solution.duals[slice_rows]).clip(0),
        ends=solution.values[ends],
        plan=cells.plan(problem, columns, solution.values[amounts]),
    )


def _with_losses(problem: Problem, cells: Cells, columns: Columns, is_paid: Flags) -> Columns:
    """A task with losses can use more than its envelope says, and a negative price rewards that.

    So where it is paid to, such a task gets one more column, which does no work.
    """
    least_needed = problem.min_rate * problem.resource_per_work
    has_losses = least_needed < problem.min_usage * (1 - _REAL_LOSS)
    cell = np.flatnonzero(is_paid & ~cells.is_on & has_losses[cells.task])
    return Columns(
        np.append(columns.cell, cell),
        np.append(columns.slope, np.zeros(len(cell))),
        np.append(columns.width, problem.top_usage[cells.task[cell]]),
    )


def _add_work_rows(builder: Builder, problem: Problem, goal: Goal, cells: Cells) -> Indices:
    """Add an equation for each task's work, with columns for missing it and for exceeding it."""
    size = problem.size
    due = np.where(problem.is_movable, problem.work, 0.0)
    due -= np.bincount(cells.task, cells.least_work(problem), size)
    rows = builder.rows(size, due, due)
    penalty = goal.penalties(problem)
    missed = builder.columns(size, upper=problem.full_work, cost=penalty)
    builder.put(rows, missed, 1)
    window = problem.deadline - problem.release
    surplus = builder.columns(size, upper=2 * window, cost=penalty if goal.pays_for_usage else 0)
    builder.put(rows, surplus, -1)
    within_margin = builder.columns(
        size, upper=2 * (problem.full_work - problem.work) + goal.excess
    )
    builder.put(rows, within_margin, -1)
    return rows


def _end_after_late_work(
    builder: Builder,
    windows: Windows,
    cells: Cells,
    columns: Columns,
    amounts: Indices,
    ends: Indices,
) -> None:
    """No rate exceeds 1, so work done after the earliest end delays the end by as much."""
    rows = builder.rows(len(ends), lower=windows[EET])
    builder.put(rows, ends, 1)
    is_late = (cells.start >= windows[EET, cells.task])[columns.cell]
    builder.put(rows[cells.task[columns.cell]], amounts, np.where(is_late, -columns.slope, 0.0))


def _end_after_mean_busy_time(
    builder: Builder,
    problem: Problem,
    goal: Goal,
    windows: Windows,
    cells: Cells,
    columns: Columns,
    amounts: Indices,
    ends: Indices,
) -> None:
    """A task ends no sooner than the mean time of its work, plus half of that work."""
    # Times count from the earliest start, so that surplus work cannot lower the mean.
    earliest = windows[EST, cells.task]
    most_work = problem.full_work + goal.excess
    share_per_work = np.minimum(1 / most_work[cells.task], _LARGEST_COEFFICIENT)
    # The work may be a margin above or below that, and the shares must stay within 1.
    share_per_work *= 1 - 4 * tolerances.ENERGY_MARGIN
    middle = (cells.start + cells.end) / 2
    least_delay = cells.least_work(problem) * share_per_work * (middle - earliest)
    mean = np.bincount(cells.task, least_delay, problem.size)
    rows = builder.rows(problem.size, lower=windows[EST] + mean + problem.work / 2)
    builder.put(rows, ends, 1)
    delay = share_per_work * (cells.start - earliest)
    builder.put(rows[cells.task[columns.cell]], amounts, -columns.slope * delay[columns.cell])
