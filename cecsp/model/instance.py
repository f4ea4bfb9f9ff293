"""Tasks and instances."""

import math
import reprlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Final

from cecsp.model import dates, efficiency
from cecsp.model.efficiency import Point
from cecsp.model.errors import InstanceError
from cecsp.model.pacing import paced
from cecsp.model.series import Series, as_series
from cecsp.model.tolerances import REACH
from cecsp.model.values import MAX_MAGNITUDE as MAX_MAGNITUDE
from cecsp.model.values import as_number as as_number
from cecsp.model.values import as_pairs, as_python
from cecsp.released import opens_older_pickles

FORMAT: Final = 1
SITE_FORMAT: Final = 2
"""Written only if an instance has a base load, prices, an origin or weights."""
NEWEST_FORMAT: Final = 3
"""Written only if a task may pause, has penalties, or has an efficiency that is not concave."""
REFUSAL: Final = "cannot state"
"""The words by which a message is known as a refusal, such as a `general_refusal`."""
MAX_TASKS: Final = 100_000
MAX_PIECES: Final = 1_000
NUMBER_FIELDS: Final = ("release", "deadline", "energy", "min_usage", "max_usage")


def _as_name(value: object, field: str) -> str:
    value = as_python(value)
    if not isinstance(value, str) or not value.strip():
        raise InstanceError(f"{field} is {reprlib.repr(value)}; give a non-empty text")
    if any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InstanceError(f"{field} {value!a} is not valid Unicode; retype it")
    return value


def _as_flag(value: object, field: str) -> bool:
    value = as_python(value)
    if not isinstance(value, bool):
        raise InstanceError(f"{field} is {reprlib.repr(value)}; give true or false")
    return value


def _as_points(value: Any) -> tuple[Point, ...]:
    value = as_python(value)
    pairs = as_pairs(value)
    if not pairs:
        raise InstanceError(
            f"efficiency is {reprlib.repr(value)}; give points [usage, rate], "
            "such as [[1, 3], [5, 9]]"
        )
    if len(pairs) > MAX_PIECES + 1:
        raise InstanceError(f"efficiency has {len(pairs) - 1} pieces; the limit is {MAX_PIECES}")
    return tuple(
        (as_number(usage, "a usage in efficiency"), as_number(rate, "a rate in efficiency"))
        for usage, rate in pairs
    )


def _as_penalties(value: Any) -> tuple[Point, ...] | None:
    value = () if value is None else as_python(value)
    pairs = as_pairs(value)
    if pairs is None:
        raise InstanceError(
            f"penalties is {reprlib.repr(value)}; give steps [time, amount], such as [[6, 10]]"
        )
    if len(pairs) > MAX_PIECES:
        raise InstanceError(f"penalties has {len(pairs)} steps; the limit is {MAX_PIECES}")
    steps = tuple(
        (as_number(time, "a time in penalties"), as_number(amount, "an amount in penalties"))
        for time, amount in pairs
    )
    for time, amount in steps:
        if amount < 0:
            raise InstanceError(
                f"the penalty at {time:.12g} is negative ({amount:g}); give an amount of at least 0"
            )
    return steps or None


