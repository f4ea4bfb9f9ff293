"""The master problem: the cheapest choice that satisfies some covers.

Its costs are shares of a *limit*. A step that costs more than that is never paid, so that it cannot
drown the small ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Model, Solution
from cecsp.model import tolerances
from cecsp.search.objectives.penalty.covers import Cover
from cecsp.search.objectives.penalty.step_table import StepTable

_LEAST_SHARE: Final = 1e-6  # a smaller one is raised to this, which only weakens its cover
# A MILP cannot end its turn, so its nodes are limited. Nearly all end within the first figure. At
# about 25 ms for a node, the second adds a quarter of the time that the solve has had.
_FIRST_NODES: Final = 20
_EFFORT_PER_FURTHER_NODE: Final = 10_000_000
_EFFORT_PER_MILP: Final = 500_000
_EFFORT_PER_FREE_ENTRY: Final = 2000


def master_lp(table: StepTable, covers: Sequence[Cover], limit: float, headroom: float) -> Model:
    """Return the relaxation. `headroom` is the share by which covers must be exceeded."""
    return _builder(table, covers, limit, headroom, is_integer=False).build()


def master_milp(table: StepTable, covers: Sequence[Cover], limit: float) -> Model:
    """Return the model of the choices that cost at most the limit."""
    builder = _builder(table, covers, limit, headroom=0.0, is_integer=True)
    costs = table.amount / limit
    counted = np.flatnonzero((costs > tolerances.SOLVER) & (table.amount <= limit))
    builder.put(builder.rows(1, upper=1), counted, costs[counted])
    return builder.build()


def solve_milp(model: Model, solver: Solver) -> Solution:
    free_entries = np.count_nonzero((model.lower < model.upper)[model.entry_column])
    solver.spend(_EFFORT_PER_MILP + _EFFORT_PER_FREE_ENTRY * int(free_entries))
    most_nodes = _FIRST_NODES + solver.effort // _EFFORT_PER_FURTHER_NODE
    return solver.solve(replace(model, gap=tolerances.OPTIMAL, most_nodes=most_nodes))


def _builder(
    table: StepTable, covers: Sequence[Cover], limit: float, headroom: float, is_integer: bool
) -> Builder:
    """The columns are the steps."""
    builder = Builder()
    is_affordable = table.amount <= limit
    costs = np.where(is_affordable, table.amount / limit, 0.0)
    paid = builder.columns(table.size, upper=is_affordable, cost=costs, is_integer=is_integer)
    in_order = builder.rows(len(table.not_last), lower=0)
    builder.put(in_order, paid[table.not_last], 1)
    builder.put(in_order, paid[table.not_last + 1], -1)
    needs = [min(1 + headroom, max(shares.sum(), 1)) for _, shares in covers]
    rows = builder.rows(len(covers), lower=np.array(needs) - tolerances.MILP_MARGIN)
    for row, (steps, shares) in zip(rows, covers, strict=True):
        builder.put(row, paid[steps], shares.clip(_LEAST_SHARE))
    return builder
