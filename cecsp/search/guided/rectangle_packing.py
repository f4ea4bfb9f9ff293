"""Method: the cheap tree, on each task's minimum usage and shortest duration.

Its rules are energetic reasoning, so under `test=flow` it only looks for a schedule. For rigid
tasks a packing is one. For nearly rigid tasks, its order is a good start for the annealing.
"""

from collections.abc import Generator
from itertools import count
from typing import Final, NamedTuple

import numpy as np

from cecsp.rigid.cdcl import Packing, PackingSearch
from cecsp.rigid.grid import Rectangles, find_lattice, on_grid
from cecsp.scaled.arrays import Indices
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.tree import Refuted

MOST_TASKS: Final = 300  # a node costs the square of this
_GRIDS: Final = (2**-7, 2**-11, 2**-16, 2**-28)  # as shares of the mean work
_NEARLY_RIGID: Final = 0.7
_LATE: Final = 1e-9
_EFFORT_TO_BEGIN: Final = 10_000
_EFFORT_PER_RUN: Final = 1_000_000


class Unpackable(NamedTuple):
    """These tasks do not fit on a grid of this step. The log says why, if one was kept."""

    tasks: Indices
    step: float
    rectangles: Rectangles
    log: list[Indices]


def share(part: Part) -> float:
    is_suited = part.rigidity > _NEARLY_RIGID and part.problem.size <= MOST_TASKS
    return 4 if is_suited else 0.25 * part.context.uses("energetic")


def steps(part: Part) -> Steps:
    yield EndOfTurn(_EFFORT_TO_BEGIN)
    is_whole = part.problem.size <= MOST_TASKS
    for run in range(1) if is_whole else count():
        context = part.context.select(tasks := part.neighbours(run, MOST_TASKS))
        found = yield from _pack(part, context, tasks, np.inf if is_whole else 4 * 2**run)
        if isinstance(found, Refuted):
            yield found
        elif found and is_whole and part.rigidity > _NEARLY_RIGID:
            part.offer(found.start, found.end)
            if part.is_rigid:
                yield checked_schedule(context, found) or EndOfTurn()
        yield EndOfTurn(_EFFORT_PER_RUN * 2**run)


def _pack(
    part: Part, context: Context, tasks: Indices, restarts: float
) -> Generator[EndOfTurn, None, Plan | Refuted | None]:
    """Pack the rectangles on ever finer grids, until they fit at their true lengths too."""
    problem, statistics, may_refute = context.problem, context.statistics, context.uses("energetic")
    for step in filter(None, (find_lattice(problem), *_GRIDS)):
        if problem.deadline.max() > step * 2**50:
            break
        rectangles = on_grid(problem, step)
        tree, answer = PackingSearch(rectangles, part.rng, part.keeps_log), Packing.OPEN
        while answer is Packing.OPEN and (restarts := restarts - 1) >= 0:
            yield EndOfTurn()
            nodes, failures = tree.nodes, tree.failures
            with context.timing("energetic" if may_refute else "heuristic"):
                answer = tree.advance(context.solver)
            statistics.nodes += may_refute * (tree.nodes - nodes)
            statistics.refuted_energetic += may_refute * (tree.failures - failures)
        if answer is Packing.REFUTED and may_refute:
            reason = Unpackable(tasks, step, rectangles, tree.log)
            return Refuted("search" if tree.nodes else "energetic", reason)
        if answer is not Packing.FITS:
            break
        plan = _close_up(problem, tree.starts, tree.trail.duration[::2])
        is_on = (plan.start <= plan.start[:, None]) & (plan.start[:, None] < plan.end)
        is_in_time = (plan.end <= problem.deadline + problem.noise + _LATE).all()
        if is_in_time and (is_on @ plan.usage).max() <= CAPACITY:  # a very short task may not fit
            return plan
    return None


def _close_up(problem: Problem, starts: Indices, durations: Indices) -> Plan:
    """Give the tasks their true lengths. Each waits for those that end before it on the grid."""
    start, end = np.zeros((2, problem.size))
    for task in np.argsort(starts + np.minimum(durations, 0.5), kind="stable"):
        start[task] = end[starts + durations <= starts[task]].max(initial=problem.release[task])
        end[task] = start[task] + problem.full_work[task]
    return Plan(np.arange(problem.size), start, end, problem.min_usage)
