"""The Lagrangian bound: under any tolls on the resource, tasks cannot pay for more than there is.

Take three tasks of 2 h that each need the whole capacity, within 5 h. Charge a toll during a
moment just before 2 h, and another just before 4 h. Wherever a task runs, it pays for one of them.
So three moments must be paid for, and only two are on sale.

With the capacity relaxed, each task seeks its least *payment* alone, by best-first
branch-and-bound. The payment is bounded on a *box* of starts and ends, as if the task could pause
outside the box's compulsory part. The cheapest box is then split, until no toll changes within its
ranges. `lagrangian_plain` finds the same payments by LPs.
"""

import math
from typing import Any, Final

import numpy as np

from cecsp.inference.reduced_costs import usable_duals
from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, link_task

_TASKS_PER_CALL: Final = 100
"""How many tasks' payments are found between two looks at the clock."""

_MOST_TANGENTS: Final = 30
"""Ends the search for a box's best worth. Stopping early only weakens the bound."""

_CLOSE_ENOUGH: Final = 1e-9
"""That search also ends once no worth can raise the bound by more than this share."""

_EFFORT_PER_SLICE: Final = 4
"""The effort of bounding a box, for each slice in the task's window."""

# One task's boxes are the columns of a table. The first rows are EST, LST, EET and LET.
_BOUNDS: Final = 4
_PAYMENT: Final = 4  # NaN until it is known
_WORTH: Final = 5  # the worth of the task's work that proves this payment
_PARENT: Final = 6  # the box whose later part this one was
_IS_END: Final = 7  # 1 if that was split on the end, and 0 if on the start
_TIME: Final = 8  # the time at which it was split
_TABLE_ROWS: Final = 9

_NO_PARENT: Final = -1


def tolls_refute(
    problem: Problem,
    windows: Windows,
    cuts: Floats,
    tolls: Floats,
    boxes: int,
    solver: Solver,
    idle: Floats | float = 0.0,
) -> bool:
    """Tell whether these tolls refute the node, with at most this many boxes for each task.

    `idle` is the capacity in each slice that no schedule can use.
    """
    tolls = usable_duals(tolls)
    supply = float(tolls @ ((CAPACITY - idle) * np.diff(cuts)))
    demand = least_payments(problem, windows, cuts, tolls, boxes, solver).sum()
    return bool(demand > supply * (1 + ROUNDING))


def least_payments(
    problem: Problem, windows: Windows, cuts: Floats, tolls: Floats, boxes: int, solver: Solver
) -> Floats:
    """Return a lower bound on what each task pays. `tolls` hold between the `cuts`, else 0."""
    cuts, tolls = _merge_slices(cuts, tolls)
    first, stop = _slices_in_windows(windows, cuts)
    table = np.empty((_TABLE_ROWS, boxes))
    payments = np.empty(problem.size)
    calls = math.ceil(problem.size / _TASKS_PER_CALL)
    for tasks in np.array_split(np.arange(problem.size), calls):
        effort = _find_payments(problem, windows, tasks, first, stop, cuts, tolls, table, payments)
        solver.spend(effort)
    return payments


def payment_trees(
    problem: Problem, windows: Windows, cuts: Floats, tolls: Floats, boxes: int
) -> tuple[Floats, list[Any]]:
    """Return the same bounds, and the tree of boxes that proves each.

    A tree is a worth, or ``[is_end, time, earlier, later]`` with two trees for its parts.
    """
    cuts, tolls = _merge_slices(cuts, tolls)
    first, stop = _slices_in_windows(windows, cuts)
    table = np.empty((_TABLE_ROWS, boxes))
    payments = np.empty(problem.size)
    trees = []
    for task in range(problem.size):
        table[_PARENT] = _NO_PARENT
        only_this = np.array([task])
        _find_payments(problem, windows, only_this, first, stop, cuts, tolls, table, payments)
        trees.append(_as_tree(table))
    return payments, trees


def _as_tree(table: Floats) -> Any:
    """Undo the splits from the last to the first, which gathers all boxes in the first."""
    trees: list[Any] = table[_WORTH].tolist()
    split_off = np.flatnonzero(table[_PARENT] != _NO_PARENT)
    for box in reversed(split_off):
        parent = int(table[_PARENT, box])
        is_end, time = table[[_IS_END, _TIME], box].tolist()
        trees[parent] = [is_end, time, trees[parent], trees[box]]
    return trees[0]


def _merge_slices(cuts: Floats, tolls: Floats) -> tuple[Floats, Floats]:
    """Return the same tolls for all time, with cuts only where the toll changes.

    >>> [part.tolist() for part in _merge_slices(np.arange(4.0), np.array([5.0, 5, 0]))]
    [[-inf, 0.0, 2.0, inf], [0.0, 5.0, 0.0]]
    """
    padded = np.concatenate([[0], tolls, [0]])
    changes = np.flatnonzero(np.diff(padded))
    merged_cuts = np.concatenate([[-np.inf], cuts[changes], [np.inf]])
    merged_tolls = np.append(0.0, padded[changes + 1])
    return merged_cuts, merged_tolls


def _slices_in_windows(windows: Windows, cuts: Floats) -> tuple[Indices, Indices]:
    """The window of task `i` meets the slices ``first[i]:stop[i]``, and always at least one."""
    first = np.searchsorted(cuts, windows[EST], side="right") - 1
    stop = np.maximum(np.searchsorted(cuts, windows[LET]), first + 1)
    return first, stop


