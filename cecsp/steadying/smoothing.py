"""Steadies several tasks at once, by an LP that minimises the total variation of their usages.

Where the capacity is used up, no task can steady itself alone. If two fill a capacity of 4, one at
1, 3, 1, 3 and the other at 3, 1, 3, 1, then both can run at 2, but only if they move together.

A *cell* is one task in one slice, and the LP chooses the *change* of the usage in each cell. It
keeps every start and end. It takes only tasks with a linear efficiency, since those keep their
energy if they keep their mean usage.
"""

import math
from collections.abc import Iterable
from typing import Final, NamedTuple

import numpy as np

from cecsp.lp import Solver, backend_for
from cecsp.lp.model import Builder, Model, Termination
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Schedule, Segment, append_segment
from cecsp.scaled.arrays import Floats, Indices, expand, load_profile
from cecsp.steadying.promises import Promises

_MOST_CELLS: Final = 5_000
"""The LP's size. More cells steady more tasks, and these take about a second."""

_MOST_ITERATIONS: Final = 4 * _MOST_CELLS
"""The LP is given up after this many simplex iterations. It seldom needs two for each cell."""

_SAME_USAGE: Final = 1e-10
"""Usages that differ by this share of the LP's unit differ only by its rounding."""


class _SmoothingCells(NamedTuple):
    """Each task's cells stand together, in order of time."""

    tasks: list[Task]
    cuts: Floats
    task: Indices
    """Each cell's place in `tasks`."""
    slice: Indices
    usage: Floats
    """Each cell's usage before the change."""

    @property
    def unit(self) -> float:
        """The usage that is 1 in the LP, so that its tolerances do not depend on the user's."""
        return max(task.max_usage for task in self.tasks)

    @property
    def length(self) -> Floats:
        return np.diff(self.cuts)[self.slice]

    @property
    def min_usage(self) -> Floats:
        return np.array([task.min_usage for task in self.tasks])[self.task]

    @property
    def max_usage(self) -> Floats:
        return np.array([task.max_usage for task in self.tasks])[self.task]


def smoothed(
    instance: Instance,
    schedule: Schedule,
    promises: Promises,
    backend: str,
    deadline: float = math.inf,
) -> Schedule:
    """Return an unchecked schedule in which the tasks with the most segments vary less.

    That is the given one if there is nothing to choose, or if the LP reaches its limit.
    """
    cells = _choose_cells(instance, schedule, promises)
    if cells is None:
        return schedule
    model, change = _build(instance, schedule, promises, cells)
    # A solver of its own counts in no result's statistics. It is given a
    # back end that takes the model, or it would warn of a licence that the search got by with.
    solver = Solver(backend_for(model, backend), deadline)
    solution = solver.solve(model, most_iterations=_MOST_ITERATIONS)
    if solution.termination is not Termination.SOLVED:
        return schedule
    return {**schedule, **_segments_after(cells, solution.values[change])}


def _choose_cells(
    instance: Instance, schedule: Schedule, promises: Promises
) -> _SmoothingCells | None:
    """Take the tasks with the most segments, as many as fit the LP. None unless two do."""
    times = [time for start, end, _ in _loads(instance, schedule) for time in (start, end)]
    cuts = np.unique(times + promises.price_changes(instance.start, instance.end))
    tasks = [task for task in instance.tasks if len(schedule[task.name]) > 1 and _is_linear(task)]
    tasks.sort(key=lambda task: len(schedule[task.name]), reverse=True)
    first = np.searchsorted(cuts, [schedule[task.name][0].start for task in tasks])
    stop = np.searchsorted(cuts, [schedule[task.name][-1].end for task in tasks])
    count = np.searchsorted(np.cumsum(stop - first), _MOST_CELLS)
    if count < 2:
        return None
    tasks = tasks[:count]
    usages = [
        _profile(cuts[first[place] : stop[place] + 1], schedule[task.name])
        for place, task in enumerate(tasks)
    ]
    cell_task, cell_slice = expand(first[:count], stop[:count])
    return _SmoothingCells(tasks, cuts, cell_task, cell_slice, np.concatenate(usages))


def _build(
    instance: Instance, schedule: Schedule, promises: Promises, cells: _SmoothingCells
) -> tuple[Model, Indices]:
    """Return the LP, and the column of each cell's change."""
    builder = Builder()
    # The schedule may break a limit by rounding. With the clips, changing nothing is feasible.
    most_down = (cells.min_usage - cells.usage).clip(max=0)
    most_up = (cells.max_usage - cells.usage).clip(min=0)
    change = builder.columns(len(cells.task), most_down / cells.unit, most_up / cells.unit)

    free = instance.capacity - _profile(cells.cuts, _loads(instance, schedule))
    slices, row_of_cell = np.unique(cells.slice, return_inverse=True)
    capacity_rows = builder.rows(len(slices), upper=free[slices].clip(min=0) / cells.unit)
    builder.put(capacity_rows[row_of_cell], change, 1)

    durations = np.bincount(cells.task, cells.length)
    mean_usage_rows = builder.rows(len(cells.tasks), lower=0, upper=0)
    builder.put(mean_usage_rows[cells.task], change, cells.length / durations[cells.task])

    if promises.tariff is not None:
        prices = _profile(cells.cuts, promises.tariff.between(instance.start, instance.end))
        payments = cells.length * prices[cells.slice]
        largest = np.abs(payments).max() or 1.0
        builder.put(builder.rows(1, upper=0), change, payments / largest)

    _charge_variation(builder, cells, change)
    return builder.build(), change


def _charge_variation(builder: Builder, cells: _SmoothingCells, change: Indices) -> None:
    """From each cell to its task's next, the usage moves by a rise less a fall. Both cost."""
    earlier = np.flatnonzero(np.diff(cells.task) == 0)
    later = earlier + 1
    old_fall = (cells.usage[earlier] - cells.usage[later]) / cells.unit
    rows = builder.rows(len(earlier), lower=old_fall, upper=old_fall)
    fall = builder.columns(len(earlier), cost=1)
    rise = builder.columns(len(earlier), cost=1)
    builder.put(rows, change[later], 1)
    builder.put(rows, change[earlier], -1)
    builder.put(rows, fall, 1)
    builder.put(rows, rise, -1)


def _segments_after(cells: _SmoothingCells, changes: Floats) -> Schedule:
    """Return the segments that the LP's tasks have after these changes."""
    usages = (cells.usage + cells.unit * changes).clip(cells.min_usage, cells.max_usage)
    rows = np.column_stack([cells.cuts[cells.slice], cells.cuts[cells.slice + 1], usages])
    tolerance = _SAME_USAGE * cells.unit
    segments: list[list[Segment]] = [[] for _ in cells.tasks]
    for place, row in zip(cells.task.tolist(), rows.tolist(), strict=True):
        append_segment(segments[place], Segment(*row), tolerance)
    return {task.name: tuple(own) for task, own in zip(cells.tasks, segments, strict=True)}


def _is_linear(task: Task) -> bool:
    return len(task.curve()) <= 2


def _loads(instance: Instance, schedule: Schedule) -> list[Segment]:
    """Return all that takes capacity: the steps of the base load, and every segment."""
    base = [Segment(*step) for step in instance.base.between(instance.start, instance.end)]
    return base + [segment for own in schedule.values() for segment in own]


def _profile(cuts: Floats, steps: Iterable[tuple[float, float, float]]) -> Floats:
    """Return the sum of the steps' values in each slice."""
    starts, ends, values = np.array(list(steps)).T
    return load_profile(cuts, starts, ends, values)
