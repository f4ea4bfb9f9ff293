"""Method: the Lagrangian bound with dual prices on single moments, which counts fleets.

Each task counts as a rigid one of its minimum usage, also as dual feasible functions round it.
Tasks that may pause are left out.
"""

from collections.abc import Iterator
from typing import Final

from cecsp.inference.lagrangian import prices_refute
from cecsp.inference.point_prices import choose_moments, choose_prices, starts_to_try
from cecsp.lp import Solver
from cecsp.rigid.dual_feasible import best_roundings
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import (
    Windows,
)
from cecsp.search.core.outcome import (
    PriceReason,
    Refuted,
)
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps

# Each round doubles the moments that may get a dual price, and the tasks that are looked at.
_ROUNDS: Final = 8
_FIRST_MOMENTS: Final = 40
_EFFORT_TO_BEGIN: Final = 200_000
# The LP that chooses the dual prices cannot end its turn, so it must stay small.
_MOST_TASKS: Final = 500
_MOST_ROWS: Final = 50_000
_EFFORT_PER_ENTRY: Final = 10
_ROUNDINGS: Final = 2  # the most promising ones; each costs an LP
_BOXES_PER_MOMENT: Final = 8  # ample to tell which moments each start of a task pays for
_RIGID_ENOUGH: Final = 0.5  # below this, minimum usages seldom overload anything


def share(part: Part) -> float:
    if not part.context.uses("flow"):
        return 0
    return 1 if part.rigidity > _RIGID_ENOUGH else 0.05


def steps(part: Part) -> Steps:
    tried = set()
    for doublings in range(_ROUNDS):
        yield EndOfTurn(_EFFORT_TO_BEGIN << doublings)
        tasks = part.neighbours(doublings, _MOST_TASKS)
        for usages, problem, windows in _as_rigid(part, tasks):
            moments = choose_moments(problem, windows, _FIRST_MOMENTS << doublings)
            _, starts = starts_to_try(windows, moments)
            question = problem.min_usage.tobytes() + moments.tobytes()
            if len(starts) > _MOST_ROWS or question in tried:
                continue
            tried.add(question)
            yield EndOfTurn(_EFFORT_PER_ENTRY * len(starts) * len(moments))
            with part.context.timing("flow"):
                reason = _count(problem, windows, moments, part.context.solver)
            if reason:
                part.context.statistics.refuted_flow += 1
                yield Refuted("flow", reason._replace(usages=usages), tasks)


def _as_rigid(part: Part, tasks: Indices) -> Iterator[tuple[Floats, Problem, Windows]]:
    """Yield a few roundings of the usages, and the true ones, with the tasks that keep any."""
    usages, work = part.problem.least_on[tasks], part.problem.work[tasks]
    for rounded in (*best_roundings(usages, work, _ROUNDINGS), usages):
        is_kept = (rounded > 0) & ~part.problem.may_pause[tasks]
        kept = tasks[is_kept]
        if len(kept):
            problem = part.problem.select(kept).rigid(rounded[is_kept])
            yield rounded, problem, part.windows[:, kept].copy()


def _count(
    problem: Problem, windows: Windows, moments: Floats, solver: Solver
) -> PriceReason | None:
    """Let an LP propose dual prices, and return them if they really refute the tasks."""
    proposal = choose_prices(problem, windows, moments, solver)
    if proposal is None:
        return None
    cuts, dual_prices = proposal
    boxes = _BOXES_PER_MOMENT * len(moments)
    if prices_refute(problem, windows, cuts, dual_prices, boxes, solver):
        return PriceReason(cuts, dual_prices, boxes)
    return None