@opens_older_pickles
@dataclass(frozen=True, slots=True)
class Task:
    """A job that must receive `energy` between `release` and `deadline`.

    From its start to its end, its usage stays from `min_usage` to `max_usage`. If it `may_pause`,
    the usage may also be 0, which gives no energy.
    `efficiency` lists points ``(usage, energy per unit of time)``. Without it the two are equal.
    `weight` multiplies the task's end in the objective "completion", and its missed energy in
    "shortfall". `penalties` lists steps ``(time, amount)``, each paid for ending after its time.

    >>> Task("melt", 0, 6, 28, 1, 5, [(1, 3), (3, 7), (5, 9)]).rate(2)
    5.0
    """

    name: str
    release: float
    deadline: float
    energy: float
    min_usage: float
    max_usage: float
    efficiency: Sequence[Point] | None = None
    weight: float = 1.0
    may_pause: bool = False
    penalties: Sequence[Point] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", _as_name(self.name, "a task's name"))
        try:
            for field in (*NUMBER_FIELDS, "weight"):
                object.__setattr__(self, field, as_number(getattr(self, field), field))
            self._validate_amounts()
            self._validate_efficiency()
            object.__setattr__(self, "may_pause", _as_flag(self.may_pause, "may_pause"))
            object.__setattr__(self, "penalties", _as_penalties(self.penalties))
        except InstanceError as error:
            raise InstanceError(f"task {self.name!r}: {error}") from None

    def _validate_amounts(self) -> None:
        for field in ("energy", "min_usage", "max_usage", "weight"):
            if (amount := getattr(self, field)) < 0:
                raise InstanceError(f"{field} is negative ({amount:g}); give a positive amount")
        if self.energy == 0:
            raise InstanceError("energy is 0; give an amount above 0, or leave the task out")
        if self.deadline < self.release:
            raise InstanceError(
                f"deadline {self.deadline:.12g} is before release {self.release:.12g}; "
                "give a later deadline"
            )
        if self.max_usage < self.min_usage:
            raise InstanceError(
                f"max_usage {self.max_usage:.12g} is below min_usage {self.min_usage:.12g}; "
                "swap or correct them"
            )

    def _validate_efficiency(self) -> None:
        if self.efficiency is None:
            return
        points = _as_points(self.efficiency)
        try:
            efficiency.validate(points, self.min_usage, self.max_usage)
        except InstanceError as error:
            raise InstanceError(f"efficiency {error}") from None
        object.__setattr__(self, "efficiency", points)

    @property
    def is_concave(self) -> bool:
        """Whether no piece of the efficiency is steeper than the one before."""
        return not self.efficiency or efficiency.is_concave(self.curve())

    @property
    def can_switch_off(self) -> bool:
        """Whether it may pause, and that allows more than its range of usages does anyway."""
        return self.may_pause and self.min_usage > 0

    @property
    def is_general(self) -> bool:
        """Whether it lies beyond the paper's problem, by its pauses or its efficiency."""
        return self.can_switch_off or not self.is_concave

    def rate(self, usage: float) -> float:
        """Return the energy received per unit of time at this usage."""
        if self.may_pause and usage == 0:
            return 0.0
        return efficiency.interpolate(self.efficiency, usage) if self.efficiency else usage

    def shortest_duration(self, capacity: float = math.inf) -> float:
        """Return how long it takes at the highest usage that fits the capacity."""
        top_rate = self.rate(max(self.min_usage, min(self.max_usage, capacity)))
        return self.energy / top_rate if top_rate > 0 else math.inf

    def curve(self, capacity: float = math.inf) -> list[Point]:
        """Return the efficiency's points, from `min_usage` to the most that fits the capacity.

        >>> Task("kiln", 0, 4, 8, 1, 5).curve(capacity=3)
        [(1.0, 1.0), (3, 3.0)]
        """
        points = self.efficiency or [(0.0, 0.0), (self.max_usage, self.max_usage)]
        highest = max(self.min_usage, min(self.max_usage, capacity))
        return efficiency.restrict(points, self.min_usage, highest)

    def to_dict(self) -> dict[str, Any]:
        """Return the task as it stands in a JSON instance."""
        data: dict[str, Any] = {"name": self.name}
        data |= {field: getattr(self, field) for field in NUMBER_FIELDS}
        if self.efficiency:
            data["efficiency"] = [list(point) for point in self.efficiency]
        if self.weight != 1:
            data["weight"] = self.weight
        if self.may_pause:
            data["may_pause"] = True
        if self.penalties:
            data["penalties"] = [list(step) for step in self.penalties]
        return data


