"""What a solve returns."""

import math
from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum
from typing import Any, Final, NamedTuple

from cecsp.model import tolerances
from cecsp.model.errors import SolverError
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule, Segment, misses_an_energy
from cecsp.model.values import as_python
from cecsp.released import opens_older_pickles

FORMAT: Final = 1
CLAIM: Final = "claim"
"""In `proved_by` or `bound_by`: it rests on someone else's code, which we have not checked."""

_CHECKER_SLACK: Final = 10 * tolerances.CHECK
"""A valid schedule may beat a bound by this share, since the checker forgives small faults."""

_SPACING: Final = 1.1
"""Within this factor in time, a history keeps only three marks, so that it stays short."""


class Status(StrEnum):
    """The verdict. It compares equal to its name: ``result.status == "feasible"``."""

    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"
    ERROR = "error"


@opens_older_pickles
@dataclass(slots=True)
class Statistics:
    """What one solve counted and timed. The ``refuted_`` fields count nodes."""

    nodes: int = 0
    lps: int = 0
    milps: int = 0
    adjustments: int = 0
    restarts: int = 0
    refuted_windows: int = 0
    refuted_energetic: int = 0
    refuted_flow: int = 0
    refuted_milp: int = 0
    undecided_leaves: int = 0
    models_highs: int = 0
    models_gurobi: int = 0
    seconds_energetic: float = 0.0
    seconds_flow: float = 0.0
    seconds_milp: float = 0.0
    seconds_heuristic: float = 0.0
    refuted_extra: int = 0
    seconds_extra: float = 0.0
    schedules_rejected: int = 0


class Mark(NamedTuple):
    """The best value and bound that were known after some seconds."""

    seconds: float
    value: float | None
    bound: float | None


def add_mark(history: list[Mark], mark: Mark) -> None:
    """Append a mark, and drop an earlier one if they crowd. The first of the last value stays."""
    if len(history) > 2 and mark.seconds < _SPACING * history[-3].seconds:
        is_first_of_its_value = history[-1].value != history[-2].value
        del history[-2 if is_first_of_its_value else -1]
    history.append(mark)


def gap_scale_of(value: float, magnitude: float) -> float | None:
    """Return the size that stands in for a value near 0, given its `Objective.magnitude`."""
    least_size = tolerances.NEAR_ZERO * magnitude
    return least_size if abs(value) < least_size else None


def gap_between(
    value: float | None, bound: float | None, gap_scale: float | None = None
) -> float | None:
    """Return how far the value may be from the optimum, as a share of its size or the scale."""
    if value is None or bound is None:
        return None
    if bound >= value:
        return 0.0
    size = max(abs(value), gap_scale or 0.0)
    return (value - bound) / size if size else math.inf


def is_below(value: Any, bound: Any, magnitude: float = 0.0) -> Any:
    """Tell whether a value, or each of many, beats a bound by more than the checker explains."""
    return value < bound - _CHECKER_SLACK * (abs(bound) + magnitude)


def bound_beside(
    instance: Instance,
    schedule: Schedule,
    value: float,
    bound: float,
    magnitude: float,
    is_spared: bool = False,
) -> float:
    """Return a proved bound as it may stand beside a checked schedule's value: never above it.

    If the checker's tolerance cannot explain that it is above, raise `SolverError`. In a near
    fit it can explain any amount: a little less energy may let tasks run in another order.
    `is_spared` says that the objective knows another such cause.
    """
    is_far_below = (bound == math.inf and value < bound) or is_below(value, bound, magnitude)
    if is_far_below and not (is_spared or misses_an_energy(instance, schedule)):
        raise SolverError(
            f"a checked schedule has the value {value:.9g}, below the proved bound {bound:.9g}; "
            "this is a fault of the solver, so please report it with the instance"
        )
    return min(bound, value)


