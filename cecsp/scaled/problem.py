"""An instance as arrays, in units that do not depend on the user's.

Usage is a share of the capacity. Each task's energy is measured in time at its highest rate, so
that its rates run up to 1 and its energy, called `work`, is its shortest duration. Time starts at
the first release, and the mean work is 1.

For example, take a kiln that needs 8 kWh at 2 to 4 kW, alone on 5 kW. Its usages run from 0.4 to
0.8, its rates from 0.5 to 1, and its work of 1 stands for 2 h.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.model import tolerances
from cecsp.scaled.arrays import Flags, Floats, Indices, expand

CAPACITY: Final = 1 + tolerances.CAPACITY_MARGIN
"""The capacity that a refutation must allow for."""


class Pieces(NamedTuple):
    """A concave function for each task: task `i` has the pieces ``first[i]:first[i + 1]``."""

    first: Indices
    width: Floats
    slope: Floats

    def of(self, tasks: Indices) -> tuple[Indices, Indices]:
        """List the pieces of these tasks, each after the place of its task in `tasks`."""
        return expand(self.first[tasks], self.first[tasks + 1])

    def rise(self, tasks: Indices, steps: Floats) -> Floats:
        """Return how much each task's function rises over a step from its first point."""
        owner, piece = self.of(tasks)
        edge = np.append(0, np.cumsum(self.width))
        piece_begins = edge[piece] - edge[self.first[tasks]][owner]
        within_piece = (steps[owner] - piece_begins).clip(0, self.width[piece])
        return np.bincount(owner, self.slope[piece] * within_piece, len(tasks)).astype(float)

    def select(self, tasks: Indices) -> "Pieces":
        _, kept = self.of(tasks)
        first = np.append(0, np.cumsum(self.first[tasks + 1] - self.first[tasks]))
        return Pieces(first, self.width[kept], self.slope[kept])


class Problem(NamedTuple):
    """The user's tasks, followed by the `blocks` of the base load. Kernels take it as it is."""

    release: Floats
    deadline: Floats
    work: Floats
    """Slightly less than `full_work`, so that rounding cannot refute an exact fit."""
    full_work: Floats
    max_duration: Floats
    min_usage: Floats
    min_rate: Floats
    top_usage: Floats
    """The usage at which the rate is 1."""
    is_movable: Flags
    """True for the user's tasks, whose times and usages are ours to choose."""
    efficiency: Pieces
    """The function f, onward from the point ``(min_usage, min_rate)``."""
    envelope: Pieces
    """The function g, the concave envelope of f and the origin, onward from the origin."""
    noise: float
    """The rounding error of a time."""

    @property
    def size(self) -> int:
        return len(self.work)

    @property
    def resource_per_work(self) -> Floats:
        """What a unit of each task's work costs at its most efficient usage."""
        return 1 / self.envelope.slope[self.envelope.first[:-1]]

    @property
    def least_resource(self) -> Floats:
        return self.full_work * self.resource_per_work

    def rate(self, tasks: Indices, usages: Floats) -> Floats:
        """Return the rates of these tasks while they run at these usages."""
        return self.min_rate[tasks] + self.efficiency.rise(tasks, usages - self.min_usage[tasks])

    def count_open(self, times: Floats) -> Indices:
        """Return how many windows hold each of these times."""
        begun = np.searchsorted(np.sort(self.release), times, side="right")
        return begun - np.searchsorted(np.sort(self.deadline), times)

    def movable(self) -> "Problem":
        """Return the user's own tasks, by which the instance's shape is judged."""
        return self if self.is_movable.all() else self.select(np.flatnonzero(self.is_movable))

    def preemptive(self) -> "Problem":
        """Return the relaxation in which a task may be off for any share of any slice."""
        zeros, endless = np.zeros(self.size), np.full(self.size, np.inf)
        return self._replace(
            max_duration=endless, min_usage=zeros, min_rate=zeros, efficiency=self.envelope
        )

    def rigid(self, usage: Floats) -> "Problem":
        """Return rigid tasks of these usages, each as long as the task's shortest duration."""
        flat = Pieces(np.zeros(self.size + 1, dtype=np.int64), np.empty(0), np.empty(0))
        return self._replace(
            min_usage=usage,
            min_rate=np.ones(self.size),
            top_usage=usage,
            efficiency=flat,
            envelope=Pieces(np.arange(self.size + 1), usage, 1 / usage),
        )

    def without_margin(self) -> "Problem":
        """Return the problem whose solutions give every task all of its energy."""
        return self._replace(work=self.full_work)

    def select(self, tasks: Indices) -> "Problem":
        """Return the problem of these tasks alone, in the same units."""
        arrays = [field[tasks] for field in self if isinstance(field, np.ndarray)]
        curves = self.efficiency.select(tasks), self.envelope.select(tasks)
        return Problem._make([*arrays, *curves, self.noise])
