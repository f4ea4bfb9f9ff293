"""The toll bound: under any tolls on the resource, the tasks cannot pay for more than there is.

Take three tasks of 2 h that each need the whole capacity, within 5 h. Charge a toll during a
moment just before 2 h, and another just before 4 h. Wherever a task runs, it pays for one of them.
So three moments' worth must be paid, and only two are on sale.

A task's least payment is bounded on a *box* of starts and ends, as if it could pause outside the
box's compulsory part. The cheapest box is then split, until no toll changes within its ranges.
"""

from typing import Any, Final

import numpy as np

from cecsp.inference.reduced_costs import usable
from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, link_task

_TASKS_PER_CALL: Final = 100
_MOST_TANGENTS: Final = 30
_PAYMENT, _WORTH, _PARENT, _IS_END, _TIME, _ROWS = range(4, 10)
"""The rows of a box, after its four bounds. The last three tell how it was split off."""


def least_payments(
    problem: Problem, windows: Windows, cuts: Floats, tolls: Floats, boxes: int, solver: Solver
) -> Floats:
    """Return a lower bound on what each task pays. `tolls` hold between the `cuts`, else 0."""
    steps = _as_steps(windows, cuts, tolls)
    payments, room = np.empty(problem.size), np.empty((_ROWS, boxes))
    for tasks in np.array_split(np.arange(problem.size), -(-problem.size // _TASKS_PER_CALL)):
        solver.spend(_pay(problem, windows, tasks, *steps, room, payments))
    return payments


def payment_trees(
    problem: Problem, windows: Windows, cuts: Floats, tolls: Floats, boxes: int
) -> tuple[Floats, list[Any]]:
    """Return the same bounds, and for each a worth, or ``[is_end, time, earlier, later]``."""
    steps = _as_steps(windows, cuts, tolls)
    payments, room, trees = np.empty(problem.size), np.empty((_ROWS, boxes)), []
    for task in range(problem.size):
        room[_PARENT] = -1
        _pay(problem, windows, np.array([task]), *steps, room, payments)
        parts: list[Any] = room[_WORTH].tolist()
        for box in np.flatnonzero(room[_PARENT, 1:] >= 0)[::-1] + 1:
            parent, is_end, time = room[_PARENT:, box].tolist()
            parts[int(parent)] = [is_end, time, parts[int(parent)], parts[box]]
        trees.append(parts[0])
    return payments, trees


def _as_steps(
    windows: Windows, cuts: Floats, tolls: Floats
) -> tuple[Indices, Indices, Floats, Floats]:
    """Return the range of slices in each window, with cuts only where the toll changes."""
    tolls = np.concatenate([[0], tolls, [0]])
    changes = np.flatnonzero(np.diff(tolls))
    cuts = np.concatenate([[-np.inf], cuts[changes], [np.inf]])
    first = np.searchsorted(cuts, windows[EST], side="right") - 1
    stop = np.maximum(np.searchsorted(cuts, windows[LET]), first + 1)
    return first, stop, cuts, np.append(0.0, tolls[changes + 1])


def tolls_refute(
    problem: Problem, windows: Windows, cuts: Floats, tolls: Floats, boxes: int, solver: Solver
) -> bool:
    """Tell whether these tolls refute the node, with at most this many boxes for each task."""
    tolls = usable(tolls)
    supply = CAPACITY * float(tolls @ np.diff(cuts))
    demand = least_payments(problem, windows, cuts, tolls, boxes, solver).sum()
    return bool(demand > supply * (1 + ROUNDING))


@inner_kernel
def _tangent(
    problem: Problem, task: int, box: Floats, cuts: Floats, tolls: Floats, worth: float
) -> tuple[float, float]:
    """Let the task buy whatever pays at this worth of its work. Return the cost, and the work."""
    pieces, cost, work = problem.efficiency, 0.0, 0.0
    for where in range(len(tolls)):
        start, end, toll = cuts[where], cuts[where + 1], tolls[where]
        usage, rate = problem.min_usage[task], problem.min_rate[task]
        for piece in range(pieces.first[task], pieces.first[task + 1]):
            if worth * pieces.slope[piece] >= toll:
                usage += pieces.width[piece]
                rate += pieces.width[piece] * pieces.slope[piece]
        if worth * rate >= toll * usage:
            time = min(end, box[LET]) - max(start, box[EST])
        else:
            time = min(end, box[EET]) - max(start, box[LST])
        cost, work = cost + max(time, 0.0) * toll * usage, work + max(time, 0.0) * rate
    return cost, work


@inner_kernel
def _bound(problem: Problem, task: int, box: Floats, cuts: Floats, tolls: Floats) -> None:
    """Every worth gives a bound, and they form a concave function: cross tangents to its top."""
    due, pieces = problem.work[task], problem.envelope
    dearest = 0.0
    for toll in tolls:
        dearest = max(dearest, toll)
    worth = highest = 2 * dearest / pieces.slope[pieces.first[task + 1] - 1]
    best = low_cost = low_work = high_cost = high_work = 0.0
    for attempt in range(_MOST_TANGENTS):
        cost, work = _tangent(problem, task, box, cuts, tolls, worth)
        bound = cost + worth * (due - work) - ROUNDING * (cost + worth * (due + work))
        if bound > best:
            best, box[_WORTH] = bound, worth
        if work >= due:
            high_cost, high_work = cost, work
        else:
            low_cost, low_work = cost, work
        if (work < due and attempt == 0) or (work >= due and attempt == 1):
            break
        worth = min((high_cost - low_cost) / (high_work - low_work), highest) if attempt else 0.0
        if attempt and low_cost + worth * (due - low_work) <= best * (1 + 1e-9):
            break
    box[_PAYMENT] = best


@inner_kernel
def _middle_cut(cuts: Floats, low: float, high: float) -> tuple[int, float]:
    """Return how many cuts lie strictly within the range, and the middle one."""
    first = count = 0
    for cut in cuts:
        first, count = first + (cut <= low), count + (low < cut < high)
    return count, cuts[min(first + count // 2, len(cuts) - 1)]


@kernel
def _pay(
    problem: Problem,
    windows: Windows,
    tasks: Indices,
    first: Indices,
    stop: Indices,
    all_cuts: Floats,
    all_tolls: Floats,
    boxes: Floats,
    payments: Floats,
) -> int:
    """A box is a column. Its payment is NaN until it is known."""
    effort = 0
    for task in tasks:
        cuts, tolls = all_cuts[first[task] : stop[task] + 1], all_tolls[first[task] : stop[task]]
        for row in range(4):
            boxes[row, 0] = windows[row, task]
        boxes[_PAYMENT, 0], count = np.nan, 1
        while True:
            cheapest = 0
            for column in range(count):
                box = boxes[:, column]
                if np.isnan(box[_PAYMENT]):
                    box[_PAYMENT], box[_WORTH] = np.inf, 0.0
                    if link_task(problem, task, box):
                        _bound(problem, task, box, cuts, tolls)
                    effort += 4 * len(tolls)
                cheapest = column if box[_PAYMENT] <= boxes[_PAYMENT, cheapest] else cheapest
            box = boxes[:, cheapest]
            in_start, start = _middle_cut(cuts, box[EST], box[LST])
            in_end, end = _middle_cut(cuts, box[EET], box[LET])
            if count == boxes.shape[1] or in_start + in_end == 0 or box[_PAYMENT] == np.inf:
                payments[task] = box[_PAYMENT]
                break
            box[_PAYMENT] = np.nan
            for row in range(_WORTH):
                boxes[row, count] = box[row]
            if in_start >= in_end:
                box[LST] = boxes[EST, count] = start
            else:
                box[LET] = boxes[EET, count] = end
            boxes[_PARENT, count], boxes[_IS_END, count] = cheapest, in_start < in_end
            boxes[_TIME, count] = end if in_start < in_end else start
            count += 1
    return effort
