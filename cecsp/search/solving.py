"""Runs a search, and turns how it ended into a verdict."""

import gc
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.heuristic.warm_order import WarmOrder
from cecsp.inference.goal import scale_with_goal
from cecsp.inference.order_bound import OrderBound
from cecsp.inference.prices import is_overpriced
from cecsp.inference.problem import can_scale, scale
from cecsp.inference.warm_flow import find_bottleneck
from cecsp.inference.windows import root_windows
from cecsp.lp import Solver, TimeUp, open_solver, resolve_solver
from cecsp.model.instance import Instance, Task, require_instance
from cecsp.model.result import Result, Statistics, Status
from cecsp.model.settings import Settings
from cecsp.rigid.grid import on_grid
from cecsp.rigid.tree import RigidTree
from cecsp.search.capacity import minimise_capacity
from cecsp.search.context import Context
from cecsp.search.guided import search_guided
from cecsp.search.minimising import minimise
from cecsp.search.paper import visit_milp, visit_paper
from cecsp.search.propagation import passes_energetic, passes_links
from cecsp.search.record import Record
from cecsp.search.steadying import steadied_result
from cecsp.search.tree import Outcome, Refuted, Undecided, explore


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
) -> Result:
    """Decide whether the instance has a schedule, and find the best one if there is an objective.

    Args:
        instance: From `cecsp.load`, or built from `cecsp.Task` objects.
        test: What may refute a node: "energetic", "flow" or "both".
        epsilon: No range of starts or ends this narrow is split. In the instance's time unit.
        search: "guided"; "paper", the published rule; or "milp", the event MILP alone.
        solver: "highs", "gurobi", or "auto" for Gurobi if it has a full licence.
        time_limit: Seconds, after which the status is "unknown". Compilation is not counted.
        seed: The same seed gives the same nodes and schedule.
        objective: What to minimise: "none", "capacity", "cost" or "completion".
        steady: Whether to calm the schedule afterwards, which `seconds` does not count.
        on_progress: Called with the result so far, whenever its value or bound improves.

    >>> from cecsp import Instance, Task
    >>> solve(Instance(2, [Task("long", 0, 3, 4, 1, 2), Task("short", 1, 2, 2, 2, 2)])).status
    <Status.INFEASIBLE: 'infeasible'>
    """
    require_instance(instance, "solve")
    settings = Settings(test, epsilon, search, solver, time_limit, seed, objective)
    backend = resolve_solver(settings.solver)
    warm_up()
    # The caller's np.seterr, or a filter on NumPy's warnings, must not end the search.
    with open_solver(backend, settings.time_limit) as models, np.errstate(all="ignore"):
        record = Record(instance, settings.objective, models.statistics, on_progress)
        try:
            outcome = _search(instance, settings, models, record)
        except TimeUp:
            outcome = None
        result = record.result()
    if isinstance(outcome, Refuted) and not result.schedule:
        proved_by = outcome.proved_by or _proof(result.statistics)
        result = replace(result, status=Status.INFEASIBLE, proved_by=proved_by, bound=None)
    elif isinstance(outcome, Undecided) and not result.optimal:
        result = replace(result, message="a leaf was too large, or too close, for the MILP")
    elif outcome is None and not result.optimal:
        result = replace(result, message=f"the time limit of {settings.time_limit:g} s was reached")
    if models.failures:  # no verdict rests on a failed model, but the lack of one may
        status = Status.ERROR if result.status is Status.UNKNOWN else result.status
        result = replace(result, status=status, message=models.failures[0])
    return steadied_result(instance, result) if steady else result


def _search(instance: Instance, settings: Settings, solver: Solver, record: Record) -> Outcome:
    if settings.objective == "capacity":
        return minimise_capacity(instance, settings, solver, record)
    if not can_scale(instance):
        solver.statistics.nodes = solver.statistics.refuted_windows = 1
        return Refuted()
    context = Context(instance, settings, *scale(instance), solver)
    if settings.objective != "none":
        return minimise(context, record)
    if settings.search == "guided":
        outcome = search_guided(context)
    else:
        visit = visit_paper if settings.search == "paper" else visit_milp
        outcome = explore(context, partial(visit, context), root_windows(context.problem))
    if not isinstance(outcome, Refuted | Undecided):
        record.schedule = outcome
    return outcome


def _proof(statistics: Statistics) -> str:
    if statistics.nodes == 1:
        for test in ("windows", "energetic", "flow"):
            if getattr(statistics, f"refuted_{test}"):
                return test
    return "search"


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no timing includes that."""
    collects = gc.isenabled()
    gc.disable()  # the compiler would spend a fifth of its time in the collector
    try:
        with np.errstate(all="ignore"):
            _call_every_kernel()
    finally:
        if collects:
            gc.enable()
            gc.collect(1)  # now, and not in the first solve


def _call_every_kernel() -> None:
    instance = Instance(20, [Task(name, 0, 2.5, 6, 5, 6) for name in "abc"])
    context = Context(instance, Settings(), *scale(instance), Solver())
    problem, windows, solver = context.problem, root_windows(context.problem), context.solver
    rng = np.random.default_rng(0)
    passes_links(context, windows)
    passes_energetic(context, windows)
    find_bottleneck(problem, windows, solver)
    is_overpriced(problem, windows, np.arange(2.0), np.ones(1), 1, solver)
    Leveller(problem, cut_time(problem, 1), rng).sweep(solver)
    RigidTree(on_grid(problem, 0.5), rng).advance(solver)
    order = np.array([0, 3, 1, 4, 2, 5, 6])
    orders = WarmOrder(problem, order, 2.5, np.ones(3), solver)
    orders.descend(orders.start(order))
    goal = scale_with_goal(instance, "cost")[2]
    OrderBound(problem, goal, windows)(order[:-1], np.ones(3))
