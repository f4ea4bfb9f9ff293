"""Runs a search, and turns how it ended into a verdict."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cecsp.lp import Solver, TimeUp, open_solver, resolve_solver
from cecsp.model.errors import Stop
from cecsp.model.instance import Instance, require_instance
from cecsp.model.pacing import pacing
from cecsp.model.result import Result, Statistics, Status
from cecsp.model.tolerances import OPTIMAL
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import (
    LinearObjective,
    PartialObjective,
    StepObjective,
    ThresholdObjective,
)
from cecsp.objectives.remarks import marked_if_partial
from cecsp.scaled.scaling import can_scale, scale
from cecsp.search.core.callbacks import CallbackRaised, carrying
from cecsp.search.core.context import Context
from cecsp.search.core.far_groups import Decide, decide_apart
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.record import Record
from cecsp.search.finishing import steadied, time_to_steady, with_near_dates
from cecsp.search.guided.deciding import search_guided
from cecsp.search.hooked.hooked_search import search_hooked
from cecsp.search.hooked.node_windows import Hook
from cecsp.search.objectives.capacity import minimise_threshold
from cecsp.search.objectives.linear.minimising import minimise_linear
from cecsp.search.objectives.penalty.minimising import minimise_penalty
from cecsp.search.objectives.shortfall.minimising import minimise_shortfall
from cecsp.search.published.hybrid import search_paper
from cecsp.search.published.milp_alone import search_milp
from cecsp.search.warming import import_libraries, solve_warm
from cecsp.settings import Settings, refusal_of, validate_hooks

_Listener = Callable[[Result], object] | None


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
    gap: float = OPTIMAL,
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
        search: "guided"; "paper", the published rule; or "milp", the event MILP alone. The
            last two answer "unknown" if a task may pause or is not concave, and name that task.
        solver: "highs", "gurobi", or "auto" for Gurobi if it has a full licence.
        time_limit: Seconds for the whole call, steadying included. Compilation is not counted.
        seed: The same seed gives the same nodes and schedule.
        objective: What to minimise: "none", or the name of a module in `cecsp.objectives`.
        gap: The search stops at this relative gap. `optimal` still means at most 0.0001.
        steady: Whether to calm the schedule afterwards, which `seconds` does not count.
        on_progress: Called with the result so far, whenever its value or bound improves. It may
            raise `cecsp.Stop` to end the search. Whatever else a callback raises is passed on.
        extra_test: Under "paper", a `function(instance, windows)` that returns False to refute a
            node, and may narrow its `NodeWindows`. An "infeasible" that rests on it is a claim.
        branching: Under "paper": "narrowest", "widest", or a `function(instance, windows)` that
            returns `(task index, "start" or "end", time)`, or None for a leaf.

    >>> from cecsp import Instance, Task
    >>> solve(Instance(2, [Task("long", 0, 3, 4, 1, 2), Task("short", 1, 2, 2, 2, 2)])).status
    <Status.INFEASIBLE: 'infeasible'>
    """
    require_instance(instance, "solve")
    settings = Settings(test, epsilon, search, solver, time_limit, seed, objective, gap)
    validate_hooks(settings.search, extra_test, branching)
    listener = None if on_progress is None else _marking(instance, on_progress)
    return solve_with(instance, settings, steady, listener, extra_test, branching)


def _marking(instance: Instance, on_progress: Callable[[Result], object]) -> _Listener:
    """Return a listener that passes results on, with partial plans marked as such."""
    messages: dict[float | None, str | None] = {}  # by value: most news is only of the bound

    def pass_on(result: Result) -> None:
        if result.value not in messages:
            messages[result.value] = marked_if_partial(instance, result).message
        on_progress(replace(result, message=messages[result.value]))

    return pass_on


