"""What an explanation holds, and how it reads."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Final

from cecsp.inference.overload import Overload
from cecsp.model.dates import date_at
from cecsp.model.result import Result
from cecsp.objectives.remarks import lack_of_refutation, rules_out_full_schedule

_NAMES_SHOWN: Final = 30  # the text only counts the rest
_USUAL_DIGITS: Final = 6
_ALL_DIGITS: Final = 17  # these tell any two floats apart


@dataclass(frozen=True, slots=True)
class Explanation:
    """Why there is no full schedule. Unless `result` proves that, the other fields are empty.

    Attributes:
        overload: An interval that needs more resource than there is, if the root test finds one.
        conflict: Tasks that are infeasible alone, but feasible without any one of them.
        unproved: Those of `conflict` for which the second half of that is not proved.
        too_small: The largest capacity proved infeasible; infinite if none would do.
        enough: The smallest capacity proved feasible, if one was found.
        capacity_proved: Whether those two are one step of the fifth digit apart, or none would do.
        timezone: The instance's, for the dates in the text.
    """

    result: Result
    overload: Overload | None = None
    conflict: tuple[str, ...] = ()
    unproved: tuple[str, ...] = ()
    too_small: float | None = None
    enough: float | None = None
    capacity_proved: bool = False
    timezone: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the explanation as ``cecsp solve --explain --json`` gives it."""
        overload = None
        if self.overload:
            overload = asdict(self.overload) | {"tasks": list(self.overload.tasks)}
        return {
            "overload": overload,
            "conflict": list(self.conflict),
            "unproved": list(self.unproved),
            "too_small": None if self.too_small == math.inf else self.too_small,
            "enough": self.enough,
            "no_capacity_would_do": self.too_small == math.inf,
            "capacity_proved": self.capacity_proved,
        }

    def __str__(self) -> str:
        if not rules_out_full_schedule(self.result):
            return f"There is nothing to explain: {lack_of_refutation(self.result)}."
        lines = []
        if self.overload:
            lines.append(_describe(self.overload, self.result.origin, self.timezone))
        lines += [*self._describe_conflict(), *self._describe_capacity()]
        if self.unproved or not self.capacity_proved:
            lines.append("What is unproved ran out of time, or is numerically too close to decide.")
        return "\n".join(lines)

    def _describe_conflict(self) -> list[str]:
        if not self.conflict:
            return ["Conflict: the base load alone exceeds the capacity."]
        if len(self.conflict) == 1:
            return [f"Conflict: task {_list(self.conflict)} cannot be scheduled even alone."]
        claim = f"Conflict: tasks {_list(self.conflict)} cannot all be scheduled."
        if not self.unproved:
            return [f"{claim} Without any one, the rest of them can."]
        which = "each of them" if self.unproved == self.conflict else _list(self.unproved)
        return [claim, f"  Unproved: that the conflict needs {which}."]

    def _describe_capacity(self) -> list[str]:
        if self.too_small == math.inf:
            return [
                f"Capacity: none would do. Even at its max_usage, task {_list(self.conflict)} "
                "cannot receive its energy within its window."
            ]
        low = f"{self.too_small:.15g}"
        if self.enough is None:
            return [
                f"Capacity: {low} is too small.",
                "  Unproved: which capacity would do.",
            ]
        if self.capacity_proved:
            return [f"Capacity: the smallest that would do is {self.enough:.15g} ({low} fails)."]
        return [
            f"Capacity: {self.enough:.15g} would do, and {low} is too small.",
            "  Unproved: whether a capacity between them would do.",
        ]


def _describe(overload: Overload, origin: str | None, timezone: str | None) -> str:
    def when(time: float) -> str:
        return f"{date_at(origin, time, timezone):%Y-%m-%d %H:%M:%S}" if origin else f"{time:.10g}"

    digits = _digits_to_tell_apart(overload.demand, overload.supply)
    who = f"tasks {_list(overload.tasks)}" if overload.tasks else "the base load alone"
    return (
        f"Overload: from {when(overload.start)} to {when(overload.end)} the demand is at least "
        f"{overload.demand:.{digits}g}, but the supply is {overload.supply:.{digits}g} "
        f"(usage times time; {who})."
    )


def _digits_to_tell_apart(first: float, second: float) -> int:
    for digits in range(_USUAL_DIGITS, _ALL_DIGITS):
        if f"{first:.{digits}g}" != f"{second:.{digits}g}":
            return digits
    return _ALL_DIGITS


def _list(names: Sequence[str]) -> str:
    shown = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    hidden = len(names) - _NAMES_SHOWN
    return f"{shown} and {hidden} more" if hidden > 0 else shown
