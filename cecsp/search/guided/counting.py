"""Method: the price bound on single moments and rounded usages, which counts fleets."""

from collections.abc import Iterator
from typing import Final

from cecsp.inference.moments import choose_moments, price_moments, starts_to_try
from cecsp.inference.prices import Overpriced, is_overpriced
from cecsp.inference.problem import Problem
from cecsp.inference.windows import Windows
from cecsp.lp.model import Floats, Indices
from cecsp.rigid.grid import best_roundings
from cecsp.search.guided.method import Pause, Steps
from cecsp.search.guided.part import Part
from cecsp.search.tree import Refuted

_FIRST_MOMENTS: Final = 40
_MOST_ROWS: Final = 50_000
_MOST_TASKS: Final = 500
_ROUNDINGS: Final = 2
_DOUBLINGS: Final = 8
_WORK_TO_BEGIN: Final = 200_000


def share(part: Part) -> float:
    return (1 if part.rigidity > 0.5 else 0.05) * part.context.uses("flow")


def steps(part: Part) -> Steps:
    context, tried = part.context, set()
    for doublings in range(_DOUBLINGS):
        yield Pause(_WORK_TO_BEGIN << doublings)
        tasks = part.neighbours(doublings, _MOST_TASKS)
        for usages, cores, windows in _rounded_cores(part, tasks):
            moments = choose_moments(cores, windows, _FIRST_MOMENTS << doublings)
            rows = len(starts_to_try(windows, moments)[0])
            if rows > _MOST_ROWS or (key := cores.min_usage.tobytes() + moments.tobytes()) in tried:
                continue
            tried.add(key)
            yield Pause(10 * rows * len(moments))
            with context.timing("flow"):
                priced, boxes = (
                    price_moments(cores, windows, moments, context.solver),
                    8 * len(moments),
                )
                is_refuted = priced and is_overpriced(
                    cores, windows, *priced, boxes, context.solver
                )
            if priced and is_refuted:
                context.statistics.refuted_flow += 1
                yield Refuted("flow", Overpriced(tasks, *priced, boxes, usages))


def _rounded_cores(part: Part, tasks: Indices) -> Iterator[tuple[Floats, Problem, Windows]]:
    """Yield the tasks as rigid ones, at their minimum usages rounded in a few ways, and as is."""
    usage, work = part.problem.min_usage[tasks], part.problem.work[tasks]
    for rounded in (*best_roundings(usage, work, _ROUNDINGS), usage):
        if (kept := tasks[rounded > 0]).size:
            yield (
                rounded,
                part.problem.select(kept).cores(rounded[rounded > 0]),
                part.windows[:, kept].copy(),
            )