def solve_with(
    instance: Instance,
    settings: Settings,
    steady: bool = True,
    on_progress: _Listener = None,
    extra_test: Hook | None = None,
    branching: str | Hook = "narrowest",
    on_searched: _Listener = None,
) -> Result:
    """Do what `solve` does. `on_searched` gets the result before it is steadied."""
    if refusal := refusal_of(instance, settings):
        unknown = Result(instance.name, Status.UNKNOWN, message=refusal)
        return replace(unknown, objective=settings.objective, origin=instance.origin)
    searches: dict[str, Decide] = {
        "guided": search_guided,
        "paper": search_paper,
        "milp": search_milp,
    }
    decide = searches[settings.search]
    if extra_test is not None or branching != "narrowest":
        decide = partial(
            search_hooked,
            extra_test=None if extra_test is None else carrying(extra_test),
            branching=carrying(branching) if callable(branching) else branching,
        )
    shows_instance = extra_test is not None or callable(branching)
    search = partial(_search if shows_instance else _search_near, instance, settings, decide)
    attempt = partial(_solve, instance, settings, search, steady, on_searched)
    return marked_if_partial(instance, solve_warm(attempt, instance, settings, on_progress))


def _solve(
    instance: Instance,
    settings: Settings,
    search: Callable[[Solver, Record], Outcome],
    steady: bool,
    on_searched: _Listener,
    on_progress: _Listener,
) -> Result:
    def note_progress(result: Result) -> None:
        if steady:
            models.kept_back = time_to_steady(instance, result, settings)
        if on_progress is not None:
            carrying(on_progress)(result)

    backend = resolve_solver(settings.solver)
    import_libraries(backend, settings.objective)
    # The caller's np.seterr, or a filter on NumPy's warnings, must not end the search.
    with open_solver(backend, settings.time_limit) as models, np.errstate(all="ignore"):
        record = Record(instance, settings, models.statistics, note_progress)
        ending: Outcome | BaseException
        raised = None
        try:
            with pacing(models.check_overtime):
                ending = search(models, record)
        except TimeUp as time_up:
            ending = time_up.with_traceback(None)  # which holds on to the whole search
        except CallbackRaised as carrier:
            ending = raised = carrier.error
        if raised is not None and not isinstance(raised, Stop):
            raise raised  # only here, or Python would chain the carrier to it
        result = _with_verdict(record, ending, settings)
    if models.failures:  # no verdict rests on a failed model, but the lack of one may
        status = Status.ERROR if result.status is Status.UNKNOWN else result.status
        result = replace(result, status=status, message=models.failures[0])
    if on_searched:
        on_searched(result)
    return steadied(instance, result, settings, models.seconds_left()) if steady else result


def _search_near(
    instance: Instance, settings: Settings, decide: Decide, solver: Solver, record: Record
) -> Outcome:
    """Bring in far dates, and decide far groups apart. A user's hook must see neither."""
    near = with_near_dates(instance, settings)
    return _search(near, settings, partial(decide_apart, decide), solver, record)


def _search(
    instance: Instance, settings: Settings, decide: Decide, solver: Solver, record: Record
) -> Outcome:
    objective = OBJECTIVES.get(settings.objective)
    if isinstance(objective, ThresholdObjective):
        return minimise_threshold(objective, instance, settings, solver, record)
    if isinstance(objective, StepObjective):
        return minimise_penalty(objective, instance, settings, solver, record)
    if isinstance(objective, PartialObjective):
        return minimise_shortfall(objective, instance, settings, solver, record)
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


def _with_verdict(record: Record, ending: Outcome | BaseException, settings: Settings) -> Result:
    """Add to the record's result how the search ended."""
    result = record.result()
    if isinstance(ending, Refuted) and not result.schedule:
        proved_by = ending.proved_by or _proved_by(result.statistics)
        return replace(result, status=Status.INFEASIBLE, proved_by=proved_by, bound=None)
    if record.is_close_enough:
        return result
    if isinstance(ending, Undecided) and not result.optimal:
        return replace(result, message="a leaf was too large, or too close, to be settled")
    if isinstance(ending, TimeUp):
        return replace(result, message=f"the time limit of {settings.time_limit:g} s was reached")
    if isinstance(ending, Stop):
        return replace(result, message="stopped by a callback")
    return result


def _proved_by(statistics: Statistics) -> str:
    if statistics.nodes == 1:
        for test in ("windows", "energetic", "flow"):
            if getattr(statistics, f"refuted_{test}"):
                return test
    return "search"
