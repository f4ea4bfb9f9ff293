"""An instance as arrays, in units that do not depend on the user's.

Usage is a share of the capacity. Each task's energy is measured in time at its highest rate, so
that its rates run up to 1 and its energy, called `work`, is its shortest duration. Time starts at
the first release, and the mean work is 1.
"""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cecsp.inference.base_load import Fixed, fix_base_load, highest_base
from cecsp.lp.model import Floats, Indices, expand
from cecsp.lp.patterns import MAYBE, ON, STATES, Curves
from cecsp.model import tolerances
from cecsp.model.efficiency import Point, restrict, upper_hull
from cecsp.model.instance import Instance, Task

CAPACITY: Final = 1 + tolerances.CAPACITY_MARGIN


class Pieces(NamedTuple):
    """A concave function for each task: task `i` has the pieces ``first[i]:first[i + 1]``."""

    first: Indices
    width: Floats
    slope: Floats

    def rise(self, tasks: Indices, steps: Floats) -> Floats:
        """Return how much each task's function rises over a step from its first point."""
        owner, piece = expand(self.first[tasks], self.first[tasks + 1])
        edge = np.append(0, np.cumsum(self.width))
        beyond = steps[owner] - (edge[piece] - edge[self.first[tasks]][owner])
        rises = self.slope[piece] * beyond.clip(0, self.width[piece])
        return np.bincount(owner, rises, len(tasks)).astype(float)

    def select(self, tasks: Indices) -> "Pieces":
        _, kept = expand(self.first[tasks], self.first[tasks + 1])
        first = np.append(0, np.cumsum(self.first[tasks + 1] - self.first[tasks]))
        return Pieces(first, self.width[kept], self.slope[kept])


class Problem(NamedTuple):
    """The tasks' data. Kernels take it as it is."""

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
    is_fixed: NDArray[np.bool_]
    """Which tasks stand for the base load. They come last, in order of time."""
    efficiency: Pieces
    """The function f, onward from the point ``(min_usage, min_rate)``."""
    envelope: Pieces
    """The function g, onward from the origin."""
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

    def movable(self) -> "Problem":
        """Return the user's own tasks, by which the instance's shape is judged."""
        return self.select(np.flatnonzero(~self.is_fixed)) if self.is_fixed[-1] else self

    def with_pauses(self) -> "Problem":
        """Return the easier problem in which a task may be off for any share of any slice."""
        zeros, endless = np.zeros(self.size), np.full(self.size, np.inf)
        return self._replace(
            max_duration=endless, min_usage=zeros, min_rate=zeros, efficiency=self.envelope
        )

    def cores(self, usage: Floats) -> "Problem":
        """Return rigid tasks of these usages, each as long as the task's shortest duration."""
        flat = Pieces(np.zeros(self.size + 1, dtype=np.int64), np.empty(0), np.empty(0))
        return self._replace(
            min_usage=usage,
            min_rate=np.ones(self.size),
            top_usage=usage,
            efficiency=flat,
            envelope=Pieces(np.arange(self.size + 1), usage, 1 / usage),
        )

    def select(self, tasks: Indices) -> "Problem":
        """Return the problem of these tasks alone, in the same units."""
        arrays = [array[tasks] for array in self if isinstance(array, np.ndarray)]
        curves = self.efficiency.select(tasks), self.envelope.select(tasks)
        return Problem._make([*arrays, *curves, self.noise])


class Plan(NamedTuple):
    """Segments in the problem's units, each task's in order of time. They may do surplus work."""

    task: Indices
    start: Floats
    end: Floats
    usage: Floats


class Units(NamedTuple):
    """The user's time is ``origin + time * the problem's``, and usage is scaled too."""

    origin: float
    time: float
    usage: float


def _curve(task: Task, capacity: float) -> list[Point]:
    """Return f on the usages worth having: those that fit the capacity and raise the rate."""
    points = task.efficiency or [(0.0, 0.0), (task.max_usage, task.max_usage)]
    highest = max(task.min_usage, min(task.max_usage, capacity))
    return upper_hull(restrict(points, task.min_usage, highest))


