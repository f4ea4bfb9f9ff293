"""Tasks and instances."""

import math
import reprlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Final

from cecsp.model import efficiency
from cecsp.model.efficiency import Point
from cecsp.model.errors import InstanceError
from cecsp.model.values import as_python, is_time

FORMAT: Final = 1
MAX_TASKS: Final = 100_000
MAX_PIECES: Final = 1_000
MAX_MAGNITUDE: Final = 1e50  # products of three such numbers neither overflow nor vanish
NUMBER_FIELDS: Final = ("release", "deadline", "energy", "min_usage", "max_usage")


def as_number(value: object, field: str) -> float:
    """Return the value as a float, or raise `InstanceError` with the field's name."""
    value = as_python(value)
    if isinstance(value, bool) or not isinstance(value, Real) or is_time(value):
        raise InstanceError(f"{field} is {reprlib.repr(value)}; give a number")
    number: Any = value  # a huge int compares with floats, but does not convert
    if number != number or abs(number) == math.inf:
        raise InstanceError(f"{field} is {value}; give a finite number")
    if number != 0 and not 1 / MAX_MAGNITUDE <= abs(number) <= MAX_MAGNITUDE:
        raise InstanceError(
            f"{field} is outside the supported sizes, {1 / MAX_MAGNITUDE:g} to "
            f"{MAX_MAGNITUDE:g}; change the unit"
        )
    return float(value)


def _as_name(value: object, field: str) -> str:
    value = as_python(value)
    if not isinstance(value, str) or not value.strip():
        raise InstanceError(f"{field} is {reprlib.repr(value)}; give a non-empty text")
    if any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InstanceError(f"{field} {value!a} is not valid Unicode; retype it")
    return value


def _as_points(value: Any) -> tuple[Point, ...]:
    value = as_python(value)
    try:
        pairs = [] if isinstance(value, str | dict) else [(usage, rate) for usage, rate in value]
    except (TypeError, ValueError):
        pairs = []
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


@dataclass(frozen=True, slots=True)
class Task:
    """A job that must receive `energy` without pause, between `release` and `deadline`.

    `efficiency` lists points ``(usage, energy per unit of time)``. Without it the two are equal.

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", _as_name(self.name, "a task's name"))
        try:
            for field in NUMBER_FIELDS:
                object.__setattr__(self, field, as_number(getattr(self, field), field))
            self._validate_amounts()
            self._validate_efficiency()
        except InstanceError as error:
            raise InstanceError(f"task {self.name!r}: {error}") from None

    def _validate_amounts(self) -> None:
        for field in ("energy", "min_usage", "max_usage"):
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

    def rate(self, usage: float) -> float:
        """Return the energy received per unit of time while running at this usage."""
        return efficiency.interpolate(self.efficiency, usage) if self.efficiency else usage

    def to_dict(self) -> dict[str, Any]:
        """Return the task as it stands in a JSON instance."""
        data: dict[str, Any] = {"name": self.name}
        data |= {field: getattr(self, field) for field in NUMBER_FIELDS}
        if self.efficiency:
            data["efficiency"] = [list(point) for point in self.efficiency]
        return data


@dataclass(frozen=True, slots=True)
class Instance:
    """Tasks that share one resource. `family` only groups instances in reports."""

    capacity: float
    tasks: Sequence[Task]
    name: str = "instance"
    family: str | None = None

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

    @property
    def start(self) -> float:
        """The first release."""
        return min(task.release for task in self.tasks)

    @property
    def horizon(self) -> float:
        """The time from the first release to the last deadline."""
        return max(task.deadline for task in self.tasks) - self.start

    def with_load(self, factor: float) -> "Instance":
        """Return a copy in which every energy is multiplied by `factor`."""
        factor = as_number(factor, "the load factor")
        return replace(self, tasks=[replace(t, energy=t.energy * factor) for t in self.tasks])

    def to_dict(self) -> dict[str, Any]:
        """Return the instance in the JSON format."""
        family = {"family": self.family} if self.family else {}
        return {
            "format": FORMAT,
            "name": self.name,
            **family,
            "capacity": self.capacity,
            "tasks": [task.to_dict() for task in self.tasks],
        }
