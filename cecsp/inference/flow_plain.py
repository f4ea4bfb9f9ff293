"""The time-table/flow test as the paper states it, in its equations (6) to (11).

The faster forms, `flow` and `warm_flow`, are tested against this one. Time is cut into slices at
every window bound. In each slice, a task uses the resource `x` and receives the energy `w`. If no
such amounts exist, the node has no schedule. `docs/method.md` explains the three corrections.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.scaled.problem import CAPACITY, Pieces, Problem
from cecsp.scaled.windows import Windows


def passes(problem: Problem, windows: Windows, solver: Solver) -> bool:
    """Return False if the node is refuted."""
    lp = Builder()
    # (11) Each task receives its energy: its w add up to at least W.
    energy_rows = lp.rows(problem.size, lower=problem.work)

    for start, end in pairwise(np.unique(windows)):
        length = end - start
        # (6) The slice's x add up to at most B times its length.
        capacity_row = lp.rows(1, upper=CAPACITY * length)

        for task, (est, lst, eet, let) in enumerate(windows.T):
            # (9) Outside its window, x is 0. Corrected: a slice that begins at `let` is outside.
            if end <= est or start >= let:
                continue
            # (7) Within its compulsory part, x is at least bmin times the length.
            # Corrected: the whole slice must lie there, and not only its beginning.
            is_surely_on = lst <= start and end <= eet
            least = problem.min_usage[task] * length if is_surely_on else 0.0
            # (8) x is at most bmax times the length.
            x = lp.columns(1, lower=least, upper=problem.top_usage[task] * length)
            w = lp.columns(1)
            lp.put(capacity_row, x, 1)
            lp.put(energy_rows[task], w, 1)

            # (10) w <= a x + c length, for each piece a b + c of the efficiency f.
            # Corrected: where the task may be off, the pieces are those of its envelope g.
            if is_surely_on:
                first_point = problem.min_usage[task], problem.min_rate[task]
                lines = _lines(problem.efficiency, task, *first_point)
            else:
                lines = _lines(problem.envelope, task, 0.0, 0.0)
            for a, c in lines:
                piece_row = lp.rows(1, upper=c * length)
                lp.put(piece_row, w, 1)
                lp.put(piece_row, x, -a)
    return solver.solve(lp.build()).termination is not Termination.INFEASIBLE


def _lines(pieces: Pieces, task: int, usage: float, rate: float) -> Iterator[tuple[float, float]]:
    """Yield the slope and the intercept of each piece, from the function's first point on."""
    for piece in range(pieces.first[task], pieces.first[task + 1]):
        slope, width = pieces.slope[piece], pieces.width[piece]
        yield slope, rate - slope * usage
        usage, rate = usage + width, rate + slope * width
    yield 0.0, rate  # the highest rate, which is all that bounds a task of fixed usage
