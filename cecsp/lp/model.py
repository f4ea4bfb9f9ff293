"""One sparse model type for every LP and MILP, built from arrays."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Floats, Indices

MAX_COLUMNS: Final = 300_000
"""Larger models are not built: merely loading them would overrun the time limit."""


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

    def safe_bound(self, duals: Floats) -> float:
        """Return a lower bound on the optimum that holds however wrong `duals` are.

        This is weak duality, less the rounding error. It needs finite column bounds.
        """
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        duals = np.where(np.isfinite(side), duals, 0.0)
        row_terms = duals * np.where(np.isfinite(side), side, 0.0)
        charges = duals[self.entry_row] * self.entry_value
        reduced = self.cost - np.bincount(self.entry_column, charges, len(self.cost))
        column_terms = reduced * np.where(reduced > 0, self.lower, self.upper)
        magnitude = np.abs(row_terms).sum() + np.abs(column_terms).sum()
        return float(row_terms.sum() + column_terms.sum() - tolerances.ROUNDING * magnitude)


class Termination(Enum):
    """What a solver established."""

    SOLVED = auto()
    INFEASIBLE = auto()
    UNDECIDED = auto()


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
    """Collects blocks of columns, rows and entries. Scalars are broadcast."""

    def __init__(self) -> None:
        self._columns: list[tuple[NDArray, ...]] = []
        self._rows: list[tuple[NDArray, ...]] = []
        self._entries: list[tuple[NDArray, ...]] = []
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
        cost, lower, upper, is_integer = map(np.concatenate, zip(*self._columns, strict=True))
        for charged, costs in self._charges:
            cost[charged] += costs
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        kept = np.flatnonzero(values)
        kept = kept[np.argsort(columns[kept], kind="stable")]
        entries = rows[kept], columns[kept], values[kept]
        return Model(cost, lower, upper, is_integer > 0, row_lower, row_upper, *entries)


def _append(blocks: list[tuple[NDArray, ...]], count: int, *fields: ArrayLike) -> Indices:
    first = sum(len(block[0]) for block in blocks)
    blocks.append(tuple(np.full(count, field, dtype=float) for field in fields))
    return np.arange(first, first + count)
