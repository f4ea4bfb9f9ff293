"""The type of an objective, and the four kinds that the solver can minimise.

An objective only states what is minimised, in the user's units. Its kind chooses the search.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from cecsp.model.efficiency import Point
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.model.schedule import Schedule, check, faults_of, is_within, received_energy
from cecsp.model.series import Series
from cecsp.model.tolerances import CHECK, INSTANT, ROUNDING


class Objective(ABC):
    """What the commands and the harness need to know of any objective."""

    searches: tuple[str, ...] = ("guided",)
    """The values of the setting `search` that can minimise it."""
    ignores_capacity = False
    """If true, a file needs no capacity."""
    eases_problem = False
    """If true, it allows schedules that `check` fails, so its verdict is not a plain solve's."""
    reads_weights = False
    """If true, a run solves an instance again when a task's weight changes."""
    reads_penalties = False
    """Likewise for its penalties."""

    @abstractmethod
    def value(self, instance: Instance, schedule: Schedule) -> float:
        """Return what a valid schedule is worth."""

    def magnitude(self, instance: Instance, schedule: Schedule) -> float:
        """Return the size of the value if none of its terms cancelled. Tolerances follow this."""
        return abs(self.value(instance, schedule))

    def violations(self, instance: Instance, schedule: Schedule) -> list[str]:
        """Return why the schedule is no answer under this objective: nothing, if it is one."""
        return check(instance, schedule)

    def is_spared(self, instance: Instance, schedule: Schedule) -> bool:
        """Tell whether a tolerance spares the schedule a jump in value, which bounds may count."""
        return False

    def keeping(self, instance: Instance, schedule: Schedule) -> Instance:
        """Return an instance that has this schedule, within which steadying may change it.

        It may lack tasks that have no segment.
        """
        return instance

    def near(self, instance: Instance, value: float | None = None) -> Instance:
        """Bring in far dates, as far as that keeps the optimum. `value` is a known schedule's."""
        return instance


class LinearObjective(Objective):
    """A weight on each task's end, plus a price on the tasks' usage. Either may be absent.

    LPs can state such a sum, so `search.objectives.linear` minimises it by
    branch-and-bound.
    """

    searches = ("guided", "milp")

    def end_weights(self, instance: Instance) -> Sequence[float] | None:
        """Return a weight of at least 0 for each task, in the instance's order."""
        return None

    def tariff(self, instance: Instance) -> Series | None:
        """Return what a unit of usage costs for a unit of time."""
        return None

    def value(self, instance: Instance, schedule: Schedule) -> float:
        terms = []
        weights, tariff = self.end_weights(instance), self.tariff(instance)
        if weights is not None:
            for task, weight in zip(instance.tasks, weights, strict=True):
                _, end, _ = schedule[task.name][-1]
                terms.append(weight * end)
        if tariff is not None:
            for segments in paced(schedule.values()):
                for start, end, usage in segments:
                    terms.append(usage * tariff.integral(start, end))
        total = float(sum(terms))
        # What rounding leaves of a sum of 0 would have a primal gap of 100% against it.
        return total if abs(total) > ROUNDING * self.magnitude(instance, schedule) else 0.0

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
            for segments in paced(schedule.values()):
                for start, end, usage in segments:
                    for since, until, price in tariff.between(start, end):
                        total += usage * (until - since) * abs(price)
                        if price == 0:
                            free_resource += usage * (until - since)
            if free_resource:
                smallest = min((abs(price) for _, price in tariff if price), default=0.0)
                total += free_resource * smallest
        return float(total)

    def near(self, instance: Instance, value: float | None = None) -> Instance:
        weighs_ends = self.end_weights(instance) is not None
        return without_far_dates(instance, self.tariff(instance), keeps_releases=weighs_ends)


class ThresholdObjective(Objective):
    """An objective for which "is there a schedule of at most this value?" is again an instance.

    `search.objectives.capacity` minimises it by bisection on that question.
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

    def keeping(self, instance: Instance, schedule: Schedule) -> Instance:
        return self.within(instance, self.value(instance, schedule))

    def near(self, instance: Instance, value: float | None = None) -> Instance:
        if value is None:  # how much time the tasks need depends on the limit
            return instance
        return replace(instance, tasks=without_far_dates(self.within(instance, value)).tasks)

    def culprits(self, instance: Instance, schedule: Schedule, limit: float) -> Sequence[Task]:
        """Return the tasks to schedule anew for this limit. No other's window may meet theirs."""
        return instance.tasks


