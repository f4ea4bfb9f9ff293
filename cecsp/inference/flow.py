"""The time-table/flow test.

Time is cut into slices at every window bound. A cell is a task in a slice, and has one bounded
column for each linear piece: of f where the task is surely on, and of its envelope elsewhere.
There is one row for each slice and one for each task.

Each task may fall short of its work at a cost, so the LP always has a solution. A node is refuted
only if the duals prove, in our own arithmetic, that some shortfall remains.
"""

import numpy as np

from cecsp.inference.problem import CAPACITY, Problem
from cecsp.inference.windows import EET, EST, LET, LST, Windows
from cecsp.lp import Solver
from cecsp.lp.model import MAX_COLUMNS, Answer, Builder, expand


def passes(problem: Problem, windows: Windows, solver: Solver) -> bool:
    """Return False if the node is refuted."""
    cuts = np.unique(windows)
    length = np.diff(cuts)
    bound = np.searchsorted(cuts, windows)
    if ((bound[LET] - bound[EST]) * np.diff(problem.efficiency.first)).sum() > MAX_COLUMNS:
        return True
    task, where = expand(bound[EST], bound[LET])
    is_on = (bound[LST, task] <= where) & (where < bound[EET, task])
    on_task, on_slice = task[is_on], where[is_on]
    free = CAPACITY - np.bincount(on_slice, problem.min_usage[on_task], len(length))
    if (free * length < -problem.noise).any():
        return False
    done = np.bincount(on_task, problem.min_rate[on_task] * length[on_slice], problem.size)

    builder = Builder()
    slice_rows = builder.rows(len(length), upper=np.maximum(free, 0) * length)
    due = (problem.work - done) / problem.full_work
    task_rows = builder.rows(problem.size, lower=due)
    builder.put(task_rows, builder.columns(problem.size, upper=1, cost=1), 1)
    for pieces, chosen in ((problem.efficiency, is_on), (problem.envelope, ~is_on)):
        cell, piece = expand(pieces.first[task[chosen]], pieces.first[task[chosen] + 1])
        owner, place = task[chosen][cell], where[chosen][cell]
        columns = builder.columns(len(cell), upper=pieces.width[piece] * length[place])
        builder.put(slice_rows[place], columns, 1)
        builder.put(task_rows[owner], columns, pieces.slope[piece] / problem.full_work[owner])
    model = builder.build()
    solution = solver.solve(model)
    return not (solution.answer is Answer.SOLVED and model.safe_bound(solution.duals) > 0)
