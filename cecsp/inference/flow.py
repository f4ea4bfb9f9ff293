"""The time-table/flow test, as an LP for a back end. `flow_plain` has the paper's equations.

Here each of the `cells` has a bounded column for each linear piece, which leaves only one row for
each slice and one for each task. A tree tests its nodes through `warm_flow`.

Each task may fall short of its work at a cost, so the LP always has a solution. A node is refuted
only if the duals prove, in our own arithmetic, that some shortfall remains.
"""

from typing import NamedTuple

import numpy as np

from cecsp.inference.cells import Cells, count_cells
from cecsp.lp import Solver
from cecsp.lp.model import MAX_COLUMNS, Builder, Termination
from cecsp.scaled.arrays import Floats
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import Windows, pinned


class Bottleneck(NamedTuple):
    """Where the capacity does not suffice: a dual price for each slice between the cuts."""

    cuts: Floats
    dual_prices: Floats


def passes(problem: Problem, windows: Windows, solver: Solver) -> bool:
    """Return False if the node is refuted."""
    return refute(problem, windows, solver) is None


def refute(problem: Problem, windows: Windows, solver: Solver) -> Bottleneck | None:
    """Return why the node has no schedule, if this test can tell."""
    slices = _slices(problem, windows)
    if slices is None:
        return None
    is_overloaded = slices.free * np.diff(slices.cuts) < -problem.noise
    if is_overloaded.any():  # by the compulsory parts alone
        return Bottleneck(slices.cuts, is_overloaded.astype(float))
    lp = _FlowLp(problem, slices)
    solution = solver.solve(lp.model)
    if solution.termination is Termination.SOLVED and lp.model.safe_bound(solution.duals) > 0:
        return Bottleneck(slices.cuts, (-solution.duals[lp.slice_rows]).clip(0))
    return None


def fill_spans(problem: Problem, spans: Floats, solver: Solver) -> Plan | None:
    """Return the usages that miss least work, given the tasks' starts and their ends."""
    slices = _slices(problem, pinned(spans))
    if slices is None or slices.free.min() < 0:
        return None
    lp = _FlowLp(problem.without_margin(), slices)
    solution = solver.solve(lp.model)
    if solution.termination is not Termination.SOLVED:
        return None
    return slices.cells.plan(problem, lp.columns, solution.values[lp.amounts])


class _Slices(NamedTuple):
    cuts: Floats
    cells: Cells
    free: Floats
    """The capacity that the compulsory parts leave in each slice."""


def _slices(problem: Problem, windows: Windows) -> _Slices | None:
    """Cut time at every bound, unless the LP would be too large."""
    cuts = np.unique(windows)
    if count_cells(windows, cuts) @ np.diff(problem.envelope.first) > MAX_COLUMNS:
        return None
    cells = Cells.of(windows, cuts)
    compulsory = np.bincount(cells.slice, cells.least_usage(problem), len(cuts) - 1)
    return _Slices(cuts, cells, CAPACITY - compulsory.astype(float))


class _FlowLp:
    """Minimises the sum of the shares of their work that the tasks miss."""

    def __init__(self, problem: Problem, slices: _Slices) -> None:
        cuts, cells, free = slices
        self.columns = columns = cells.columns(problem)
        lengths = np.diff(cuts)
        due = problem.work - np.bincount(cells.task, cells.least_work(problem), problem.size)

        builder = Builder()
        self.slice_rows = builder.rows(len(lengths), upper=np.maximum(free, 0) * lengths)
        task_rows = builder.rows(problem.size, lower=due / problem.full_work)
        shortfalls = builder.columns(problem.size, upper=1, cost=1)
        builder.put(task_rows, shortfalls, 1)
        task = cells.task[columns.cell]
        self.amounts = builder.columns(len(task), upper=columns.width * cells.length[columns.cell])
        builder.put(self.slice_rows[cells.slice[columns.cell]], self.amounts, 1)
        builder.put(task_rows[task], self.amounts, columns.slope / problem.full_work[task])
        self.model = builder.build()