@opens_older_pickles
@dataclass(frozen=True, slots=True)
class Result:
    """A verdict on the instance of this name, with its evidence."""

    instance: str
    status: Status
    seconds: float = 0.0
    schedule: Schedule | None = field(default=None, repr=False)
    proved_by: str | None = None
    message: str | None = None
    statistics: Statistics = field(default_factory=Statistics, repr=False)
    origin: str | None = field(default=None, repr=False)
    """The instance's origin: the schedule's times are hours after it."""
    objective: str = "none"
    value: float | None = None
    """The schedule's value, if there is an objective."""
    bound: float | None = None
    """Proved: no schedule has a lower value."""
    history: tuple[Mark, ...] = field(default=(), repr=False)
    """The value and the bound, as they moved during the solve."""
    bound_by: str | None = None
    """`CLAIM` if the bound is not proved, but someone else's method says that it holds."""
    gap_scale: float | None = field(default=None, repr=False)
    """What the gap is a share of, if the value is too near 0 for that."""

    def __post_init__(self) -> None:
        if (self.schedule is not None) != (self.status == Status.FEASIBLE):
            raise ValueError("a result has a schedule exactly when it is feasible")
        if (self.proved_by is not None) != (self.status == Status.INFEASIBLE):
            raise ValueError("a result has proved_by exactly when it is infeasible")

    @property
    def nodes(self) -> int:
        """The number of nodes visited."""
        return self.statistics.nodes

    @property
    def gap(self) -> float | None:
        """The value less the bound, as a share of the value's size, or near 0 of `gap_scale`."""
        return gap_between(self.value, self.bound, self.gap_scale)

    @property
    def optimal(self) -> bool | None:
        """Whether the value is proved optimal to within 0.01%. None without an objective."""
        if self.objective == "none":
            return None
        return self.bound_by != CLAIM and self.gap is not None and self.gap <= tolerances.OPTIMAL

    @property
    def improved_at(self) -> float | None:
        """The seconds after which the returned value was first reached."""
        marks = [mark for mark in self.history if mark.value is not None]
        return next((mark.seconds for mark in marks if mark.value == marks[-1].value), None)

    @property
    def standing(self) -> str:
        """The value, bound and gap in words."""
        words = []
        if self.value is not None:
            words.append(f"{self.objective} {self.value:.7g}")
        if self.bound is not None:
            kind = "claimed bound" if self.bound_by == CLAIM else "bound"
            words.append(f"{kind} {self.bound:.7g}")
        if self.gap is not None:
            words.append("optimal" if self.optimal else f"gap {self.gap:.2%}")
        return ", ".join(words)

    def __str__(self) -> str:
        reasons = []
        if self.proved_by == CLAIM:
            reasons.append("a claim")
        elif self.proved_by:
            reasons.append(f"proved by {self.proved_by}")
        if self.message:
            reasons.append(self.message)
        verdict = f"{self.status} ({'; '.join(reasons)})" if reasons else self.status
        nodes = "1 node" if self.nodes == 1 else f"{self.nodes} nodes"
        standing = f"{self.standing}, " if self.standing else ""
        return f"{self.instance}: {verdict}, {standing}{self.seconds:.3f} s, {nodes}"

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the JSON format."""
        schedule = self.schedule and [
            {"task": task, "segments": [list(map(as_python, row)) for row in as_python(segments)]}
            for task, segments in self.schedule.items()
        ]
        standing = {key: getattr(self, key) for key in ("objective", "value", "bound", "optimal")}
        if self.bound_by:
            standing["bound_by"] = self.bound_by
        if self.gap_scale:
            standing["gap_scale"] = self.gap_scale
        standing["history"] = [list(mark) for mark in self.history]
        return {
            "format": FORMAT,
            "instance": self.instance,
            **({"origin": self.origin} if self.origin else {}),
            "status": self.status.value,
            "seconds": as_python(self.seconds),
            "proved_by": self.proved_by,
            "message": self.message,
            **standing,
            **{key: as_python(value) for key, value in asdict(self.statistics).items()},
            "schedule": schedule,
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Result":
        """Rebuild a result from what `to_dict` returned."""
        schedule = data["schedule"] and {
            entry["task"]: tuple(Segment(*segment) for segment in entry["segments"])
            for entry in data["schedule"]
        }
        counts = {each.name: data[each.name] for each in fields(Statistics) if each.name in data}
        return cls(
            data["instance"],
            Status(data["status"]),
            data["seconds"],
            schedule,
            data["proved_by"],
            data.get("message"),
            Statistics(**counts),
            data.get("origin"),
            data.get("objective", "none"),
            data.get("value"),
            data.get("bound"),
            tuple(Mark(*mark) for mark in data.get("history", ())),
            data.get("bound_by"),
            data.get("gap_scale"),
        )
