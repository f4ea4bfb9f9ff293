"""Runs a search, and turns how it ended into a verdict."""

import time
from functools import cache

from cecsp.inference import energetic
from cecsp.inference.problem import can_run, scale
from cecsp.inference.windows import link, root_windows
from cecsp.lp import Solver, TimeUp, resolve_solver
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result, Statistics, Status
from cecsp.model.schedule import Schedule
from cecsp.model.settings import Settings
from cecsp.search.context import Context
from cecsp.search.paper import visit_milp, visit_paper
from cecsp.search.tree import explore


def solve(
    instance: Instance,
    *,
    test: str = "both",
    epsilon: float = 0.1,
    search: str = "guided",
    solver: str = "auto",
    time_limit: float = 10,
    seed: int = 0,
) -> Result:
    """Decide whether the instance has a schedule.

    Args:
        instance: From `cecsp.load`, or built from `cecsp.Task` objects.
        test: What may refute a node: "energetic", "flow" or "both".
        epsilon: No range of starts or ends this narrow is split. In the instance's time unit.
        search: "guided"; "paper", the published rule; or "milp", the event MILP alone.
        solver: "highs", "gurobi", or "auto" for Gurobi if it has a full licence.
        time_limit: Seconds, after which the status is "unknown". Compilation is not counted.
        seed: The same seed gives the same nodes and schedule.

    >>> from cecsp import Instance, Task
    >>> solve(Instance(2, [Task("long", 0, 3, 4, 1, 2), Task("short", 1, 2, 2, 2, 2)])).status
    <Status.INFEASIBLE: 'infeasible'>
    """
    if not isinstance(instance, Instance):
        raise InstanceError(
            f"solve needs an Instance, not a {type(instance).__name__}; cecsp.load reads files"
        )
    settings = Settings(test, epsilon, search, solver, time_limit, seed)
    backend = resolve_solver(solver)
    warm_up()
    began = time.perf_counter()
    models = Solver(backend, began + settings.time_limit)
    statistics = models.statistics
    schedule = proved_by = message = None
    try:
        schedule = _search(instance, settings, models)
    except TimeUp:
        message = f"the time limit of {settings.time_limit:g} s was reached"
    if schedule:
        status = Status.FEASIBLE
    elif message or statistics.undecided_leaves:
        status = Status.UNKNOWN
        message = message or "a leaf was too large, or numerically too close, to decide"
    else:
        status, proved_by = Status.INFEASIBLE, _proof(statistics)
    seconds = time.perf_counter() - began
    return Result(instance.name, status, seconds, schedule, proved_by, message, statistics)


def _search(instance: Instance, settings: Settings, solver: Solver) -> Schedule | None:
    if not all(can_run(task, instance.capacity) for task in instance.tasks):
        solver.statistics.nodes = solver.statistics.refuted_windows = 1
        return None
    context = Context(instance, settings, *scale(instance), solver)
    return explore(context, visit_milp if settings.search == "milp" else visit_paper)


def _proof(statistics: Statistics) -> str:
    if statistics.nodes == 1:
        for test in ("windows", "energetic", "flow"):
            if getattr(statistics, f"refuted_{test}"):
                return test
    return "search"


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no timing includes that."""
    problem, _ = scale(Instance(2, [Task("a", 0, 3, 2, 1, 2), Task("b", 0, 3, 2, 1, 2)]))
    windows = root_windows(problem)
    link(problem, windows)
    energetic.reason(problem, windows)
