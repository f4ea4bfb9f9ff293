"""The objective `completion`: the sum of each task's weight times its end.

>>> from cecsp import Task
>>> instance = Instance(5, [Task("kiln", 0, 4, 8, 2, 4, weight=3)])
>>> OBJECTIVE.value(instance, {"kiln": [(0, 2, 4)]})
6.0
"""

from cecsp.model.instance import Instance
from cecsp.objectives.kinds import LinearObjective


class Completion(LinearObjective):
    reads_weights = True

    def end_weights(self, instance: Instance) -> list[float]:
        return [task.weight for task in instance.tasks]


OBJECTIVE = Completion()
