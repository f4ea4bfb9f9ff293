"""The cells of a flow LP. Time is cut into slices, and a *cell* is one task within one slice.

A cell has a bounded column for each linear piece: of the efficiency f where the task is surely
on, and of its envelope g elsewhere.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.scaled.arrays import Flags, Floats, Indices, expand
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows

_ZONES: Final = 3  # between a task's four bounds


class Columns(NamedTuple):
    """The linear pieces of all cells."""

    cell: Indices
    slope: Floats
    width: Floats


class Cells(NamedTuple):
    task: Indices
    slice: Indices
    start: Floats
    end: Floats
    is_on: Flags
    """Whether the cell lies in its task's compulsory part."""

    @classmethod
    def of(cls, windows: Windows, cuts: Floats) -> "Cells":
        """Cut each window at its own bounds and at the cuts, which must cover it."""
        bounds = np.sort(windows, axis=0).T
        since, until = bounds[:, :-1].ravel(), bounds[:, 1:].ravel()
        first = np.searchsorted(cuts, since, side="right") - 1
        stop = np.where(until > since, np.searchsorted(cuts, until), first)
        zone, where = expand(first, stop)
        task = zone // _ZONES
        start, end = np.maximum(cuts[where], since[zone]), np.minimum(cuts[where + 1], until[zone])
        is_on = (windows[LST, task] <= start) & (end <= windows[EET, task])
        return cls(task, where, start, end, is_on)

    @property
    def length(self) -> Floats:
        return self.end - self.start

    def least_usage(self, problem: Problem) -> Floats:
        return np.where(self.is_on, problem.min_usage[self.task], 0.0)

    def least_work(self, problem: Problem) -> Floats:
        return np.where(self.is_on, problem.min_rate[self.task] * self.length, 0.0)

    def columns(self, problem: Problem) -> Columns:
        """List the pieces by which each cell may exceed its least usage."""
        parts = []
        for pieces, is_chosen in (
            (problem.efficiency, self.is_on),
            (problem.envelope, ~self.is_on),
        ):
            chosen = np.flatnonzero(is_chosen)
            place, piece = pieces.of(self.task[chosen])
            parts.append((chosen[place], pieces.slope[piece], pieces.width[piece]))
        return Columns(*map(np.concatenate, zip(*parts, strict=True)))

    def plan(self, problem: Problem, columns: Columns, amounts: Floats) -> Plan:
        """Return a segment for each cell, given the resource that each column takes."""
        extra_usage = np.bincount(columns.cell, amounts, len(self.task)) / self.length
        return Plan(self.task, self.start, self.end, self.least_usage(problem) + extra_usage)


def count_cells(windows: Windows, cuts: Floats) -> Indices:
    """Return about how many cells each task has."""
    return np.searchsorted(cuts, windows[LET]) - np.searchsorted(cuts, windows[EST])
