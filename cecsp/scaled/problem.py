"""An instance as arrays, in units that do not depend on the user's.

Usage is a share of the capacity. Each task's energy is measured in time at its highest rate, so
that its rates run up to 1 and its energy, called `work`, is its shortest duration. Time starts at
the first release, and the mean work is 1.

For example, take a kiln that needs 8 kWh at 2 to 4 kW, alone on 5 kW. Its usages run from 0.4 to
0.8, its rates from 0.5 to 1, and its work of 1 stands for 2 h.

A *general* task may pause, or has an efficiency that is not concave. Most fields state its *hull*
instead: the least concave function above its efficiency, from the origin on if it may pause. So
such a task has no minimum usage and no longest duration here. Whatever refutes or bounds the hulls
holds for the true tasks too, but a plan for the hulls need not be a schedule. Only `least_on` and
`true_efficiency` tell the difference.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.model import tolerances
from cecsp.model.efficiency import Point
from cecsp.scaled.arrays import Flags, Floats, Indices, expand

CAPACITY: Final = 1 + tolerances.CAPACITY_MARGIN
"""The capacity that a refutation must allow for."""

_NOISES_PER_INSTANT: Final = 8


class Pieces(NamedTuple):
    """A function for each task: task `i` has the pieces ``first[i]:first[i + 1]``."""

    first: Indices
    width: Floats
    slope: Floats

    def of(self, tasks: Indices) -> tuple[Indices, Indices]:
        """List the pieces of these tasks, each after the place of its task in `tasks`."""
        return expand(self.first[tasks], self.first[tasks + 1])

    def rise(self, tasks: Indices, steps: Floats) -> Floats:
        """Return how much each task's function rises over a step from its first point."""
        rises, has_pieces = np.zeros(len(tasks)), self.first[tasks] < self.first[tasks + 1]
        if not has_pieces.any():
            return rises
        tasks, steps = tasks[has_pieces], steps[has_pieces]
        begin, stop = self.first[tasks.min()], self.first[tasks.max() + 1]
        width, slope = self.width[begin:stop], self.slope[begin:stop]
        edge, height = np.append(0, np.cumsum(width)), np.append(0, np.cumsum(width * slope))
        first, last = self.first[tasks] - begin, self.first[tasks + 1] - 1 - begin
        piece = (np.searchsorted(edge, edge[first] + steps) - 1).clip(first, last)
        within_piece = (steps - (edge[piece] - edge[first])).clip(0, width[piece])
        rises[has_pieces] = height[piece] - height[first] + slope[piece] * within_piece
        return rises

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
    is_general: Flags
    least_on: Floats
    """The least usage at which a task runs. It is above `min_usage` if the task may pause."""
    efficiency: Pieces
    """The concave function f, onward from the point ``(min_usage, min_rate)``."""
    envelope: Pieces
    """The function g, the concave envelope of f and the origin, onward from the origin."""
    true_efficiency: Pieces
    """Like `efficiency`, with its dents. If the task may pause, the first piece leads from the
    origin to `least_on`, and no usage within that piece is allowed."""
    noise: float
    """The rounding error of a time."""

    @property
    def size(self) -> int:
        return len(self.work)

    @property
    def instant(self) -> float:
        """A slice no longer than this lies between two times that are really one."""
        return _NOISES_PER_INSTANT * self.noise

    @property
    def has_general(self) -> bool:
        return bool(self.is_general.any())

    @property
    def may_pause(self) -> Flags:
        return self.is_general & (self.least_on > self.min_usage)

    @property
    def resource_per_work(self) -> Floats:
        """What a unit of each task's work costs at its most efficient usage."""
        return 1 / self.envelope.slope[self.envelope.first[:-1]]

    @property
    def most_work(self) -> Floats:
        """As far above `full_work` as `work` is below it."""
        return 2 * self.full_work - self.work

    @property
    def least_resource(self) -> Floats:
        return self.full_work * self.resource_per_work

    def rate(self, tasks: Indices, usages: Floats) -> Floats:
        """Return the rates of these tasks while they run at these usages."""
        return self.min_rate[tasks] + self.efficiency.rise(tasks, usages - self.min_usage[tasks])

    def true_rate(self, tasks: Indices, usages: Floats) -> Floats:
        """Like `rate`, on the true efficiencies. Each usage must be one that its task allows."""
        steps = usages - self.min_usage[tasks]
        return self.min_rate[tasks] + self.true_efficiency.rise(tasks, steps)

    def true_points(self, task: int) -> tuple[Point, ...]:
        """Return the corners of a task's true efficiency, from `least_on` upward."""
        first, width, slope = self.true_efficiency
        usage, rate = float(self.min_usage[task]), float(self.min_rate[task])
        points = [(usage, rate)]
        for piece in range(first[task], first[task + 1]):
            usage, rate = usage + float(width[piece]), rate + float(width[piece] * slope[piece])
            if usage > points[-1][0]:  # rounding can swallow a very narrow piece
                points.append((usage, rate))
        return tuple(point for point in points if point[0] >= self.least_on[task])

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
        ).hulls()

    def hulls(self) -> "Problem":
        """Return the relaxation in which each task really has its hull as its efficiency."""
        return self._replace(
            is_general=np.zeros(self.size, dtype=bool),
            least_on=self.min_usage,
            true_efficiency=self.efficiency,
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
        ).hulls()

    def without_margin(self) -> "Problem":
        """Return the problem whose solutions give every task all of its energy."""
        return self._replace(work=self.full_work)

    def select(self, tasks: Indices) -> "Problem":
        """Return the problem of these tasks alone, in the same units."""
        arrays = [field[tasks] for field in self if isinstance(field, np.ndarray)]
        efficiency, envelope = self.efficiency.select(tasks), self.envelope.select(tasks)
        true_efficiency = self.true_efficiency.select(tasks) if self.has_general else efficiency
        return Problem._make([*arrays, efficiency, envelope, true_efficiency, self.noise])
