"""What a schedule is worth under each objective. Less is better."""

from dataclasses import replace
from typing import Any, Final

from cecsp.model import tolerances
from cecsp.model.errors import SettingError
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule, total_load
from cecsp.model.series import Series

OBJECTIVES: Final = ("none", "capacity", "cost", "completion")


def value_of(instance: Instance, schedule: Schedule, objective: str) -> float:
    """Return the peak load, the cost of the tasks' usage, or the weighted sum of their ends.

    >>> from cecsp import Task
    >>> instance = Instance(5, [Task("kiln", 0, 4, 8, 2, 4)], prices=[(0, 3), (1, 5)])
    >>> [value_of(instance, {"kiln": [(0, 2, 4)]}, name) for name in OBJECTIVES[1:]]
    [4.0, 32.0, 2.0]
    """
    if objective == "capacity":
        return max((load for _, _, load in total_load(instance, schedule)), default=0.0)
    if objective == "cost":
        tariff = instance.tariff
        segments = (segment for own in schedule.values() for segment in own)
        return float(sum(usage * tariff.integral(start, end) for start, end, usage in segments))
    if objective == "completion":
        return float(sum(task.weight * schedule[task.name][-1][1] for task in instance.tasks))
    raise SettingError(f"objective must be one of {', '.join(OBJECTIVES[1:])}, not {objective!r}")


def is_below(value: Any, bound: Any) -> Any:
    """Tell whether a value, or each of many, beats a bound by more than the checker explains."""
    return value < bound - 10 * tolerances.CHECK * abs(bound)


def at_capacity(instance: Instance, capacity: float) -> Instance:
    """Return the instance with this capacity. One that is not above 0 is lifted with its base."""
    if capacity > 0:
        return replace(instance, capacity=capacity)
    lift = max(task.max_usage for task in instance.tasks) - capacity
    steps = instance.base.between(instance.start, instance.end)
    base_load = Series((start, load + lift) for start, _, load in steps)
    return replace(instance, capacity=capacity + lift, base_load=base_load)
