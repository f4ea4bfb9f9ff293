"""One solve of the ablation, with a part switched off."""

import time
from contextlib import ExitStack
from statistics import fmean
from typing import NamedTuple
from unittest.mock import patch

import cecsp
from cecsp import Instance, Result, Status
from cecsp.search import warm_up
from cecsp.search.finishing import steadied
from cecsp.settings import Settings
from experiments.ablation_parts import PARTS
from experiments.ablation_sets import PROOF, CaseSet
from experiments.cases import Case, is_wrong
from experiments.counted import EFFORT_PER_SECOND, counting_effort

_AMPLE_SECONDS = 3600  # for steadying, which counts its own rounds


class Solve(NamedTuple):
    result: Result
    """Before steadying."""
    effort: float
    """In units of `EFFORT_PER_SECOND`, and at most the budget."""
    cpu_seconds: float
    segments: float | None = None
    """The mean for a task, after steadying."""


def budget(instance: Instance) -> float:
    if len(instance.tasks) <= 65:
        return 1
    return 3 if len(instance.tasks) <= 1500 else 10


def search(case: Case, cases: CaseSet, seed: int) -> Solve:
    instance, limit, began = case[0], budget(case[0]), time.process_time()
    with counting_effort() as meter:
        if cases.objective == PROOF:
            is_proved = cecsp.prove(instance, solver="highs", time_limit=limit, seed=seed)
            result = Result(instance.name, Status.UNKNOWN)
            if is_proved:
                result = Result(instance.name, Status.INFEASIBLE, proved_by="search")
        else:
            result = cecsp.solve(
                instance,
                objective=cases.objective,
                test=cases.test,
                solver="highs",
                time_limit=limit,
                seed=seed,
                steady=False,
            )
    if result.objective == "none" and is_wrong(case, result):
        raise SystemExit(f"a wrong verdict: {result}")
    return Solve(result, min(meter.effort / EFFORT_PER_SECOND, limit), time.process_time() - began)


def solve_without(
    part: str | None, case: Case, cases: CaseSet, seed: int, found: Solve | None
) -> Solve:
    """Search, unless that is `found` already, and count the segments after steadying."""
    warm_up()
    with ExitStack() as patches:
        if part:
            patches.enter_context(patch(f"cecsp.{PARTS[part].target}", PARTS[part].stand_in))
        found = found or search(case, cases, seed)
        settings = Settings(objective=found.result.objective)
        schedule = steadied(case[0], found.result, settings, _AMPLE_SECONDS).schedule
    return found._replace(segments=fmean(map(len, schedule.values())) if schedule else None)
