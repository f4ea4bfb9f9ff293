"""The time-table/flow test.

Time is cut into slices at every window bound. A cell is a task in a slice, and has one bounded
column for each linear piece: of f where the task is surely on, and of its envelope elsewhere.
There is one row for each slice and one for each task.

Each task may fall short of its work at a cost, so the LP always has a solution. A node is refuted
only if the duals prove, in our own arithmetic, that some shortfall remains.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cecsp.lp import Solver
from cecsp.lp.model import MAX_COLUMNS, Builder, Model, Termination
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows


class _Cells(NamedTuple):
    cuts: Floats
    task: Indices
    where: Indices
    is_on: NDArray[np.bool_]
    free: Floats
    """The capacity that the compulsory parts leave in each slice."""


def passes(problem: Problem, windows: Windows, solver: Solver) -> bool:
    """Return False if the node is refuted."""
    if not (cells := _cut(problem, windows)):
        return True
    if (cells.free * np.diff(cells.cuts) < -problem.noise).any():
        return False
    model, _ = _build(problem, cells)
    solution = solver.solve(model)
    return not (solution.termination is Termination.SOLVED and model.safe_bound(solution.duals) > 0)


def fill_spans(problem: Problem, spans: Floats, solver: Solver) -> Plan | None:
    """Return the usages that miss least work, given the tasks' starts and their ends."""
    cells = _cut(problem, spans.repeat(2, axis=0))
    if not cells or cells.free.min() < 0:
        return None
    model, cell = _build(problem._replace(work=problem.full_work), cells)
    solution = solver.solve(model)
    if solution.termination is not Termination.SOLVED:
        return None
    start, end = cells.cuts[cells.where], cells.cuts[cells.where + 1]
    extra = np.bincount(cell, solution.values[problem.size :], len(start)) / (end - start)
    return Plan(cells.task, start, end, problem.min_usage[cells.task] + extra)


def _cut(problem: Problem, windows: Windows) -> _Cells | None:
    """List the cells, unless they are too many."""
    cuts = np.unique(windows)
    bound = np.searchsorted(cuts, windows)
    if ((bound[LET] - bound[EST]) * np.diff(problem.envelope.first)).sum() > MAX_COLUMNS:
        return None
    task, where = expand(bound[EST], bound[LET])
    is_on = (bound[LST, task] <= where) & (where < bound[EET, task])
    free = CAPACITY - np.bincount(where, problem.min_usage[task] * is_on, len(cuts) - 1)
    return _Cells(cuts, task, where, is_on, free.astype(float))


def _build(problem: Problem, cells: _Cells) -> tuple[Model, Indices]:
    """Return the LP, and the cell of each column after the tasks' shortfalls."""
    cuts, task, where, is_on, free = cells
    length, builder, owners = np.diff(cuts), Builder(), []
    done = np.bincount(task, problem.min_rate[task] * length[where] * is_on, problem.size)
    slice_rows = builder.rows(len(length), upper=np.maximum(free, 0) * length)
    task_rows = builder.rows(problem.size, lower=(problem.work - done) / problem.full_work)
    builder.put(task_rows, builder.columns(problem.size, upper=1, cost=1), 1)
    for pieces, chosen in ((problem.efficiency, is_on), (problem.envelope, ~is_on)):
        cell, piece = expand(pieces.first[task[chosen]], pieces.first[task[chosen] + 1])
        owners.append(cell := np.flatnonzero(chosen)[cell])
        columns = builder.columns(len(cell), upper=pieces.width[piece] * length[where[cell]])
        builder.put(slice_rows[where[cell]], columns, 1)
        share = pieces.slope[piece] / problem.full_work[task[cell]]
        builder.put(task_rows[task[cell]], columns, share)
    return builder.build(), np.concatenate(owners)
