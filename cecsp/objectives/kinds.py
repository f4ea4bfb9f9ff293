"""The type of an objective, and the two kinds that the solver can minimise.

An objective only states what is minimised, in the user's units. Its kind chooses the search.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Schedule, check
from cecsp.model.series import Series


class Objective(ABC):
    """What the commands and the harness need to know of any objective."""

    searches: tuple[str, ...] = ("guided",)
    """The values of the setting `search` that can minimise it."""
    ignores_capacity = False
    """If true, a file needs no capacity, and reports compare the verdict with no plain solve's."""
    reads_weights = False
    """If true, a run solves an instance again when a task's weight changes."""

    @abstractmethod
    def value(self, instance: Instance, schedule: Schedule) -> float:
        """Return what a valid schedule is worth."""

    def magnitude(self, instance: Instance, schedule: Schedule) -> float:
        """Return the size of the value if none of its terms cancelled. Tolerances follow this."""
        return abs(self.value(instance, schedule))

    def violations(self, instance: Instance, schedule: Schedule) -> list[str]:
        """Return why the schedule is no answer under this objective: nothing, if it is one."""
        return check(instance, schedule)


class LinearObjective(Objective):
    """A weight on each task's end, plus a price on the tasks' usage. Either may be absent.

    LPs can state such a sum, so `search.improving.linear` minimises it by branch-and-bound.
    """

    searches = ("guided", "milp")

    def end_weights(self, instance: Instance) -> Sequence[float] | None:
        """Return a weight of at least 0 for each task, in the instance's order."""
        return None

    def tariff(self, instance: Instance) -> Series | None:
        """Return what a unit of usage costs for a unit of time."""
        return None

    def value(self, instance: Instance, schedule: Schedule) -> float:
        total = 0.0
        weights, tariff = self.end_weights(instance), self.tariff(instance)
        if weights is not None:
            for task, weight in zip(instance.tasks, weights, strict=True):
                _, end, _ = schedule[task.name][-1]
                total += weight * end
        if tariff is not None:
            for segments in schedule.values():
                for start, end, usage in segments:
                    total += usage * tariff.integral(start, end)
        return float(total)

    def magnitude(self, instance: Instance, schedule: Schedule) -> float:
        """An end counts as at least its task's duration, and a price of 0 as the smallest other.

        That is sought in the whole tariff, so that the magnitudes of parts add up to the whole's.
        """
        total = 0.0
        weights, tariff = self.end_weights(instance), self.tariff(instance)
        if weights is not None:
            for task, weight in zip(instance.tasks, weights, strict=True):
                (start, _, _), (_, end, _) = schedule[task.name][0], schedule[task.name][-1]
                total += weight * max(abs(end), end - start)
        if tariff is not None:
            free_resource = 0.0
            for segments in schedule.values():
                for start, end, usage in segments:
                    for since, until, price in tariff.between(start, end):
                        total += usage * (until - since) * abs(price)
                        if price == 0:
                            free_resource += usage * (until - since)
            if free_resource:
                smallest = min((abs(price) for _, price in tariff if price), default=0.0)
                total += free_resource * smallest
        return float(total)


class ThresholdObjective(Objective):
    """An objective for which "is there a schedule of at most this value?" is again an instance.

    `search.improving.threshold` minimises it by bisection on that question.
    """

    @abstractmethod
    def within(self, instance: Instance, limit: float) -> Instance:
        """Return an instance whose schedules are exactly those of a value up to the limit.

        The limit may be anything from the floor to the ceiling, even one that no task can meet.
        """

    @abstractmethod
    def floor(self, instance: Instance) -> float:
        """Return a value that no schedule can beat."""

    @abstractmethod
    def ceiling(self, instance: Instance) -> float:
        """Return a limit that rules out no schedule."""

    def culprits(self, instance: Instance, schedule: Schedule, limit: float) -> Sequence[Task]:
        """Return the tasks to schedule anew for this limit. No other's window may meet theirs."""
        return instance.tasks
