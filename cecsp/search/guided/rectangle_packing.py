"""Method: lazy clause generation, on each task's minimum usage and shortest duration.

Its propagators are energetic reasoning, so under `test=flow` it only looks for a schedule. For
rigid tasks a packing is one. For nearly rigid tasks, its order is a good start for the annealing.
"""

from collections.abc import Generator
from typing import Final

import numpy as np

from cecsp.rigid.cdcl import Packing, PackingSearch
from cecsp.rigid.grid import find_lattice, on_grid
from cecsp.scaled.arrays import Indices
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import PackingReason, Refuted
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps

MOST_TASKS: Final = 300  # a node costs the square of this
_GRIDS: Final = (2**-7, 2**-11, 2**-16, 2**-28)  # steps to try, as shares of the mean work
_MOST_STEPS: Final = 2**50  # in the horizon, so that floats count them exactly
NEARLY_RIGID: Final = 0.7  # from here on, a packing says much about a schedule
_FORGIVEN_LATENESS: Final = 1e-9  # far below what the checker forgives
_EFFORT_TO_BEGIN: Final = 10_000

_Packed = Generator[EndOfTurn, None, Plan | Refuted | None]


def share(part: Part) -> float:
    if part.problem.size > MOST_TASKS:
        return 0
    if part.rigidity > NEARLY_RIGID:
        return 4
    if part.problem.has_general and part.is_crowded:  # its long turns refute nothing here
        return 0
    return 0.25 if part.context.uses("energetic") else 0


def steps(part: Part) -> Steps:
    yield EndOfTurn(_EFFORT_TO_BEGIN)
    found = yield from _pack(part)
    if isinstance(found, Refuted):
        yield found
    elif found and part.rigidity > NEARLY_RIGID:
        part.offer(found.start, found.end)
        if part.is_rigid:
            yield checked_schedule(part.context, found) or EndOfTurn()
    yield EndOfTurn()


def _pack(part: Part) -> _Packed:
    """Pack the rectangles on ever finer grids, until they fit at their true lengths too."""
    context, problem = part.context, part.problem
    lattice = find_lattice(problem)
    for step in (lattice, *_GRIDS) if lattice else _GRIDS:
        if problem.deadline.max() > step * _MOST_STEPS:
            return None
        rectangles = on_grid(problem, step)
        search = PackingSearch(rectangles, part.rng, context.is_proving)
        packing = Packing.OPEN
        while packing is Packing.OPEN:
            yield EndOfTurn()
            packing = _restart(context, search)
        if packing is Packing.REFUTED and context.uses("energetic"):
            proved_by = "search" if search.nodes else "energetic"
            return Refuted(proved_by, PackingReason(step, rectangles, search.log))
        if packing is not Packing.FITS:
            return None
        plan = _at_true_lengths(problem, search.starts, rectangles.duration)
        if _fits(problem, plan):
            return plan
    return None


def _restart(context: Context, search: PackingSearch) -> Packing:
    """Search once from the root. If it may not refute, it counts as a heuristic."""
    if not context.uses("energetic"):
        with context.timing("heuristic"):
            return search.advance(context.solver)
    nodes, failures = search.nodes, search.failures
    with context.timing("energetic"):
        packing = search.advance(context.solver)
    context.statistics.nodes += search.nodes - nodes
    context.statistics.refuted_energetic += search.failures - failures
    return packing


def _at_true_lengths(problem: Problem, starts: Indices, durations: Indices) -> Plan:
    """Give the tasks their true lengths. Each waits for those that end before it on the grid."""
    start, end = np.zeros((2, problem.size))
    # Of tasks that start together, those of no length on the grid come first.
    for task in np.argsort(starts + np.minimum(durations, 0.5), kind="stable"):
        ends_before = starts + durations <= starts[task]
        start[task] = end[ends_before].max(initial=problem.release[task])
        end[task] = start[task] + problem.full_work[task]
    return Plan(np.arange(problem.size), start, end, problem.min_usage)


def _fits(problem: Problem, plan: Plan) -> bool:
    """The true lengths may miss a deadline, and a task that was too short to see may overload."""
    is_in_time = plan.end <= problem.deadline + problem.noise + _FORGIVEN_LATENESS
    is_on_at_start = (plan.start <= plan.start[:, None]) & (plan.start[:, None] < plan.end)
    return bool(is_in_time.all() and (is_on_at_start @ plan.usage).max() <= CAPACITY)
