"""The Lagrangian bound: at any dual prices, tasks cannot pay for more resource than there is.

Take three tasks of 2 h that each need the whole capacity, within 5 h. Charge a dual price during a
moment just before 2 h, and another just before 4 h. Wherever a task runs, it pays for one of them.
So three moments must be paid for, and only two are on sale.

With the capacity relaxed, each task seeks its least *payment* alone, by best-first
branch-and-bound. The payment is bounded on a *box* of starts and ends, as if the task could pause
outside the box's compulsory part. The cheapest box is then split, until no dual price changes
within its ranges. `lagrangian_plain` finds the same payments by LPs.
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
"""Ends the search for a box's best multiplier. Stopping early only weakens the bound."""

_CLOSE_ENOUGH: Final = 1e-9
"""That search also ends once no multiplier can raise the bound by more than this share."""

_EFFORT_PER_SLICE: Final = 4
"""The effort of bounding a box, for each slice in the task's window."""

# One task's boxes are the columns of a table. The first rows are EST, LST, EET and LET.
_BOUNDS: Final = 4
_PAYMENT: Final = 4  # NaN until it is known
_MULTIPLIER: Final = 5  # the multiplier of the task's work that proves this payment
_PARENT: Final = 6  # the box whose later part this one was
_IS_END: Final = 7  # 1 if that was split on the end, and 0 if on the start
_TIME: Final = 8  # the time at which it was split
_TABLE_ROWS: Final = 9

_NO_PARENT: Final = -1


def prices_refute(
    problem: Problem,
    windows: Windows,
    cuts: Floats,
    dual_prices: Floats,
    boxes: int,
    solver: Solver,
    idle: Floats | float = 0.0,
) -> bool:
    """Tell whether these dual prices refute the node, with at most this many boxes for each task.

    `idle` is the capacity in each slice that no schedule can use.
    """
    dual_prices = usable_duals(dual_prices)
    supply = float(dual_prices @ ((CAPACITY - idle) * np.diff(cuts)))
    demand = least_payments(problem, windows, cuts, dual_prices, boxes, solver).sum()
    return bool(demand > supply * (1 + ROUNDING))


def least_payments(
    problem: Problem,
    windows: Windows,
    cuts: Floats,
    dual_prices: Floats,
    boxes: int,
    solver: Solver,
) -> Floats:
    """Return a lower bound on what each task pays. Outside the `cuts`, the resource is free."""
    cuts, dual_prices = _merge_slices(cuts, dual_prices)
    first, stop = _slices_in_windows(windows, cuts)
    table = np.empty((_TABLE_ROWS, boxes))
    payments = np.empty(problem.size)
    calls = math.ceil(problem.size / _TASKS_PER_CALL)
    for tasks in np.array_split(np.arange(problem.size), calls):
        effort = _find_payments(
            problem, windows, tasks, first, stop, cuts, dual_prices, table, payments
        )
        solver.spend(effort)
    return payments


def payment_trees(
    problem: Problem, windows: Windows, cuts: Floats, dual_prices: Floats, boxes: int
) -> tuple[Floats, list[Any]]:
    """Return the same bounds, and the tree of boxes that proves each.

    A tree is a multiplier, or ``[is_end, time, earlier, later]`` with two trees for its parts.
    """
    cuts, dual_prices = _merge_slices(cuts, dual_prices)
    first, stop = _slices_in_windows(windows, cuts)
    table = np.empty((_TABLE_ROWS, boxes))
    payments = np.empty(problem.size)
    trees = []
    for task in range(problem.size):
        table[_PARENT] = _NO_PARENT
        only_this = np.array([task])
        _find_payments(problem, windows, only_this, first, stop, cuts, dual_prices, table, payments)
        trees.append(_as_tree(table))
    return payments, trees


def _as_tree(table: Floats) -> Any:
    """Undo the splits from the last to the first, which gathers all boxes in the first."""
    trees: list[Any] = table[_MULTIPLIER].tolist()
    split_off = np.flatnonzero(table[_PARENT] != _NO_PARENT)
    for box in reversed(split_off):
        parent = int(table[_PARENT, box])
        is_end, time = table[[_IS_END, _TIME], box].tolist()
        trees[parent] = [is_end, time, trees[parent], trees[box]]
    return trees[0]