def can_run(task: Task, capacity: float) -> bool:
    """Tell whether the task can receive any energy at all."""
    fits = task.release < task.deadline and task.min_usage <= capacity * CAPACITY
    return fits and _curve(task, capacity)[-1][1] > 0


def can_scale(instance: Instance) -> bool:
    """Tell whether the base load fits the capacity, and every task `can_run` beside it."""
    room = fix_base_load(instance).room
    base_fits = highest_base(instance) <= instance.capacity * CAPACITY
    return base_fits and all(can_run(task, room) for task in instance.tasks)


def scale(instance: Instance, fixed: Fixed | None = None) -> tuple[Problem, Units]:
    """Convert an instance that `can_scale`."""
    room, segments = fixed or fix_base_load(instance)
    curves, durations = [], []
    for task in instance.tasks:
        curve = _curve(task, room)
        top = curve[-1][1]
        curves.append([(usage / room, max(rate / top, 0.0)) for usage, rate in curve])
        durations.append(task.energy / top)
    units = Units(instance.start, math.fsum(durations) / len(durations), room)
    curves += [[(min(usage / room, 1.0), 1.0)] for _, _, usage in segments]
    durations += [end - start for start, end, _ in segments]
    own_dates = [(task.release, task.deadline) for task in instance.tasks]
    dates = np.array(own_dates + [segment[:2] for segment in segments])
    # Dates far from 0 were rounded before we saw them.
    noise = 2 * math.ulp(np.abs(dates).max()) / units.time
    release, deadline = np.ascontiguousarray((dates.T - units.origin) / units.time)
    noise += 4 * math.ulp(deadline.max())
    full_work = np.array(durations) / units.time
    margin = tolerances.ENERGY_MARGIN * full_work + noise
    min_usage, min_rate = np.array([curve[0] for curve in curves]).T.copy()
    with np.errstate(divide="ignore", over="ignore"):
        max_duration = (full_work + margin) / min_rate
    problem = Problem(
        release,
        deadline,
        np.maximum(full_work - margin, 0.0),
        full_work,
        max_duration,
        min_usage,
        min_rate,
        np.array([curve[-1][0] for curve in curves]),
        np.arange(len(curves)) >= len(instance.tasks),
        _pieces(curves),
        _pieces([upper_hull([(0.0, 0.0), *curve]) for curve in curves]),
        noise,
    )
    return problem, units


def _pieces(curves: Sequence[Sequence[Point]]) -> Pieces:
    first = np.cumsum([0] + [len(curve) - 1 for curve in curves])
    steps = np.diff([point for curve in curves for point in curve], axis=0)
    joins = first[1:-1] + np.arange(len(curves) - 1)
    width, rise = np.delete(steps, joins, axis=0).T.copy()
    return Pieces(first, width, rise / width)


def curves_of(problem: Problem, capacity: float, depth: int) -> Curves:
    """Return each task's curve in each state."""
    counts = np.ones((problem.size, STATES), dtype=np.int64)  # each ends with a flat piece
    shapes = {ON: problem.efficiency, MAYBE: problem.envelope}
    for state, shape in shapes.items():
        counts[:, state] += np.diff(shape.first)
    first = np.cumsum(counts).reshape(counts.shape) - counts
    pieces = np.zeros((counts.sum(), 2))
    for state, shape in shapes.items():
        _, rows = expand(first[:, state], first[:, state] + counts[:, state] - 1)
        pieces[rows, 0], pieces[rows, 1] = shape.width, shape.slope
    base = np.zeros((problem.size, STATES, 2))
    base[:, ON, 0], base[:, ON, 1] = problem.min_usage, problem.min_rate
    return Curves(base.reshape(-1, 2), first.ravel(), pieces, capacity, depth)
