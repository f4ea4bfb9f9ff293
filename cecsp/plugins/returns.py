"""From whatever a method returned to a plain `Result`, which the harness has yet to judge."""

import math
import reprlib
import sys
from dataclasses import fields
from numbers import Real
from typing import Any, Final

from cecsp.model.errors import InstanceError
from cecsp.model.result import CLAIM, Result, Statistics, Status
from cecsp.model.schedule import as_schedule

_LONGEST_MESSAGE: Final = 500


class Misconduct(Exception):
    """A plugin broke the rules. The message says how, for its row of results."""


def as_result(name: str, returned: Any, objective: str) -> Result:
    """Keep the verdict, the schedule, the bound and the counts. Times and values are ours."""
    if returned is None:
        return Result(name, Status.UNKNOWN)
    if isinstance(returned, str) and returned in (Status.INFEASIBLE, Status.UNKNOWN):
        return from_parts(name, returned)
    if isinstance(returned, Result):
        is_about_ours = returned.objective in (objective, "none")
        bound = returned.bound if is_about_ours else None
        counts = {
            each.name: getattr(returned.statistics, each.name, 0) for each in fields(Statistics)
        }
        return from_parts(name, returned.status, returned.schedule, bound, returned.message, counts)
    if hasattr(returned, "items"):
        return from_parts(name, Status.FEASIBLE, returned)
    raise Misconduct(
        f"the method returned {reprlib.repr(returned)}; "
        'return a schedule, "infeasible", None or a Result'
    )


def from_parts(
    name: str,
    status: Any,
    schedule: Any = None,
    bound: Any = None,
    message: Any = None,
    counts: dict[str, Any] | None = None,
) -> Result:
    """Check the form of each part, and copy it into types of our own."""
    if not isinstance(status, str) or status not in list(Status):
        allowed = ", ".join(Status)
        raise Misconduct(f"the method's status is {reprlib.repr(status)}; give one of {allowed}")
    if (schedule is not None) != (status == Status.FEASIBLE):
        which = "without" if schedule is None else "with"
        raise Misconduct(f"the method answered {status} {which} a schedule")
    try:
        schedule = None if schedule is None else as_schedule(schedule)
    except InstanceError as error:
        raise Misconduct(f"the method returned no schedule: {error}") from None
    if schedule is not None:
        if not all(isinstance(task, str) for task in schedule):
            raise Misconduct("the method returned no schedule: give each task by its name")
        schedule = {str(task): segments for task, segments in schedule.items()}
    if message is None and status == Status.ERROR:
        message = "the method reported an error"
    return Result(
        name,
        Status(status),
        schedule=schedule,
        proved_by=CLAIM if status == Status.INFEASIBLE else None,
        message=None if message is None else str(message)[:_LONGEST_MESSAGE],
        statistics=_statistics(counts or {}),
        bound=None if status == Status.INFEASIBLE else _bound(bound),
    )


def _bound(bound: Any) -> float | None:
    if bound is None or (isinstance(bound, Real) and bound == -math.inf):
        return None
    if not _is_finite(bound):
        raise Misconduct(f"the method's bound is {reprlib.repr(bound)}; give a number, or none")
    return float(bound)


def _statistics(counts: dict[str, Any]) -> Statistics:
    statistics = Statistics()
    for each in fields(Statistics):
        count = counts.get(each.name) or 0
        if not _is_finite(count) or not 0 <= count <= sys.maxsize:
            raise Misconduct(f"the method's {each.name} is {reprlib.repr(count)}; give a count")
        setattr(statistics, each.name, int(count) if each.type is int else float(count))
    return statistics


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return bool(is_number and abs(value) <= sys.float_info.max)
