"""The flow LP with a part's goal. It always steers, but bounds only under the flow test."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from cecsp.heuristic.levelling import cut_time
from cecsp.inference.cells import count_cells
from cecsp.inference.dantzig_wolfe import bound_by_spans
from cecsp.inference.flow_bound import FlowBound
from cecsp.scaled.arrays import Floats
from cecsp.scaled.windows import EST, LET, Windows
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.goal_part import GoalPart

MOST_TASKS_IN_A_TREE: Final = 100  # a larger part gets the root's bound alone

SLICES_AT_A_NODE: Final = 6  # in a typical task's shortest duration
_SLICES_AT_THE_ROOT: Final = (1, 4, 16)  # of a part that has no tree
_CELLS_PER_SLICING: Final = 15_000  # with more, an even grid replaces the cuts at every date
_EFFORT_PER_ROOT_CELL: Final = 1000


def bound_the_root(part: GoalPart, slicings: Sequence[int] = _SLICES_AT_THE_ROOT) -> Steps:
    """Solve the root's LP on ever finer slices."""
    solved = np.empty(0)
    for slices in slicings:
        cuts = cuts_of(part, part.windows, slices)
        if np.array_equal(cuts, solved):
            continue
        part.root, solved = part.solve_flow(part.windows, cuts) or part.root, cuts
        if part.root and part.context.uses("flow"):
            part.raise_bound(part.goal.as_bound(best_bound(part, part.windows, part.root)))
        yield EndOfTurn(_EFFORT_PER_ROOT_CELL * slices * part.problem.size)


def cuts_of(part: GoalPart, windows: Windows, slices: float) -> Floats:
    """Cut at the windows' bounds, or into so many slices for a task if those are too many."""
    problem = part.problem
    own, is_small = windows[:, problem.is_movable], problem.size <= MOST_TASKS_IN_A_TREE
    cuts = np.unique(own if is_small else own[[EST, LET]])
    if not is_small and count_cells(windows, cuts).sum() > _CELLS_PER_SLICING * slices:
        return cut_time(problem, slices)
    if part.goal.weighs_ends:  # short slices tell better when the work is done
        return np.union1d(cuts, cut_time(problem, slices))
    return cuts


def best_bound(part: GoalPart, windows: Windows, flow: FlowBound) -> float:
    """Raise the flow's bound by what the tasks pay at its dual prices if they cannot pause."""
    problem, context = part.problem, part.context
    if flow.bound >= part.cutoff:
        return flow.bound
    with context.timing("flow"):
        bound, _ = bound_by_spans(
            problem, windows, part.goal, flow.cuts, flow.dual_prices, context.solver
        )
    return max(bound, flow.bound)
