"""Runs the steps of steadying, and keeps only what is valid and no worse.

`sweeping` comes first. If many segments remain, `smoothing` and more sweeping follow. Each step
is bounded by counted effort, so the same result is steadied alike unless the deadline comes first.
"""

import math
import time
from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.lp.solver import TimeUp
from cecsp.model.errors import SettingError, SolverError
from cecsp.model.instance import Instance
from cecsp.model.result import Result
from cecsp.model.schedule import Schedule, check
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import LinearObjective, ThresholdObjective
from cecsp.steadying.promises import VALUE_ROUNDING, Promises
from cecsp.steadying.smoothing import smoothed
from cecsp.steadying.sweeping import swept

_FEW_SEGMENTS: Final = 3
"""With no more segments than this for each task, on average, a schedule is not worth an LP."""


def steadied_result(
    instance: Instance, result: Result, backend: str, deadline: float = math.inf
) -> Result:
    """Return the result with a checked schedule that has no more segments, and no worse a value.

    `backend` is "highs" or "gurobi", as `resolve_solver` gives it. `deadline` is a reading of
    `time.perf_counter`, and whatever is steadied by then is kept.
    """
    if not result.schedule or time.perf_counter() >= deadline:
        return result
    with np.errstate(all="ignore"):  # the caller's np.seterr must not cost the schedule
        schedule = _steadied(instance, result, result.schedule, backend, deadline)
    if result.value is None or schedule is result.schedule:
        return replace(result, schedule=schedule)
    value = OBJECTIVES[result.objective].value(instance, schedule)
    # Steadying may lower the value, and the checker forgives more than bounds do.
    bound = None if result.bound is None else min(result.bound, value)
    return replace(result, schedule=schedule, value=value, bound=bound)


def terms_of(instance: Instance, result: Result) -> tuple[Instance, Promises]:
    """Return the instance to steady in, and the promises, that keep the value from growing."""
    objective = OBJECTIVES.get(result.objective)
    if isinstance(objective, ThresholdObjective) and result.value is not None:
        return objective.within(instance, result.value), Promises()
    if isinstance(objective, LinearObjective):
        keeps_ends = objective.end_weights(instance) is not None
        return instance, Promises(keeps_ends, objective.tariff(instance))
    return instance, Promises()


def _steadied(
    instance: Instance, result: Result, schedule: Schedule, backend: str, deadline: float
) -> Schedule:
    limited, promises = terms_of(instance, result)

    def better_of(old: Schedule, new: Schedule) -> Schedule:
        """The safety net: whatever a step returns is taken only if it passes here."""
        if _count_segments(new) >= _count_segments(old):
            return old
        if check(limited, new) or _is_worse(instance, result, new):
            return old
        return new

    schedule = better_of(schedule, swept(limited, schedule, promises, deadline))
    if _count_segments(schedule) <= _FEW_SEGMENTS * len(instance.tasks):
        return schedule
    if time.perf_counter() >= deadline:
        return schedule
    try:
        smooth = smoothed(limited, schedule, promises, backend, deadline)
    except (SolverError, SettingError, TimeUp):  # each costs only steadiness
        return schedule
    return better_of(schedule, swept(limited, smooth, promises, deadline))


def _is_worse(instance: Instance, result: Result, schedule: Schedule) -> bool:
    if result.value is None:
        return False
    value = OBJECTIVES[result.objective].value(instance, schedule)
    return value > result.value + VALUE_ROUNDING * abs(result.value)


def _count_segments(schedule: Schedule) -> int:
    return sum(len(segments) for segments in schedule.values())
