"""The objective `capacity`: the peak of the base load plus all usages.

>>> instance = Instance(1, [Task("kiln", 0, 4, 8, 2, 4)], base_load=[(1, 3)])
>>> OBJECTIVE.value(instance, {"kiln": [(0, 2, 4)]})
7.0
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from cecsp.model.base_load import ample_capacity, lasting_base, open_spans
from cecsp.model.instance import MAX_MAGNITUDE, Instance, Task
from cecsp.model.schedule import Schedule, check, total_load
from cecsp.model.series import Series
from cecsp.objectives.kinds import ThresholdObjective


class Capacity(ThresholdObjective):
    ignores_capacity = True
    eases_problem = True

    def value(self, instance: Instance, schedule: Schedule) -> float:
        return max((load for _, _, load in total_load(instance, schedule)), default=0.0)

    def magnitude(self, instance: Instance, schedule: Schedule) -> float:
        """On a site that exports, the base load cancels the tasks' own peak."""
        return self.value(replace(instance, base_load=None), schedule)

    def violations(self, instance: Instance, schedule: Schedule) -> list[str]:
        peak = self.value(instance, schedule)
        if 0 < abs(peak) <= MAX_MAGNITUDE:
            instance = self.within(instance, peak)
        return check(instance, schedule)

    def within(self, instance: Instance, limit: float) -> Instance:
        if limit > 0:
            return replace(instance, capacity=limit)
        # A site that exports may peak below 0, which is no capacity: lift it with its base load.
        lift = max(task.max_usage for task in instance.tasks) - limit
        steps = instance.base.between(instance.start, instance.end)
        base_load = Series((start, load + lift) for start, _, load in steps)
        return replace(instance, capacity=limit + lift, base_load=base_load)

    def floor(self, instance: Instance) -> float:
        loads = [step.usage for step in lasting_base(instance)] or [0.0]
        greediest = max(task.min_usage for task in instance.tasks)
        return max(max(loads), min(loads) + greediest)

    def ceiling(self, instance: Instance) -> float:
        return ample_capacity(instance)

    def culprits(self, instance: Instance, schedule: Schedule, limit: float) -> Sequence[Task]:
        """Return the tasks whose windows are chained to a time when the load exceeds the limit."""
        span_starts = [start for start, _ in open_spans(instance)]
        overloaded_spans = {
            bisect_right(span_starts, (start + end) / 2)
            for start, end, load in total_load(instance, schedule)
            if load > limit
        }
        chained = [
            task
            for task in instance.tasks
            if bisect_right(span_starts, task.release) in overloaded_spans
        ]
        return chained or instance.tasks


OBJECTIVE = Capacity()
