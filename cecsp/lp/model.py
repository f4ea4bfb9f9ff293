"""One sparse model type for every LP and MILP, built from arrays.

A *column* is a variable, a *row* a constraint, and an *entry* a coefficient of the matrix. To
minimise ``2x + 3y`` for ``x + y >= 1.5``, with both from 0 to 1:

>>> builder = Builder()
>>> x_and_y = builder.columns(2, upper=1, cost=[2, 3])
>>> builder.put(builder.rows(1, lower=1.5), x_and_y, 1)
>>> round(builder.build().safe_bound(duals=np.array([3.0])), 6)
3.5
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Floats, Indices

MAX_COLUMNS: Final = 300_000
"""Larger models are not built: merely loading them would overrun the time limit."""

_Batch = tuple[NDArray, ...]
"""Columns, rows or entries that were added together: an array for each of their fields."""


@dataclass(frozen=True, slots=True)
class Model:
    """Minimise ``cost @ x`` for ``lower <= x <= upper`` and ``row_lower <= A @ x <= row_upper``.

    `A` is given by its entries, sorted by column. A row with two finite sides is an equation.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Flags
    row_lower: Floats
    row_upper: Floats
    entry_row: Indices
    entry_column: Indices
    entry_value: Floats
    gap: float = tolerances.MILP_MARGIN
    """The relative gap within which a MILP counts as solved."""
    most_nodes: int = 2**31 - 1
    """After so many a MILP is left undecided. Unlike a time limit, that is repeatable."""

    def safe_bound(self, duals: Floats) -> float:
        """Return a lower bound on the optimum that holds however wrong `duals` are.

        This is the Lagrangian bound, less the rounding error. It needs finite column bounds.
        """
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        has_side = np.isfinite(side)
        duals = np.where(has_side, duals, 0.0)  # a dual of the wrong sign proves nothing
        row_terms = duals * np.where(has_side, side, 0.0)
        dual_entries = duals[self.entry_row] * self.entry_value
        reduced_cost = self.cost - np.bincount(self.entry_column, dual_entries, len(self.cost))
        column_terms = reduced_cost * np.where(reduced_cost > 0, self.lower, self.upper)
        magnitude = np.abs(row_terms).sum() + np.abs(column_terms).sum()
        return float(row_terms.sum() + column_terms.sum() - tolerances.ROUNDING * magnitude)


class Termination(Enum):
    """What a solver established."""

    SOLVED = auto()
    INFEASIBLE = auto()
    UNDECIDED = auto()
    """It reached a limit, or failed. A MILP may still have values and a bound."""


@dataclass(frozen=True, slots=True)
class Solution:
    """`values` are empty unless a solution was found, and `duals` unless it was an LP's optimum."""

    termination: Termination
    values: Floats
    duals: Floats
    bound: float = -np.inf
    """What a MILP solver says that no solution can beat."""

    @classmethod
    def without_values(cls, termination: Termination) -> "Solution":
        return cls(termination, np.empty(0), np.empty(0))


class Builder:
    """Collects batches of columns, rows and entries. Scalars are broadcast."""

    def __init__(self) -> None:
        self._columns: list[_Batch] = []
        self._rows: list[_Batch] = []
        self._entries: list[_Batch] = []
        self._charges: list[tuple[Indices, ArrayLike]] = []

    def columns(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        is_integer: bool = False,
    ) -> Indices:
        """Add columns and return their indices."""
        return _append(self._columns, count, cost, lower, upper, is_integer)

    def rows(self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Indices:
        """Add empty rows and return their indices."""
        return _append(self._rows, count, lower, upper)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Set entries. No position may be set twice."""
        self._entries.append(tuple(np.broadcast_arrays(rows, columns, values)))

    def charge(self, columns: Indices, costs: ArrayLike) -> None:
        """Add to the costs of columns."""
        self._charges.append((columns, costs))

    def build(self) -> Model:
        """Return the model, without the entries that are 0."""
        cost, lower, upper, is_integer = _join(self._columns)
        for charged, costs in self._charges:
            cost[charged] += costs
        row_lower, row_upper = _join(self._rows)
        rows, columns, values = _join(self._entries)
        nonzero = np.flatnonzero(values)
        by_column = nonzero[np.argsort(columns[nonzero], kind="stable")]
        return Model(
            cost=cost,
            lower=lower,
            upper=upper,
            is_integer=is_integer > 0,
            row_lower=row_lower,
            row_upper=row_upper,
            entry_row=rows[by_column],
            entry_column=columns[by_column],
            entry_value=values[by_column],
        )


def _append(batches: list[_Batch], count: int, *fields: ArrayLike) -> Indices:
    """Add a batch of this many rows or columns, and return their indices."""
    first = sum(len(batch[0]) for batch in batches)
    batches.append(tuple(np.full(count, field, dtype=float) for field in fields))
    return np.arange(first, first + count)


def _join(batches: list[_Batch]) -> list[NDArray]:
    """Return one array for each field."""
    return [np.concatenate(field) for field in zip(*batches, strict=True)]