def _merge_slices(cuts: Floats, dual_prices: Floats) -> tuple[Floats, Floats]:
    """Return the same dual prices for all time, with cuts only where the dual price changes.

    >>> [part.tolist() for part in _merge_slices(np.arange(4.0), np.array([5.0, 5, 0]))]
    [[-inf, 0.0, 2.0, inf], [0.0, 5.0, 0.0]]
    """
    padded = np.concatenate([[0], dual_prices, [0]])
    changes = np.flatnonzero(np.diff(padded))
    merged_cuts = np.concatenate([[-np.inf], cuts[changes], [np.inf]])
    merged_prices = np.append(0.0, padded[changes + 1])
    return merged_cuts, merged_prices


def _slices_in_windows(windows: Windows, cuts: Floats) -> tuple[Indices, Indices]:
    """The window of task `i` meets the slices ``first[i]:stop[i]``, and always at least one."""
    first = np.searchsorted(cuts, windows[EST], side="right") - 1
    stop = np.maximum(np.searchsorted(cuts, windows[LET]), first + 1)
    return first, stop


@inner_kernel
def _best_response(
    problem: Problem, task: int, box: Floats, cuts: Floats, dual_prices: Floats, multiplier: float
) -> tuple[float, float]:
    """Let the task buy whatever is worth its price. Return what it pays, and the work it does."""
    pieces = problem.efficiency
    paid = work = 0.0
    for slice_ in range(len(dual_prices)):
        start, end = cuts[slice_], cuts[slice_ + 1]
        dual_price = dual_prices[slice_]
        usage, rate = problem.min_usage[task], problem.min_rate[task]
        for piece in range(pieces.first[task], pieces.first[task + 1]):
            if multiplier * pieces.slope[piece] >= dual_price:
                usage += pieces.width[piece]
                rate += pieces.width[piece] * pieces.slope[piece]
        if multiplier * rate >= dual_price * usage:  # on for as long as it may be
            time_on = min(end, box[LET]) - max(start, box[EST])
        else:  # on only where it must be
            time_on = min(end, box[EET]) - max(start, box[LST])
        time_on = max(time_on, 0.0)
        paid += time_on * dual_price * usage
        work += time_on * rate
    return paid, work


@inner_kernel
def _bound_box(problem: Problem, task: int, box: Floats, cuts: Floats, dual_prices: Floats) -> None:
    """Write a bound on the payment into the box, with the multiplier that gives it.

    Every multiplier gives the bound ``paid + multiplier * (due - work)``. That is concave in the
    multiplier, and each best response is a tangent to it. Kelley's cutting-plane method finds the
    top: keep one tangent that does too little work and one that does enough, and try where they
    cross.
    """
    due = problem.work[task]
    highest_price = 0.0
    for dual_price in dual_prices:
        highest_price = max(highest_price, dual_price)
    last_piece = problem.envelope.first[task + 1] - 1
    flattest_slope = problem.envelope.slope[last_piece]
    highest_multiplier = (
        2 * highest_price / flattest_slope
    )  # well above where the task buys everything

    multiplier = highest_multiplier
    best = low_paid = low_work = high_paid = high_work = 0.0
    for attempt in range(_MOST_TANGENTS):
        paid, work = _best_response(problem, task, box, cuts, dual_prices, multiplier)
        bound = paid + multiplier * (due - work) - ROUNDING * (paid + multiplier * (due + work))
        if bound > best:
            best = bound
            box[_MULTIPLIER] = multiplier
        if work >= due:
            high_paid, high_work = paid, work
        else:
            low_paid, low_work = paid, work

        # The first two attempts are the ends of the range, where the top may lie.
        if attempt == 0:
            if work < due:
                break
            multiplier = 0.0
        elif attempt == 1 and work >= due:
            break
        else:
            multiplier = min((high_paid - low_paid) / (high_work - low_work), highest_multiplier)
            ceiling = low_paid + multiplier * (due - low_work)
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
    all_prices: Floats,
    table: Floats,
    payments: Floats,
) -> int:
    """Write these tasks' payments, and return the effort. The table keeps the last one's boxes."""
    most_boxes = table.shape[1]
    effort = 0
    for task in tasks:
        cuts = all_cuts[first[task] : stop[task] + 1]
        dual_prices = all_prices[first[task] : stop[task]]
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
                    box[_MULTIPLIER] = 0.0
                    if link_task(problem, task, box):
                        _bound_box(problem, task, box, cuts, dual_prices)
                    effort += _EFFORT_PER_SLICE * len(dual_prices)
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
