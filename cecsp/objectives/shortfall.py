"""The objective `shortfall`: the sum of each task's weight times the energy that it misses.

>>> from cecsp import Task
>>> instance = Instance(5, [Task("kiln", 0, 4, 8, 2, 4, weight=3)])
>>> OBJECTIVE.value(instance, {"kiln": [(0, 2, 3)]})
6.0
"""

from cecsp.model.instance import Instance
from cecsp.objectives.kinds import PartialObjective


class Shortfall(PartialObjective):
    reads_weights = True

    def energy_weights(self, instance: Instance) -> list[float]:
        return [task.weight for task in instance.tasks]


OBJECTIVE = Shortfall()
