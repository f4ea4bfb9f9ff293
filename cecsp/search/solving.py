"""Runs a search, and turns how it ended into a verdict."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cecsp.lp import Solver, TimeUp, open_solver, resolve_solver
from cecsp.model.instance import Instance, require_instance
from cecsp.model.result import Result, Statistics, Status
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import LinearObjective, ThresholdObjective
from cecsp.scaled.scaling import can_scale, scale
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.record import Record
from cecsp.search.guided.deciding import search_guided
from cecsp.search.improving.linear import minimise_linear
from cecsp.search.improving.threshold import minimise_threshold
from cecsp.search.published.hooks import Hook
from cecsp.search.published.hybrid import search_paper
from cecsp.search.published.milp_alone import search_milp
from cecsp.search.warming import warm_up
from cecsp.settings import Settings, validate_hooks
from cecsp.steadying.stage import steadied_result

_Decide = Callable[[Context], Outcome]


def solve(
    instance: Instance,
    *,
    test: str = "both",
    epsilon: float = 0.1,
    search: str = "guided",
    solver: str = "auto",
    time_limit: float = 10,
    seed: int = 0,
    objective: str = "none",
    steady: bool = True,
    on_progress: Callable[[Result], object] | None = None,
    extra_test: Hook | None = None,
    branching: str | Hook = "narrowest",
) -> Result:
    """Decide whether the instance has a schedule, and find the best one if there is an objective.

    Args:
        instance: From `cecsp.load`, or built from `cecsp.Task` objects.
        test: What may refute a node: "energetic", "flow", "both", or under "paper" also "none".
        epsilon: No range of starts or ends this narrow is split. In the instance's time unit.
        search: "guided"; "paper", the published rule; or "milp", the event MILP alone.
        solver: "highs", "gurobi", or "auto" for Gurobi if it has a full licence.
        time_limit: Seconds, after which the status is "unknown". Compilation is not counted.
        seed: The same seed gives the same nodes and schedule.
        objective: What to minimise: "none", or the name of a module in `cecsp.objectives`.
        steady: Whether to calm the schedule afterwards, which `seconds` does not count.
        on_progress: Called with the result so far, whenever its value or bound improves.
        extra_test: Under "paper", a `function(instance, windows)` that returns False to refute a
            node, and may narrow its `NodeWindows`. An "infeasible" that rests on it is a claim.
        branching: Under "paper": "narrowest", "widest", or a `function(instance, windows)` that
            returns `(task index, "start" or "end", time)`, or None for a leaf.

    >>> from cecsp import Instance, Task
    >>> solve(Instance(2, [Task("long", 0, 3, 4, 1, 2), Task("short", 1, 2, 2, 2, 2)])).status
    <Status.INFEASIBLE: 'infeasible'>
    """
    require_instance(instance, "solve")
    settings = Settings(test, epsilon, search, solver, time_limit, seed, objective)
    validate_hooks(settings.search, extra_test, branching)
    searches: dict[str, _Decide] = {
        "guided": search_guided,
        "paper": partial(search_paper, extra_test=extra_test, branching=branching),
        "milp": search_milp,
    }
    backend = resolve_solver(settings.solver)
    warm_up()
    # The caller's np.seterr, or a filter on NumPy's warnings, must not end the search.
    with open_solver(backend, settings.time_limit) as models, np.errstate(all="ignore"):
        record = Record(instance, settings.objective, models.statistics, on_progress)
        try:
            outcome = _search(instance, settings, searches[settings.search], models, record)
        except TimeUp:
            outcome = None
        result = _with_verdict(record.result(), outcome, settings)
    if models.failures:  # no verdict rests on a failed model, but the lack of one may
        status = Status.ERROR if result.status is Status.UNKNOWN else result.status
        result = replace(result, status=status, message=models.failures[0])
    return steadied_result(instance, result, backend) if steady else result


def _search(
    instance: Instance, settings: Settings, decide: _Decide, solver: Solver, record: Record
) -> Outcome:
    objective = OBJECTIVES.get(settings.objective)
    if isinstance(objective, ThresholdObjective):
        return minimise_threshold(objective, instance, settings, solver, record)
    if not can_scale(instance):
        solver.statistics.nodes = solver.statistics.refuted_windows = 1
        return Refuted()
    context = Context(instance, settings, *scale(instance), solver)
    if isinstance(objective, LinearObjective):
        return minimise_linear(objective, context, record)
    if objective is not None:
        raise TypeError(f"no search minimises the kind of objective={settings.objective}")
    outcome = decide(context)
    if not isinstance(outcome, Refuted | Undecided):
        record.schedule = outcome
    return outcome


def _with_verdict(result: Result, outcome: Outcome | None, settings: Settings) -> Result:
    """Add to the record's result how the search ended. It has no outcome if the time ran out."""
    if isinstance(outcome, Refuted) and not result.schedule:
        proved_by = outcome.proved_by or _proved_by(result.statistics)
        return replace(result, status=Status.INFEASIBLE, proved_by=proved_by, bound=None)
    if result.optimal:
        return result
    if isinstance(outcome, Undecided):
        return replace(result, message="a leaf was too large, or too close, for the MILP")
    if outcome is None:
        return replace(result, message=f"the time limit of {settings.time_limit:g} s was reached")
    return result


def _proved_by(statistics: Statistics) -> str:
    if statistics.nodes == 1:
        for test in ("windows", "energetic", "flow"):
            if getattr(statistics, f"refuted_{test}"):
                return test
    return "search"
