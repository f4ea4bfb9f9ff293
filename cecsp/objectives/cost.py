"""The objective `cost`: the integral of the price times the tasks' usage.

>>> from cecsp import Task
>>> instance = Instance(5, [Task("kiln", 0, 4, 8, 2, 4)], prices=[(0, 3), (1, 5)])
>>> OBJECTIVE.value(instance, {"kiln": [(0, 2, 4)]})
32.0
"""

from cecsp.model.instance import Instance
from cecsp.model.series import Series
from cecsp.objectives.kinds import LinearObjective


class Cost(LinearObjective):
    def tariff(self, instance: Instance) -> Series:
        return instance.tariff


OBJECTIVE = Cost()