@inner_kernel
def _best_response(
    problem: Problem, task: int, box: Floats, cuts: Floats, tolls: Floats, worth: float
) -> tuple[float, float]:
    """Let the task buy whatever is worth its toll. Return what it pays, and the work it does."""
    pieces = problem.efficiency
    paid = work = 0.0
    for slice_ in range(len(tolls)):
        start, end = cuts[slice_], cuts[slice_ + 1]
        toll = tolls[slice_]
        usage, rate = problem.min_usage[task], problem.min_rate[task]
        for piece in range(pieces.first[task], pieces.first[task + 1]):
            if worth * pieces.slope[piece] >= toll:
                usage += pieces.width[piece]
                rate += pieces.width[piece] * pieces.slope[piece]
        if worth * rate >= toll * usage:  # on for as long as it may be
            time_on = min(end, box[LET]) - max(start, box[EST])
        else:  # on only where it must be
            time_on = min(end, box[EET]) - max(start, box[LST])
        time_on = max(time_on, 0.0)
        paid += time_on * toll * usage
        work += time_on * rate
    return paid, work


@inner_kernel
def _bound_box(problem: Problem, task: int, box: Floats, cuts: Floats, tolls: Floats) -> None:
    """Write a bound on the payment into the box, with the worth that gives it.

    Every worth gives the bound ``paid + worth * (due - work)``. That is concave in the worth, and
    each best response is a tangent to it. Kelley's cutting-plane method finds the top: keep one
    tangent that does too little work and one that does enough, and try where they cross.
    """
    due = problem.work[task]
    highest_toll = 0.0
    for toll in tolls:
        highest_toll = max(highest_toll, toll)
    last_piece = problem.envelope.first[task + 1] - 1
    flattest_slope = problem.envelope.slope[last_piece]
    highest_worth = 2 * highest_toll / flattest_slope  # well above where the task buys everything

    worth = highest_worth
    best = low_paid = low_work = high_paid = high_work = 0.0
    for attempt in range(_MOST_TANGENTS):
        paid, work = _best_response(problem, task, box, cuts, tolls, worth)
        bound = paid + worth * (due - work) - ROUNDING * (paid + worth * (due + work))
        if bound > best:
            best = bound
            box[_WORTH] = worth
        if work >= due:
            high_paid, high_work = paid, work
        else:
            low_paid, low_work = paid, work

        # The first two attempts are the ends of the range, where the top may lie.
        if attempt == 0:
            if work < due:
                break
            worth = 0.0
        elif attempt == 1 and work >= due:
            break
        else:
            worth = min((high_paid - low_paid) / (high_work - low_work), highest_worth)
            ceiling = low_paid + worth * (due - low_work)
            if ceiling <= best * (1 + _CLOSE_ENOUGH):
                break
    box[_PAYMENT] = best


@inner_kernel
def _middle_cut(cuts: Floats, low: float, high: float) -> tuple[int, float]:
    """Return how many cuts lie strictly within the range, and the middle one."""
    before = within = 0
    for cut in cuts:
        if cut <= low:
            before += 1
        if low < cut < high:
            within += 1
    middle = min(before + within // 2, len(cuts) - 1)
    return within, cuts[middle]


@inner_kernel
def _split_box(table: Floats, box: int, new_box: int, is_end: bool, time: float) -> None:
    """Leave the earlier part in the box, and move the later part to the new one."""
    for row in range(_BOUNDS):
        table[row, new_box] = table[row, box]
    if is_end:
        table[LET, box] = table[EET, new_box] = time
    else:
        table[LST, box] = table[EST, new_box] = time
    table[_PAYMENT, box] = table[_PAYMENT, new_box] = np.nan
    table[_PARENT, new_box] = box
    table[_IS_END, new_box] = is_end
    table[_TIME, new_box] = time


@kernel
def _find_payments(
    problem: Problem,
    windows: Windows,
    tasks: Indices,
    first: Indices,
    stop: Indices,
    all_cuts: Floats,
    all_tolls: Floats,
    table: Floats,
    payments: Floats,
) -> int:
    """Write these tasks' payments, and return the effort. The table keeps the last one's boxes."""
    most_boxes = table.shape[1]
    effort = 0
    for task in tasks:
        cuts = all_cuts[first[task] : stop[task] + 1]
        tolls = all_tolls[first[task] : stop[task]]
        for row in range(_BOUNDS):
            table[row, 0] = windows[row, task]
        table[_PAYMENT, 0] = np.nan
        count = 1
        while True:
            cheapest = 0
            for column in range(count):
                box = table[:, column]
                if np.isnan(box[_PAYMENT]):
                    box[_PAYMENT] = np.inf  # which stands if the task does not fit the box
                    box[_WORTH] = 0.0
                    if link_task(problem, task, box):
                        _bound_box(problem, task, box, cuts, tolls)
                    effort += _EFFORT_PER_SLICE * len(tolls)
                if box[_PAYMENT] <= table[_PAYMENT, cheapest]:
                    cheapest = column

            box = table[:, cheapest]
            cuts_in_starts, middle_start = _middle_cut(cuts, box[EST], box[LST])
            cuts_in_ends, middle_end = _middle_cut(cuts, box[EET], box[LET])
            is_exact = cuts_in_starts + cuts_in_ends == 0 or box[_PAYMENT] == np.inf
            if is_exact or count == most_boxes:
                payments[task] = box[_PAYMENT]
                break
            is_end = cuts_in_ends > cuts_in_starts
            time = middle_end if is_end else middle_start
            _split_box(table, cheapest, count, is_end, time)
            count += 1
    return effort
