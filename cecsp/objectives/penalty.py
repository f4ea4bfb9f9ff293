"""The objective `penalty`: the sum of the penalties whose time a task's end has passed.

>>> from cecsp import Task
>>> instance = Instance(5, [Task("kiln", 0, 4, 8, 2, 4, penalties=[(1, 3), (2, 5)])])
>>> OBJECTIVE.value(instance, {"kiln": [(0, 2, 4)]})
3.0
"""

from collections.abc import Sequence

from cecsp.model.efficiency import Point
from cecsp.model.instance import Instance
from cecsp.objectives.kinds import StepObjective


class Penalty(StepObjective):
    reads_penalties = True

    def steps(self, instance: Instance) -> list[Sequence[Point]]:
        return [task.penalties or () for task in instance.tasks]


OBJECTIVE = Penalty()
