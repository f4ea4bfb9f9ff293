"""Compiles every kernel before a clock starts, unless a small solve is quicker without them."""

import gc
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import count
from typing import Final, TypeVar

import numpy as np

from cecsp.heuristic.cheapest_starts import Placer
from cecsp.heuristic.exchanges import fill_core
from cecsp.heuristic.lanes import LaneSearch
from cecsp.heuristic.levelling import Leveller, cut_time
from cecsp.heuristic.warm_order import WarmOrder
from cecsp.inference.cheapest_span import cheapest_spans
from cecsp.inference.lagrangian import prices_refute
from cecsp.inference.order_bound import OrderBound
from cecsp.inference.pattern_bound import PatternBound
from cecsp.inference.pattern_flow import find_bottleneck
from cecsp.inference.warm_flow import WarmFlow
from cecsp.kernels import CompilerNeeded, compiling_alone, interpreting
from cecsp.lp import Solver
from cecsp.lp.pricing import greedy_fill, pricing_scratch
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result
from cecsp.objectives import OBJECTIVES, cost
from cecsp.objectives.kinds import LinearObjective
from cecsp.rigid.cdcl import PackingSearch
from cecsp.rigid.grid import on_grid
from cecsp.scaled.curves import curves_of
from cecsp.scaled.goal import scale_with_goal
from cecsp.scaled.scaling import scale
from cecsp.scaled.windows import root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.propagation import passes_links, refute_by_energy
from cecsp.search.published.branching import halve_narrowest
from cecsp.settings import Settings
from cecsp.steadying.stage import call_steadying_kernels

OnProgress = Callable[[Result], object] | None
Answer = TypeVar("Answer")

_SMALL: Final = 60
"""In tasks and steps of series. Beyond it, one call of an interpreted kernel can take seconds."""

_seconds_to_interpret = 3.0
"""What this process has left. So a loop over many easy instances gets compiled code too."""


def solve_warm(
    solve: Callable[[OnProgress], Answer],
    instance: Instance,
    settings: Settings,
    on_progress: OnProgress,
) -> Answer:
    """Call `solve` with compiled kernels. If they are not cached, first try it in plain Python.

    A trial that takes too long is dropped, and the solve begins again with its whole time limit.
    That repeats the same search, so `on_progress` is spared what it has been told.
    """
    told = 0

    def telling_news() -> OnProgress:
        numbers = count()

        def tell(result: Result) -> None:
            nonlocal told
            if on_progress is not None and next(numbers) == told:
                on_progress(result)
                told += 1

        return None if on_progress is None else tell

    # Under the other searches, a MILP or the user's hooks would be costly to repeat.
    if settings.search == "guided" and _size(instance) <= _SMALL and not _load_from_cache():
        with suppress(CompilerNeeded):
            return _interpreted(lambda: solve(telling_news()), settings.time_limit)
    warm_up()
    return solve(telling_news())


def _size(instance: Instance) -> int:
    return len(instance.tasks) + len(instance.base_load or ()) + len(instance.prices or ())


def _load_from_cache() -> bool:
    with suppress(CompilerNeeded), interpreting(0):
        _load_kernels()
        return True
    return False


def _interpreted(solve: Callable[[], Answer], time_limit: float) -> Answer:
    """Raise `CompilerNeeded`, unless the solve ends too soon for its time limit to matter."""
    global _seconds_to_interpret
    safe_seconds, began = time_limit / 2, time.perf_counter()
    try:
        with interpreting(min(_seconds_to_interpret, safe_seconds)):
            answer = solve()
    finally:
        seconds = time.perf_counter() - began
        _seconds_to_interpret -= seconds
    if seconds > safe_seconds:
        raise CompilerNeeded
    return answer


def import_libraries(backend: str, objective: str) -> None:
    """Import now what such a solve would import on the clock. A plain verdict needs no SciPy."""
    import_module("cecsp.lp.highs")
    if backend == "gurobi" or isinstance(OBJECTIVES.get(objective), LinearObjective):
        import_module("scipy.sparse")


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no timing includes that."""
    if not _load_from_cache():
        with compiling_alone():
            _load_kernels()


@cache
def _load_kernels() -> None:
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
    refute_by_energy(context, windows)
    halve_narrowest(windows, 1.0)
    overloaded = problem._replace(work=3 * problem.work)  # so that its duals are judged too
    WarmFlow(overloaded, solver).refute(windows)
    find_bottleneck(problem, windows, solver)
    prices_refute(problem, windows, np.arange(2.0), np.ones(1), 1, solver)
    Leveller(problem, cut_time(problem, 1), rng).sweep(solver)
    Placer(problem, np.array([0, 2.5]), np.zeros(1), rng).sweep(solver)
    LaneSearch(problem, rng).advance(1.0, solver)
    PackingSearch(on_grid(problem, 0.5), rng).advance(solver)
    order = np.array([0, 3, 1, 4, 2, 5, 6])
    orders = WarmOrder(problem, order, 2.5, np.ones(3), solver)
    orders.descend(orders.start(order))
    goal = scale_with_goal(instance, cost.OBJECTIVE)[2]
    cheapest_spans(problem, windows, goal, np.arange(2.0), np.ones(1), solver)
    OrderBound(problem, goal, windows)(order[:-1], np.ones(3))
    patterns = PatternBound(problem, goal, solver)
    if flow := patterns.solve(windows):
        patterns.narrow(windows.copy(), flow, flow.bound + 1)
    greedy_fill(curves_of(problem, 1.0, 0), order[:1], np.ones(3), pricing_scratch(1))
    fill_core(curves_of(problem, 1.0, 0), order[:1], np.ones(3), 0.0, pricing_scratch(1))
    call_steadying_kernels()
