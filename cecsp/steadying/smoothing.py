"""Where the capacity is used up, no task can steady itself alone. An LP then moves several at once.

It keeps every start and end, and minimises the sum of all changes of usage.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Final

import numpy as np

from cecsp.lp import Solver, TimeUp
from cecsp.lp.model import Builder, Termination
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Schedule, Segment
from cecsp.scaled.arrays import Floats, expand

_MOST_CELLS: Final = 5_000  # about a second
_MOST_SECONDS: Final = 5
_SAME: Final = 1e-10


def smoothed(instance: Instance, schedule: Schedule, keeps_cost: bool) -> Schedule:
    """Return an unchecked schedule in which the most restless linear tasks change less."""
    base = list(instance.base.between(instance.start, instance.end))
    prices = list(instance.tariff.between(instance.start, instance.end))
    segments = [segment for own in schedule.values() for segment in own]
    times = np.unique([step[:2] for step in (*base, *segments, *(prices if keeps_cost else ()))])
    tasks = [task for task in instance.tasks if len(schedule[task.name]) > 1 and _is_linear(task)]
    tasks.sort(key=lambda task: -len(schedule[task.name]))
    spans = [(schedule[task.name][0].start, schedule[task.name][-1].end) for task in tasks]
    first, stop = np.searchsorted(times, np.reshape(spans, (-1, 2)).T)
    count = np.searchsorted(np.cumsum(stop - first), _MOST_CELLS)
    if count < 2:
        return schedule
    tasks, (task, where) = tasks[:count], expand(first[:count], stop[:count])
    old = np.concatenate(
        [
            _levels(times[a : b + 1], schedule[t.name])
            for t, a, b in zip(tasks, first, stop, strict=False)
        ]
    )
    unit, length = max(each.max_usage for each in tasks), np.diff(times)[where]
    free = instance.capacity - _levels(times, base) - _levels(times, segments)

    builder = Builder()
    low, high = np.array([(each.min_usage, each.max_usage) for each in tasks])[task].T
    more = builder.columns(len(task), (low - old).clip(max=0) / unit, (high - old).clip(0) / unit)
    builder.put(builder.rows(len(free), upper=free.clip(0) / unit)[where], more, 1)
    builder.put(
        builder.rows(len(tasks), 0, 0)[task], more, length / np.bincount(task, length)[task]
    )
    if keeps_cost:
        payment = length * _levels(times, prices)[where]
        builder.put(builder.rows(1, upper=0), more, payment / (np.abs(payment).max() or 1))
    inner = np.flatnonzero(np.diff(task) == 0)
    jump = (old[inner] - old[inner + 1]) / unit
    changes = builder.rows(len(inner), jump, jump)
    builder.put(changes, more[inner + 1], 1)
    builder.put(changes, more[inner], -1)
    for sign in (1, -1):
        builder.put(changes, builder.columns(len(inner), cost=1), sign)
    with suppress(TimeUp):
        solver = Solver(deadline=time.perf_counter() + _MOST_SECONDS, failures=[])
        if (solution := solver.solve(builder.build())).termination is Termination.SOLVED:
            usage = (old + unit * solution.values[more]).clip(low, high)
            new: dict[str, list[Segment]] = {each.name: [] for each in tasks}
            cells = task, times[where], times[where + 1], usage
            for index, start, end, level in zip(*(each.tolist() for each in cells), strict=True):
                own = new[tasks[index].name]
                if own and abs(own[-1].usage - level) <= _SAME * unit:
                    start, _, level = own.pop()
                own.append(Segment(start, end, level))
            return {**schedule, **{name: tuple(own) for name, own in new.items()}}
    return schedule


def _is_linear(task: Task) -> bool:
    return len(task.efficiency or ()) <= 2


def _levels(times: Floats, segments: Sequence[tuple[float, float, float]]) -> Floats:
    """Return the sum of the segments' values between each two times."""
    start, end, value = np.reshape(segments, (-1, 3)).T
    changes = np.zeros(len(times))
    np.add.at(changes, np.searchsorted(times, start), value)
    np.subtract.at(changes, np.searchsorted(times, end), value)
    return np.cumsum(changes)[:-1]
