"""How a rival says that it has no answer, and what it may be asked."""

from collections.abc import Callable
from typing import Final

from cecsp import Instance, Result, Segment, Status

OnProgress = Callable[[dict[str, list[Segment]]], object] | None
"""Under an objective, a rival calls it with each better schedule."""

TIME_UP: Final = "the time limit was reached"
STATED_OBJECTIVES: Final = ("none", "cost", "completion")


class NoModel(Exception):
    """The model cannot state the instance, or is too large to build. The message says why."""


def cannot_state(what: str) -> NoModel:
    """Runs and reports know a refusal by these words, and count it."""
    return NoModel(f"this model cannot state {what}")


def require_objective(objective: str) -> None:
    if objective not in STATED_OBJECTIVES:
        raise cannot_state(f"the objective {objective}, only cost or completion")


def require_no_general(instance: Instance) -> None:
    if refusal := instance.general_refusal("this model"):
        raise NoModel(refusal)


def unknown(instance: Instance, reason: str) -> Result:
    return Result(instance.name, Status.UNKNOWN, message=reason)
