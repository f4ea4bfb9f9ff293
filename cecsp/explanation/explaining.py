"""Shares out the time among the solves that an explanation needs."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Final

from cecsp.explanation.conflict import Conflict
from cecsp.explanation.digits import Bracket
from cecsp.explanation.findings import Explanation
from cecsp.inference.overload import find_overload
from cecsp.model.base_load import ample_capacity, highest_base
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import MAX_MAGNITUDE, Instance, Task
from cecsp.model.result import Result, Status
from cecsp.objectives import ignores_capacity
from cecsp.objectives.remarks import rules_out_full_schedule
from cecsp.search import solve
from cecsp.settings import Settings

# The share of the time limit that one solve may take in each pass. The first passes are
# impatient, so that one hard question does not keep the easy ones from being asked.
# On very few tasks, the MILP alone settles close calls on which the tree is slow.
_PASSES: Final = ((1 / 64, "guided"), (1 / 16, "milp"), (1 / 4, "milp"), (1, "guided"))
_MOST_MILP_TASKS: Final = 5
# The share of the time limit for a solve before the passes. The more it gets, the less they have.
_OPENING_SHARE: Final = 1 / 4
_OPENING_SHARE_FEW_TASKS: Final = 1 / 32  # for the least capacity, where the MILP passes apply
# Epsilon, as a share of the horizon. Close to the smallest capacity a leaf's MILP cannot decide,
# since it waives more energy than the tests do. So the tree must branch on, and not reach a leaf.
_FINE_EPSILON: Final = 1e-7


class _TimeUp(Exception):
    pass


@dataclass(frozen=True)
class _Judge:
    """Solves variants of an instance, each for `patience` seconds at most, until `deadline`."""

    instance: Instance
    settings: Settings
    patience: float
    deadline: float
    search: str = "guided"

    def __call__(self, tasks: Sequence[Task], capacity: float) -> Status:
        seconds = min(self.patience, self.deadline - time.perf_counter())
        if seconds <= 0:
            raise _TimeUp
        if capacity > MAX_MAGNITUDE:
            return Status.UNKNOWN
        variant = replace(self.instance, capacity=capacity, tasks=tasks)
        return solve(
            variant,
            epsilon=_FINE_EPSILON * (without_far_dates(variant).horizon or 1),
            search=self.search if _suits_milp(tasks) else "guided",
            solver=self.settings.solver,
            time_limit=seconds,
            seed=self.settings.seed,
            steady=False,
        ).status


def _suits_milp(tasks: Sequence[Task]) -> bool:
    return len(tasks) <= _MOST_MILP_TASKS and not any(task.is_general for task in tasks)


def explain(instance: Instance, **settings: Any) -> Explanation:
    """Solve the instance, and if it is infeasible, say why.

    The keywords are the settings of `cecsp.solve`. The explanation may take `time_limit` once
    more, and chooses its own `search`, `test` and `epsilon`.
    """
    return explain_result(instance, solve(instance, **settings), Settings(**settings))


def explain_result(instance: Instance, result: Result, settings: Settings) -> Explanation:
    """Explain the result that `solve` gave for this instance."""
    if not rules_out_full_schedule(result):
        return Explanation(result)
    if ignores_capacity(result.objective):
        instance = replace(instance, capacity=ample_capacity(instance))
    deadline = time.perf_counter() + settings.time_limit
    overload = find_overload(instance)
    conflict = Conflict(instance.tasks)
    bracket = Bracket(instance)
    judge = _Judge(instance, settings, _OPENING_SHARE * settings.time_limit, deadline)
    with suppress(_TimeUp):
        if name := _hopeless_task(instance, judge):
            return Explanation(result, overload, (name,), too_small=math.inf, capacity_proved=True)
        if overload and not overload.tasks:
            conflict = Conflict([])
        elif overload:
            conflict.try_only(set(overload.tasks), partial(judge, capacity=instance.capacity))
    bracket.start_from(_least_capacity(instance, settings))
    for share, search in _PASSES:
        judge = replace(judge, patience=share * settings.time_limit, search=search)
        halfway = deadline if bracket.is_tight else (time.perf_counter() + deadline) / 2
        with suppress(_TimeUp):
            conflict.shrink(partial(replace(judge, deadline=halfway), capacity=instance.capacity))
        with suppress(_TimeUp):
            bracket.narrow(partial(judge, instance.tasks))
    names = tuple(task.name for task in conflict.tasks)
    unproved = set(conflict.unproved if len(names) > 1 else ())  # no task at all is feasible
    return Explanation(
        result,
        overload,
        conflict=names,
        unproved=tuple(name for name in names if name in unproved),
        too_small=bracket.too_small,
        enough=bracket.enough if bracket.enough < math.inf else None,
        capacity_proved=bracket.is_tight,
        timezone=instance.timezone,
    )


def _least_capacity(instance: Instance, settings: Settings) -> Result:
    share = _OPENING_SHARE_FEW_TASKS if _suits_milp(instance.tasks) else _OPENING_SHARE
    return solve(
        instance,
        objective="capacity",
        epsilon=_FINE_EPSILON * (without_far_dates(instance).horizon or 1),
        solver=settings.solver,
        time_limit=share * settings.time_limit,
        seed=settings.seed,
        steady=False,
    )


def _hopeless_task(instance: Instance, judge: _Judge) -> str | None:
    """Return a task that is infeasible alone, with all the capacity that it could use."""
    for task in instance.tasks:
        is_short = task.rate(task.max_usage) * (task.deadline - task.release) < task.energy
        ample = (task.max_usage or instance.capacity) + highest_base(instance)
        if is_short and judge([task], ample) == Status.INFEASIBLE:
            return task.name
    return None
