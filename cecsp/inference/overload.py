"""An overloaded interval, in the user's units."""

from dataclasses import dataclass
from typing import Final

from cecsp.inference import energetic
from cecsp.inference.energetic_plain import tasks_at
from cecsp.model.base_load import lasting_base
from cecsp.model.instance import Instance
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import linked_root

_WORK: Final = 100_000  # on a long horizon only short intervals are tried, so that this stays quick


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
            return Overload(start, end, load * (end - start), instance.capacity * (end - start), ())
    if not (root := linked_root(instance)):
        return None
    problem, scaling, windows = root
    interval = energetic.reason(problem, windows, reach=max(_WORK // problem.size, 15))
    if not isinstance(interval, energetic.OverloadedInterval):
        return None
    needs = [min(task.ways(*interval)) for task in tasks_at(problem, windows)]
    del needs[len(instance.tasks) :]  # the base load counts against the supply
    start, end = (scaling.origin + scaling.time * time for time in interval)
    return Overload(
        start,
        end,
        sum(needs) * scaling.time * scaling.usage,
        (end - start) * instance.capacity - instance.base.integral(start, end),
        tuple(task.name for task, need in zip(instance.tasks, needs, strict=True) if need > 0),
    )
