"""An instance in units that suit a MILP solver, and the way back to a schedule.

Time starts at the first release, and its unit is the mean of the tasks' shortest durations. Usage
is a share of the most that the base load ever leaves. Every task needs an energy of 1.
"""

import statistics
from collections.abc import Iterable
from itertools import pairwise
from typing import Final, NamedTuple

from cecsp import Instance, Segment, Task
from cecsp.rivals.milp import Milp, Terms

ROUNDING: Final = 1e-9
"""Times this close beside their scale, and usages beside the capacity, count as equal."""


class Period(NamedTuple):
    """A span with one price and one base load, which leaves `room` to the tasks."""

    start: float
    end: float
    room: float
    price: float


class UnitTask(NamedTuple):
    """The rate is `min_rate` at `min_usage`, and then rises by pieces ``(width, slope)``."""

    release: float
    deadline: float
    min_usage: float
    min_rate: float
    pieces: list[tuple[float, float]]
    shortest: float
    end_cost: float


class Draw(NamedTuple):
    """What a task takes and gets in one span of time."""

    resource: Terms
    energy: Terms


class UnitInstance:
    """Prices and end costs give the objective in the instance's units, less `constant`.

    If `is_hopeless`, the base load exceeds the capacity or a task can get no energy at all, and
    there are no tasks or periods.
    """

    def __init__(self, instance: Instance, objective: str) -> None:
        self.instance = instance
        self.tasks: list[UnitTask] = []
        self.periods: list[Period] = []
        periods = _periods(instance, has_prices=objective == "cost")
        rooms = [period.room for period in periods] or [0.0]
        self.usage_unit = max(rooms)
        noise = ROUNDING * instance.capacity
        self.is_hopeless = min(rooms) < -noise or not all(
            _can_run(task, self.usage_unit, noise) for task in instance.tasks
        )
        if self.is_hopeless:
            return
        self.time_unit = statistics.fmean(self._shortest(task) for task in instance.tasks)
        weights = [task.weight if objective == "completion" else 0.0 for task in instance.tasks]
        self.constant = sum(weights) * instance.start
        self._origin = instance.start
        self.tasks = list(map(self._scale_task, instance.tasks, weights))
        self.periods = list(map(self._scale_period, periods))

    @property
    def pays_for_usage(self) -> bool:
        """Whether some price is negative, so that a model must forbid surplus energy."""
        return any(period.price < 0 for period in self.periods)

    def _shortest(self, task: Task) -> float:
        return task.energy / _top_rate(task, self.usage_unit)

    def _scale_time(self, time: float) -> float:
        return (time - self._origin) / self.time_unit

    def _scale_task(self, task: Task, weight: float) -> UnitTask:
        points = [
            (usage / self.usage_unit, rate * self.time_unit / task.energy)
            for usage, rate in task.curve(self.usage_unit)
        ]
        pieces = [
            (x1 - x0, (y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in pairwise(points) if x1 > x0
        ]
        min_usage, min_rate = points[0]
        return UnitTask(
            release=self._scale_time(task.release),
            deadline=self._scale_time(task.deadline),
            min_usage=min_usage,
            min_rate=min_rate,
            pieces=pieces,
            shortest=self._shortest(task) / self.time_unit,
            end_cost=weight * self.time_unit,
        )

    def _scale_period(self, period: Period) -> Period:
        return Period(
            start=self._scale_time(period.start),
            end=self._scale_time(period.end),
            room=max(period.room, 0.0) / self.usage_unit,
            price=period.price * self.usage_unit * self.time_unit,
        )

    def segments(self, task: Task, spans: Iterable[tuple[float, float, float]]) -> list[Segment]:
        """Convert a task's spans ``(start, end, usage)``, and stop once it has its energy."""
        segments: list[Segment] = []
        missing = task.energy
        for unit_start, unit_end, unit_usage in spans:
            start = self._origin + unit_start * self.time_unit
            end = self._origin + unit_end * self.time_unit
            usage = min(max(unit_usage * self.usage_unit, task.min_usage), task.max_usage)
            rate = task.rate(usage)
            if rate > 0:
                end = min(end, start + missing / rate)
            if end > start and (segments or rate > 0):
                segments.append(Segment(start, end, usage))
                missing -= rate * (end - start)
            if missing <= ROUNDING * task.energy:
                break
        return segments


def add_draw(milp: Milp, label: str, task: UnitTask, time_on: int, length: float = 1) -> Draw:
    """Let a task run for `length` times the column `time_on`, with a column for each piece.

    The efficiency is concave, so filling the pieces out of order only understates the energy.
    """
    draw = Draw({time_on: task.min_usage * length}, {time_on: task.min_rate * length})
    is_always_on = milp.lower[time_on] == milp.upper[time_on]
    for number, (width, slope) in enumerate(task.pieces):
        piece = milp.column(f"piece_{label}_{number}", upper=width * milp.upper[time_on])
        if not is_always_on:
            milp.at_most({piece: 1, time_on: -width}, 0)
        draw.resource[piece] = length
        draw.energy[piece] = slope * length
    return draw


def evaluate(terms: Terms, values: list[float]) -> float:
    return sum(coefficient * values[column] for column, coefficient in terms.items())


def _top_rate(task: Task, room: float) -> float:
    return max(rate for _, rate in task.curve(room))


def _can_run(task: Task, room: float, noise: float) -> bool:
    fits = room > 0 and task.min_usage <= room + noise
    return fits and task.release < task.deadline and _top_rate(task, room) > 0


def _periods(instance: Instance, has_prices: bool) -> list[Period]:
    """Cut the horizon, in the instance's units. A mere instant joins the period after it."""
    periods = []
    since, tariff = instance.start, instance.tariff
    instant = ROUNDING * min(instance.time_scales())
    for start, end, base in instance.base.between(instance.start, instance.end):
        steps = tariff.between(start, end) if has_prices else [(start, end, 0.0)]
        for _, until, price in steps:
            if until - since > instant:
                periods.append(Period(since, until, instance.capacity - base, price))
                since = until
    return periods
