"""What a solve returns."""

from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum
from typing import Any, Final

from cecsp.model.schedule import Schedule, Segment
from cecsp.model.values import as_python

FORMAT: Final = 1


class Status(StrEnum):
    """The verdict. It compares equal to its name: ``result.status == "feasible"``."""

    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"
    ERROR = "error"


@dataclass(slots=True)
class Statistics:
    """The work that one solve did. The ``refuted_`` fields count nodes."""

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

    def __post_init__(self) -> None:
        if (self.schedule is not None) != (self.status == Status.FEASIBLE):
            raise ValueError("a result has a schedule exactly when it is feasible")
        if (self.proved_by is not None) != (self.status == Status.INFEASIBLE):
            raise ValueError("a result has proved_by exactly when it is infeasible")

    @property
    def nodes(self) -> int:
        """The number of nodes visited."""
        return self.statistics.nodes

    def __str__(self) -> str:
        reason = "; ".join(
            filter(None, [self.proved_by and f"proved by {self.proved_by}", self.message])
        )
        verdict = f"{self.status} ({reason})" if reason else self.status
        nodes = "1 node" if self.nodes == 1 else f"{self.nodes} nodes"
        return f"{self.instance}: {verdict}, {self.seconds:.3f} s, {nodes}"

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the JSON format."""
        schedule = self.schedule and [
            {"task": task, "segments": [list(map(as_python, row)) for row in as_python(segments)]}
            for task, segments in self.schedule.items()
        ]
        return {
            "format": FORMAT,
            "instance": self.instance,
            **({"origin": self.origin} if self.origin else {}),
            "status": self.status.value,
            "seconds": as_python(self.seconds),
            "proved_by": self.proved_by,
            "message": self.message,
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
        )