@dataclass(frozen=True, slots=True)
class Instance:
    """Tasks that share one resource. `family` only groups instances in reports.

    `base_load` is what others take from the capacity, and `prices` what a unit of usage costs for
    a unit of time, both as steps ``(time, value)``. With an `origin`, times are hours after it,
    and dates are shown on the clock of `timezone`.
    """

    capacity: float
    tasks: Sequence[Task]
    name: str = "instance"
    family: str | None = None
    base_load: Sequence[Point] | None = None
    prices: Sequence[Point] | None = None
    origin: str | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", _as_name(self.name, "the instance's name"))
        if self.family is not None:
            object.__setattr__(self, "family", _as_name(self.family, "family"))
        object.__setattr__(self, "capacity", as_number(self.capacity, "capacity"))
        if self.capacity <= 0:
            raise InstanceError(f"capacity is {self.capacity:g}; give an amount above 0")
        try:
            object.__setattr__(self, "tasks", tuple(self.tasks))
        except TypeError:
            raise InstanceError("tasks is not a list; give a list of Task objects") from None
        self._validate_tasks()
        self._validate_series()
        self._validate_dates()

    def _validate_tasks(self) -> None:
        if not self.tasks:
            raise InstanceError("there are no tasks; give at least one")
        if len(self.tasks) > MAX_TASKS:
            raise InstanceError(f"there are {len(self.tasks)} tasks; the limit is {MAX_TASKS}")
        if not all(isinstance(task, Task) for task in self.tasks):
            raise InstanceError("tasks holds something else than a Task; give Task objects")
        name, count = Counter(task.name for task in self.tasks).most_common(1)[0]
        if count > 1:
            raise InstanceError(f"duplicate task name {name!r}; give each task its own name")

    def _validate_series(self) -> None:
        for field in ("base_load", "prices"):
            object.__setattr__(self, field, as_series(getattr(self, field), field) or None)
        if self.prices and self.prices[0][0] > self.start:
            raise InstanceError(
                f"prices begin at {self.prices[0][0]:.12g}, after the first release "
                f"{self.start:.12g}; add a price for that time"
            )

    def _validate_dates(self) -> None:
        if self.origin is None:
            if self.timezone is not None:
                raise InstanceError("there is a timezone but no origin; give both, or neither")
            return
        object.__setattr__(self, "origin", dates.as_origin(self.origin))
        if self.timezone is not None:
            object.__setattr__(self, "timezone", dates.as_zone(self.timezone).key)
        try:
            self.date(self.start), self.date(self.end)
        except OverflowError:
            raise InstanceError(
                "with an origin, times are hours, and these lie beyond the calendar; "
                "give hours, or leave the origin out"
            ) from None

    def date(self, time: float) -> datetime:
        """Return the date of a time. The instance needs an origin."""
        if self.origin is None:
            raise InstanceError(f"{self.name!r} has no origin, so its times have no dates")
        return dates.date_at(self.origin, time, self.timezone)

    @property
    def base(self) -> Series:
        """The base load, which is 0 if none was given."""
        return as_series(self.base_load, "base_load")

    @property
    def tariff(self) -> Series:
        """The prices, which are 1 if none were given."""
        return as_series(self.prices or Series([(-MAX_MAGNITUDE * 2, 1.0)]), "prices")

    @property
    def start(self) -> float:
        """The first release."""
        return min(task.release for task in self.tasks)

    @property
    def end(self) -> float:
        """The last deadline."""
        return max(task.deadline for task in self.tasks)

    @property
    def horizon(self) -> float:
        """The time from the first release to the last deadline."""
        return self.end - self.start

    def time_scales(self) -> list[float]:
        """Return for each task the length that tolerances on its times are shares of."""
        horizon = self.horizon
        return [
            min(horizon, REACH * task.shortest_duration(self.capacity))
            for task in paced(self.tasks)
        ]

    def with_load(self, factor: float) -> "Instance":
        """Return a copy in which every energy is multiplied by `factor`."""
        factor = as_number(factor, "the load factor")
        return replace(self, tasks=[replace(t, energy=t.energy * factor) for t in self.tasks])

    def general_refusal(self, method: str) -> str | None:
        """Return what a method that takes no general task should say, if there is such a task.

        >>> Instance(11, [Task("van", 0, 8, 20, 4, 11, may_pause=True)]).general_refusal("my MILP")
        "my MILP cannot state task 'van', which may pause; solve it with search=guided"
        """
        general = [task for task in self.tasks if task.is_general]
        if not general:
            return None
        first, *others = general
        reasons = []
        if first.can_switch_off:
            reasons.append("which may pause")
        if not first.is_concave:
            reasons.append("whose efficiency is not concave")
        more = f", nor {len(others)} more" if others else ""
        return (
            f"{method} {REFUSAL} task {first.name!r}, {' and '.join(reasons)}{more}; "
            "solve it with search=guided"
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the instance in the JSON format."""
        family = {"family": self.family} if self.family else {}
        added = {
            "origin": self.origin,
            "timezone": self.timezone,
            "base_load": [list(step) for step in self.base],
            "prices": [list(step) for step in self.prices or ()],
        }
        added = {key: value for key, value in added.items() if value}
        version = FORMAT
        if any(task.may_pause or task.penalties or task.is_general for task in self.tasks):
            version = NEWEST_FORMAT
        elif added or any(task.weight != 1 for task in self.tasks):
            version = SITE_FORMAT
        return {
            "format": version,
            "name": self.name,
            **family,
            "capacity": self.capacity,
            **added,
            "tasks": [task.to_dict() for task in self.tasks],
        }


def require_instance(instance: object, function: str) -> None:
    """Refuse anything else, such as a path, that was given to this function."""
    if not isinstance(instance, Instance):
        raise InstanceError(
            f"{function} needs an Instance, not a {type(instance).__name__}; cecsp.load reads files"
        )
