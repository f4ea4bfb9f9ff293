"""What follows a search: its schedule is steadied, in the time that was kept back for that."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Final

from cecsp.lp import Solver, TimeUp
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance
from cecsp.model.pacing import pacing
from cecsp.model.result import Result, bound_beside, gap_scale_of
from cecsp.model.schedule import check
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import StepObjective
from cecsp.search.objectives.penalty.left_shift import left_shifted
from cecsp.settings import Settings
from cecsp.steadying.stage import steadied_result

# What a search that has a schedule leaves of the time limit, so that it can be steadied.
_STEADYING_SECONDS: Final = 0.1
_STEADYING_SECONDS_PER_SEGMENT: Final = 5e-5
_STEADYING_SECONDS_PER_PAUSER: Final = 1e-3
_MOST_STEADYING_SHARE: Final = 0.25


def steadied(instance: Instance, result: Result, settings: Settings, seconds: float) -> Result:
    """Return the result of a search, with its schedule as steady as these seconds allow."""
    if not result.schedule or seconds <= 0:
        return result
    clock = Solver(deadline=time.perf_counter() + seconds)
    with suppress(TimeUp), pacing(clock.check_overtime):
        return _steadied(instance, result, settings, clock.deadline)
    return result


def _steadied(instance: Instance, result: Result, settings: Settings, deadline: float) -> Result:
    assert result.schedule
    # With a far deadline, a task would be spread over all time.
    near = with_near_dates(instance, settings, result.value)
    objective = OBJECTIVES.get(settings.objective)
    violations = objective.violations if objective else check
    if near.tasks != instance.tasks and violations(near, result.schedule):
        near = instance
    if isinstance(objective, StepObjective):
        result = left_shifted(objective, near, result, deadline)
    calm = steadied_result(near, result, deadline)
    if not (objective and calm.schedule) or calm.value is None or result.bound is None:
        return calm
    magnitude = objective.magnitude(instance, calm.schedule)
    is_spared = objective.is_spared(instance, calm.schedule)
    bound = bound_beside(instance, calm.schedule, calm.value, result.bound, magnitude, is_spared)
    return replace(calm, bound=bound, gap_scale=gap_scale_of(calm.value, magnitude))


def time_to_steady(instance: Instance, result: Result, settings: Settings) -> float:
    """Without a schedule it is 0, since a verdict matters more."""
    if not result.schedule:
        return 0.0
    segments = sum(map(len, result.schedule.values()))
    needed = _STEADYING_SECONDS + _STEADYING_SECONDS_PER_SEGMENT * segments
    needed += _STEADYING_SECONDS_PER_PAUSER * sum(task.can_switch_off for task in instance.tasks)
    return min(needed, _MOST_STEADYING_SHARE * settings.time_limit)


def with_near_dates(instance: Instance, settings: Settings, value: float | None = None) -> Instance:
    objective = OBJECTIVES.get(settings.objective)
    return objective.near(instance, value) if objective else without_far_dates(instance)
