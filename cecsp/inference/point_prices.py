"""Dual prices on single moments, for the Lagrangian bound. They count the tasks that fit in a row.

A task holds at least its minimum usage for at least its shortest duration, so it pays for every
priced moment in such a stretch. The moments that matter lie just before the times at which tasks
would end if they ran back to back. An LP picks the dual prices under which the tasks pay most.

This only proposes dual prices. `lagrangian` has an example, and decides whether they refute the
node. A moment is given by its end.
"""

from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EST, LET, LST, Windows

_WIDTH: Final = 1e-6
"""How long a moment lasts, as a share of the mean work."""

_PAYING_INSET: Final = 2 * _WIDTH
"""The LP lets a task pay only for the moments that end this long before the task can."""

_MOMENT_INSET: Final = 3 * _WIDTH
"""A moment ends this long before a task would. That is more than the above, so the task pays."""

_LEAST_DISTANCE: Final = 2 * _WIDTH
"""Between the ends of two moments, so that they neither overlap nor touch."""


def choose_moments(problem: Problem, windows: Windows, count: int) -> Floats:
    """Return at most about `count` moments: the earliest in each of so many equal stretches."""
    durations = np.maximum(problem.work - _MOMENT_INSET, _WIDTH)
    origin = windows[EST].min()
    stretch_length = max((windows[LET].max() - origin) / count, _WIDTH)
    earliest = np.full(count + 2, np.inf)  # the last moments may lie just beyond the horizon

    def offer(times: Floats) -> None:
        stretches = ((times - origin) / stretch_length).astype(np.int64)
        np.minimum.at(earliest, stretches, times)

    offer(windows[EST] + durations)
    for time in earliest:  # each offer may fill stretches that this loop has yet to reach
        may_start = (windows[EST] < time) & (time <= windows[LST] + _WIDTH)
        offer(time + durations[may_start])
    moments = earliest[earliest < np.inf]
    return moments[np.diff(moments, prepend=-np.inf) > _LEAST_DISTANCE]


def starts_to_try(windows: Windows, moments: Floats) -> tuple[Indices, Floats]:
    """List each task's earliest start and its starts right after a moment: none pays less.

    Return the tasks and the starts, as two arrays.
    """
    first, stop = np.searchsorted(moments - _WIDTH, windows[[EST, LST]], side="right")
    task, moment = expand(first, stop)
    every_task = np.arange(windows.shape[1])
    return np.append(every_task, task), np.append(windows[EST], moments[moment])


def choose_prices(
    problem: Problem, windows: Windows, moments: Floats, solver: Solver
) -> tuple[Floats, Floats] | None:
    """Return cuts and dual prices under which the tasks seem to pay for more than the capacity."""
    moment_prices = _dearest_prices(problem, windows, moments, solver)
    if moment_prices is None:
        return None
    cuts = np.column_stack([moments - _WIDTH, moments]).ravel()
    dual_prices = np.zeros_like(cuts[1:])
    dual_prices[::2] = moment_prices  # every other slice is a moment
    return cuts, dual_prices


def _dearest_prices(
    problem: Problem, windows: Windows, moments: Floats, solver: Solver
) -> Floats | None:
    """Share out a dual price of 1 so that the tasks pay most. None unless they pay more than 1."""
    task, start = starts_to_try(windows, moments)
    # From each start, its task pays for the moments first:stop.
    first = np.searchsorted(moments, start, side="right")
    stop = np.searchsorted(moments, start + problem.work[task] - _PAYING_INSET, side="right")
    pays = stop > first

    # The columns are prefix sums of the dual prices, so that no row has more than three entries.
    builder = Builder()
    price_sums = builder.columns(len(moments) + 1, upper=1)
    rising = builder.rows(len(moments), lower=0)
    builder.put(rising, price_sums[1:], 1)
    builder.put(rising, price_sums[:-1], -1)

    # Per unit of usage, a task pays no more than it would from any one start.
    payments = builder.columns(problem.size, upper=1, cost=-problem.min_usage)
    limits = builder.rows(len(task), upper=0)
    builder.put(limits, payments[task], 1)
    builder.put(limits[pays], price_sums[stop[pays]], -1)
    builder.put(limits[pays], price_sums[first[pays]], 1)

    solution = solver.solve(builder.build())
    if solution.termination is not Termination.SOLVED:
        return None
    if solution.values[payments] @ problem.min_usage <= 1:
        return None
    return np.diff(solution.values[price_sums])