class PartialObjective(Objective):
    """A weight on the energy that each task misses. It may get any part, or not run at all."""

    eases_problem = True

    @abstractmethod
    def energy_weights(self, instance: Instance) -> Sequence[float]:
        """Return a weight of at least 0 for each task, in the instance's order."""

    def missed(self, instance: Instance, schedule: Schedule) -> list[float]:
        """Return the energy that each task misses: 0 for one that the checker calls complete."""
        missed = []
        for task in paced(instance.tasks):
            rest = task.energy - received_energy(task, schedule.get(task.name, ()))
            missed.append(rest if rest > CHECK * task.energy else 0.0)
        return missed

    def value(self, instance: Instance, schedule: Schedule) -> float:
        weights, missed = self.energy_weights(instance), self.missed(instance, schedule)
        return float(sum(weight * rest for weight, rest in zip(weights, missed, strict=True)))

    def magnitude(self, instance: Instance, schedule: Schedule) -> float:
        """The value is what is due less what is delivered, and these nearly cancel.

        No weight counts as more than the highest of a task that falls short. Otherwise one urgent
        task that has its energy would make any plan for the others look optimal.
        """
        weights, missed = self.energy_weights(instance), self.missed(instance, schedule)
        short = [weight for weight, rest in zip(weights, missed, strict=True) if weight and rest]
        highest = max(short, default=0.0) or min(filter(None, weights), default=0.0)
        pairs = zip(weights, instance.tasks, strict=True)
        return float(sum(min(weight, highest) * task.energy for weight, task in pairs))

    def violations(self, instance: Instance, schedule: Schedule) -> list[str]:
        return faults_of(instance, schedule, may_fall_short=True)

    def keeping(self, instance: Instance, schedule: Schedule) -> Instance:
        tasks = []
        for task in paced(instance.tasks):
            if received := received_energy(task, schedule.get(task.name, ())):
                tasks.append(replace(task, energy=min(received, task.energy)))
        return replace(instance, tasks=tasks)

    def near(self, instance: Instance, value: float | None = None) -> Instance:
        return without_far_dates(instance)


class StepObjective(Objective):
    """Amounts that a task pays for ending after certain times.

    To choose which of them each task pays is to choose its deadline, which is again an instance.
    """

    @abstractmethod
    def steps(self, instance: Instance) -> Sequence[Sequence[Point]]:
        """Return pairs ``(time, amount)`` for each task, with no amount below 0, in any order."""

    def paid(self, instance: Instance, schedule: Schedule) -> list[list[Point]]:
        """Return the steps that each task pays. An end has the same tolerance as at a deadline."""
        return self._passed(instance, schedule, CHECK)

    def is_spared(self, instance: Instance, schedule: Schedule) -> bool:
        return self._passed(instance, schedule, INSTANT) != self.paid(instance, schedule)

    def _passed(self, instance: Instance, schedule: Schedule, share: float) -> list[list[Point]]:
        """Return the steps that each task ends after, by more than this share of its time scale."""
        passed = []
        rows = zip(instance.tasks, self.steps(instance), instance.time_scales(), strict=True)
        for task, steps, time_scale in paced(rows):
            _, end, _ = schedule[task.name][-1]
            tolerance = share * time_scale
            passed.append([step for step in steps if not is_within(step[0], end, tolerance)])
        return passed

    def value(self, instance: Instance, schedule: Schedule) -> float:
        return float(sum(amount for steps in self.paid(instance, schedule) for _, amount in steps))

    def keeping(self, instance: Instance, schedule: Schedule) -> Instance:
        tasks = []
        rows = zip(instance.tasks, self.steps(instance), self.paid(instance, schedule), strict=True)
        for task, steps, paid in paced(rows):
            met = [time for time, amount in steps if amount and (time, amount) not in paid]
            if any(amount for _, amount in paid):  # a late task must not be spread out any later
                met.append(schedule[task.name][-1].end)
            tasks.append(replace(task, deadline=max(task.release, min([task.deadline, *met]))))
        return replace(instance, tasks=tasks)

    def near(self, instance: Instance, value: float | None = None) -> Instance:
        if value is None:  # the search reads the steps first, and then does this itself
            return instance
        return without_far_dates(instance, keeps_releases=True)
