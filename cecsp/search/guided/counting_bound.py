"""Method: the price bound on single moments and rounded usages, which counts fleets."""

from collections.abc import Iterator
from typing import Final

from cecsp.inference.lagrangian import TollReason, tolls_refute
from cecsp.inference.point_tolls import choose_moments, choose_tolls, starts_to_try
from cecsp.rigid.dual_feasible import best_roundings
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.tree import Refuted

_FIRST_MOMENTS: Final = 40
_MOST_ROWS: Final = 50_000
_MOST_TASKS: Final = 500
_ROUNDINGS: Final = 2
_DOUBLINGS: Final = 8
_EFFORT_TO_BEGIN: Final = 200_000


def share(part: Part) -> float:
    return (1 if part.rigidity > 0.5 else 0.05) * part.context.uses("flow")


def steps(part: Part) -> Steps:
    context, tried = part.context, set()
    for doublings in range(_DOUBLINGS):
        yield EndOfTurn(_EFFORT_TO_BEGIN << doublings)
        tasks = part.neighbours(doublings, _MOST_TASKS)
        for usages, cores, windows in _rounded_cores(part, tasks):
            moments = choose_moments(cores, windows, _FIRST_MOMENTS << doublings)
            rows = len(starts_to_try(windows, moments)[0])
            if rows > _MOST_ROWS or (key := cores.min_usage.tobytes() + moments.tobytes()) in tried:
                continue
            tried.add(key)
            yield EndOfTurn(10 * rows * len(moments))
            with context.timing("flow"):
                priced, boxes = (
                    choose_tolls(cores, windows, moments, context.solver),
                    8 * len(moments),
                )
                is_refuted = priced and tolls_refute(cores, windows, *priced, boxes, context.solver)
            if priced and is_refuted:
                context.statistics.refuted_flow += 1
                yield Refuted("flow", TollReason(tasks, *priced, boxes, usages))


def _rounded_cores(part: Part, tasks: Indices) -> Iterator[tuple[Floats, Problem, Windows]]:
    """Yield the tasks as rigid ones, at their minimum usages rounded in a few ways, and as is."""
    usage, work = part.problem.min_usage[tasks], part.problem.work[tasks]
    for rounded in (*best_roundings(usage, work, _ROUNDINGS), usage):
        if (kept := tasks[rounded > 0]).size:
            yield (
                rounded,
                part.problem.select(kept).rigid(rounded[rounded > 0]),
                part.windows[:, kept].copy(),
            )
