"""Tolls on single moments, which count how many rigid tasks can run one after another.

A task holds its minimum usage for its shortest duration, so it pays for every priced moment in
such a stretch. An LP picks the tolls under which the tasks pay most. The moments that matter lie
just before the times at which tasks would end if they ran back to back.
"""

from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EST, LET, LST, Windows

_WIDTH: Final = 1e-6  # of a moment, as a share of the mean work


def choose_moments(problem: Problem, windows: Windows, count: int) -> Floats:
    """Return the ends of at most about `count` moments, the earliest of any that lie close."""
    period = np.maximum(problem.work - 3 * _WIDTH, _WIDTH)
    origin = windows[EST].min()
    spacing = max((windows[LET].max() - origin) / count, _WIDTH)
    earliest = np.full(count + 2, np.inf)  # in each stretch of that spacing

    def add(times: Floats) -> None:
        np.minimum.at(earliest, ((times - origin) / spacing).astype(np.int64), times)

    add(windows[EST] + period)
    for time in earliest:
        add(time + period[(windows[EST] < time) & (time <= windows[LST] + _WIDTH)])
    times = earliest[earliest < np.inf]
    return times[np.diff(times, prepend=-np.inf) > 2 * _WIDTH]


def starts_to_try(windows: Windows, moments: Floats) -> tuple[Indices, Floats]:
    """List each task's earliest start and its starts right after a moment: none pays less."""
    task, moment = expand(*np.searchsorted(moments - _WIDTH, windows[[EST, LST]], side="right"))
    return np.append(np.arange(windows.shape[1]), task), np.append(windows[EST], moments[moment])


def choose_tolls(
    problem: Problem, windows: Windows, moments: Floats, solver: Solver
) -> tuple[Floats, Floats] | None:
    """Return cuts and tolls under which the tasks seem to pay more than the capacity is worth."""
    task, start = starts_to_try(windows, moments)
    first = np.searchsorted(moments, start, side="right")
    stop = np.searchsorted(moments, start + problem.work[task] - 2 * _WIDTH, side="right")
    builder = Builder()
    totals = builder.columns(len(moments) + 1, upper=1)  # the sum of the tolls so far
    rising = builder.rows(len(moments), lower=0)
    builder.put(rising, totals[1:], 1)
    builder.put(rising, totals[:-1], -1)
    payments = builder.columns(problem.size, upper=1, cost=-problem.min_usage)
    rows, pays = builder.rows(len(task), upper=0), stop > first
    builder.put(rows, payments[task], 1)
    builder.put(rows[pays], totals[stop[pays]], -1)
    builder.put(rows[pays], totals[first[pays]], 1)
    solution = solver.solve(builder.build())
    if (
        solution.termination is not Termination.SOLVED
        or solution.values[payments] @ problem.min_usage <= 1
    ):
        return None
    tolls = np.column_stack([np.diff(solution.values[totals]), np.zeros(len(moments))])
    return np.column_stack([moments - _WIDTH, moments]).ravel(), tolls.ravel()[:-1]
