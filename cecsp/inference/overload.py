"""The overload check of energetic reasoning, with its finding in the user's units.

>>> from cecsp import Task
>>> find_overload(Instance(10, [Task("a", 0, 2, 15, 0, 10), Task("b", 0, 2, 8, 0, 10)])).tasks
('a', 'b')
"""

from dataclasses import dataclass
from itertools import compress
from typing import Final

from cecsp.inference import energetic
from cecsp.inference.energetic_plain import tasks_at
from cecsp.model.base_load import lasting_base
from cecsp.model.instance import Instance
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import Root, linked_root

_TASKS_TIMES_REACH: Final = 100_000
"""The effort grows with this product. So among many tasks, only short intervals are tried."""

_LEAST_REACH: Final = 15
"""However many tasks there are, an interval may hold the earliest starts of this many."""


@dataclass(frozen=True, slots=True)
class Overload:
    """From `start` to `end`, these `tasks` need more resource than the base load leaves.

    If there are no tasks, the base load itself is the demand.
    """

    start: float
    end: float
    demand: float
    supply: float
    tasks: tuple[str, ...]


def find_overload(instance: Instance) -> Overload | None:
    """Return an interval that energetic reasoning finds overloaded before any adjustment.

    There is none to give if some task does not fit its window even alone.
    """
    for start, end, load in lasting_base(instance):
        if load > instance.capacity * CAPACITY:
            length = end - start
            return Overload(start, end, load * length, instance.capacity * length, tasks=())
    root = linked_root(instance)
    if root is None:
        return None
    reach = max(_TASKS_TIMES_REACH // root.problem.size, _LEAST_REACH)
    found = energetic.reason(root.problem, root.windows, reach=reach)
    if not isinstance(found, energetic.OverloadedInterval):
        return None
    return _in_users_units(instance, root, found)


def _in_users_units(
    instance: Instance, root: Root, interval: energetic.OverloadedInterval
) -> Overload:
    """The blocks are left out of the demand, since the base load counts against the supply."""
    problem, scaling, windows = root
    tasks = compress(tasks_at(problem, windows), problem.is_movable)
    needs = [min(task.ways(interval.start, interval.end)) for task in tasks]
    names = [task.name for task, need in zip(instance.tasks, needs, strict=True) if need > 0]
    start, end = (scaling.origin + scaling.time * time for time in interval)
    demand = sum(needs) * scaling.time * scaling.usage
    supply = (end - start) * instance.capacity - instance.base.integral(start, end)
    return Overload(start, end, demand, supply, tuple(names))
