"""Each task's cheapest way to run alone and without a pause, under prices of either sign.

A van needs 6 kWh at 2 to 5 kW, and three hours cost 1, 9 and 1. If it could pause, it would pay 6.
It cannot, so it pays 14: 5 kWh in a cheap hour, and 1 kWh in the dear one.

The task's need for work is relaxed by a Lagrange *multiplier*. Each slice then has a
best usage, and the best *span* is a maximum subarray. At the best multiplier, a span that does too
little work ties with one that does enough. If both begin in one slice and end in one slice, a mix
of them is a schedule. Otherwise the *box* of starts and ends is split between them, in a best-first
branch-and-bound. `cheapest_span_plain` finds the same payments by LPs.

The bound of `lagrangian` on a box is weaker, but it is the one that a proof can state.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, link_task

_CELLS_PER_CALL: Final = 10_000
"""A kernel cannot look at the clock, so it gets about this many slices of windows at a time."""

_BEST_FIRST_BOXES: Final = 40
"""With so many boxes the bound stands, and the search only dives on to find a span."""

_MOST_BOXES: Final = 100
_MOST_TANGENTS: Final = 40  # stopping early only weakens the bound
_CLOSE_ENOUGH: Final = 1e-9  # no multiplier can raise the bound by more than this share
_EFFORT_PER_SLICE: Final = 5  # of bounding a box

# One task's boxes are the columns of a table. The first rows are EST, LST, EET and LET.
_BOUNDS: Final = 4
_PAYMENT: Final = 4  # a bound, which is NaN until it is known
_SHARE: Final = 5  # of the second response, in the mix that does the work due
_FIRST_MULTIPLIER: Final = 6
_FIRST_START: Final = 7
_FIRST_END: Final = 8
_SECOND_MULTIPLIER: Final = 9
_SECOND_START: Final = 10
_SECOND_END: Final = 11
_TABLE_ROWS: Final = 12


class Offers(NamedTuple):
    """Slices with their prices, and what each of the user's tasks would take at them.

    The window of task `i` meets the slices ``first[i]:stop[i]``.
    """

    cuts: Floats
    prices: Floats
    first: Indices
    stop: Indices
    offset: Indices
    """Where each task begins in `amounts`."""
    amounts: Floats
    """The resource that each task takes in each slice of its window."""
    starts: Floats
    ends: Floats
    payments: Floats
    """No schedule of the task pays less, its weighted end included."""

    def plan(self) -> Plan:
        """Return a segment for each slice in which a task is on."""
        task, slice_ = expand(self.first, self.stop)
        start = np.maximum(self.cuts[slice_], self.starts[task])
        end = np.minimum(self.cuts[slice_ + 1], self.ends[task])
        is_on = end > start
        start, end = start[is_on], end[is_on]
        return Plan(task[is_on], start, end, self.amounts[is_on] / (end - start))


class _Demand(NamedTuple):
    """One task, and the slices of its window."""

    task: int
    weight: float
    most_work: float
    cuts: Floats
    prices: Floats


def cheapest_spans(
    problem: Problem, windows: Windows, goal: Goal, cuts: Floats, prices: Floats, solver: Solver
) -> Offers:
    """Let each of the user's tasks answer the prices. The cuts must cover the windows."""
    own = windows[:, problem.is_movable]
    first = (np.searchsorted(cuts, own[EST], side="right") - 1).clip(0, len(prices) - 1)
    stop = np.searchsorted(cuts, own[LET]).clip(first + 1, len(prices))
    cells = np.cumsum(stop - first)
    starts, ends, payments = np.zeros((3, len(first)))
    offset = cells - (stop - first)
    offers = Offers(cuts, prices, first, stop, offset, np.zeros(cells[-1]), starts, ends, payments)
    most_work = problem.most_work + goal.excess
    table = np.empty((_TABLE_ROWS, _MOST_BOXES))
    breaks = np.flatnonzero(np.diff(cells // _CELLS_PER_CALL)) + 1
    for tasks in np.split(np.arange(len(first)), breaks):
        solver.spend(_answer(problem, windows, tasks, goal.weight, most_work, table, offers))
    return offers


@inner_kernel
def _best_usage(
    problem: Problem, task: int, price: float, multiplier: float
) -> tuple[float, float]:
    """Return the usage that gains most while the task is on, and its rate."""
    pieces = problem.efficiency
    usage, rate = problem.min_usage[task], problem.min_rate[task]
    best_usage, best_rate = usage, rate
    for piece in range(pieces.first[task], pieces.first[task + 1]):
        usage += pieces.width[piece]
        rate += pieces.width[piece] * pieces.slope[piece]
        if multiplier * (rate - best_rate) > price * (usage - best_usage):
            best_usage, best_rate = usage, rate
    return best_usage, best_rate


@inner_kernel
def _best_response(
    problem: Problem, demand: _Demand, box: Floats, multiplier: float
) -> tuple[float, float, float, float, float]:
    """Find the span in the box that gains most at this multiplier, by Kadane's algorithm.

    Return what it pays, its work, its start and its end, and the size of the terms of its payment.
    """
    cuts, prices = demand.cuts, demand.prices
    time = start = box[EST]
    paid = work = size = 0.0
    least_loss = np.inf
    best = (0.0, 0.0, time, time, 0.0)
    slice_ = 0
    while True:
        if time <= box[LST] and paid > multiplier * work:
            start = time
            paid = work = size = 0.0
        paid_in_all = paid + demand.weight * time
        if time >= box[EET] and paid_in_all - multiplier * work < least_loss:
            least_loss = paid_in_all - multiplier * work
            best = (paid_in_all, work, start, time, size + demand.weight * abs(time))
        if time >= box[LET]:
            return best

        while slice_ + 1 < len(prices) and cuts[slice_ + 1] <= time:
            slice_ += 1
        until = box[LET]
        for bound in (cuts[slice_ + 1], box[LST], box[EET]):
            if time < bound < until:
                until = bound
        usage, rate = _best_usage(problem, demand.task, prices[slice_], multiplier)
        payment = (until - time) * prices[slice_] * usage
        paid += payment
        size += abs(payment)
        work += (until - time) * rate
        time = until


@inner_kernel
def _highest_multiplier(problem: Problem, demand: _Demand) -> float:
    """Return a multiplier well above that at which the task buys everything."""
    highest_price = ROUNDING
    for price in demand.prices:
        highest_price = max(highest_price, abs(price))
    pieces, envelope, task = problem.efficiency, problem.envelope, demand.task
    flattest_slope = envelope.slope[envelope.first[task + 1] - 1]
    if pieces.first[task + 1] > pieces.first[task]:
        flattest_slope = min(flattest_slope, pieces.slope[pieces.first[task + 1] - 1])
    return float(4 * (highest_price / flattest_slope + demand.weight))


@inner_kernel
def _bound_box(problem: Problem, demand: _Demand, box: Floats, highest_multiplier: float) -> None:
    """Write a bound on the payment into the box, with the two responses that tie at its multiplier.

    Every multiplier gives the bound ``paid + multiplier * (due - work)``. That is concave in the
    multiplier, and each best response is a tangent to it. Kelley's cutting-plane method finds the
    top: keep a tangent on each side of it, and try where they cross. The first is the one nearer to
    0.
    """
    due = problem.full_work[demand.task]
    least_work, most_work = problem.work[demand.task], demand.most_work
    best = -np.inf
    multiplier = first_paid = first_work = second_paid = second_work = 0.0
    sign = 1.0
    for attempt in range(_MOST_TANGENTS):
        paid, work, start, end, size = _best_response(problem, demand, box, multiplier)
        if attempt == 0:
            sign = 1.0 if work < least_work else -1.0
            due = min(max(work, least_work), most_work)
        rounding = ROUNDING * (size + abs(multiplier) * (due + work))
        best = max(best, paid + multiplier * (due - work) - rounding)
        is_beyond = sign * (work - due) >= 0
        if attempt == 0 or not is_beyond:
            first_paid, first_work = paid, work
            box[_FIRST_MULTIPLIER], box[_FIRST_START], box[_FIRST_END] = multiplier, start, end
        if attempt <= 1 or is_beyond:
            second_paid, second_work = paid, work
            box[_SECOND_MULTIPLIER], box[_SECOND_START], box[_SECOND_END] = multiplier, start, end

        if attempt == 0 and not is_beyond:
            multiplier = sign * highest_multiplier
            continue
        if first_work == second_work:  # the top lies at an end of the range
            break
        multiplier = (second_paid - first_paid) / (second_work - first_work)
        multiplier = sign * min(max(sign * multiplier, 0.0), highest_multiplier)
        ceiling = first_paid + multiplier * (due - first_work)
        if ceiling - best <= _CLOSE_ENOUGH * (abs(best) + abs(multiplier) * due):
            break
    box[_PAYMENT] = best
    box[_SHARE] = 0.0
    if first_work != second_work:
        missing = problem.full_work[demand.task] - first_work
        box[_SHARE] = min(max(missing / (second_work - first_work), 0.0), 1.0)


@inner_kernel
def _middle_cut(cuts: Floats, one: float, other: float) -> tuple[int, float]:
    """Return how many cuts lie strictly between two times, and the middle one."""
    low, high = min(one, other), max(one, other)
    before = within = 0
    for cut in cuts:
        if cut <= low:
            before += 1
        elif cut < high:
            within += 1
    return within, cuts[min(before + within // 2, len(cuts) - 1)]


@inner_kernel
def _split(demand: _Demand, table: Floats, box: int, new_box: int) -> bool:
    """Split the box between its two responses, unless their mix is a schedule."""
    own = table[:, box]
    cuts_in_starts, start = _middle_cut(demand.cuts, own[_FIRST_START], own[_SECOND_START])
    cuts_in_ends, end = _middle_cut(demand.cuts, own[_FIRST_END], own[_SECOND_END])
    if cuts_in_starts + cuts_in_ends == 0 or own[_PAYMENT] == np.inf:
        return False
    for row in range(_BOUNDS):
        table[row, new_box] = own[row]
    if cuts_in_ends > cuts_in_starts:
        table[LET, box] = table[EET, new_box] = end
    else:
        table[LST, box] = table[EST, new_box] = start
    table[_PAYMENT, box] = table[_PAYMENT, new_box] = np.nan
    return True


@inner_kernel
def _search_boxes(problem: Problem, demand: _Demand, table: Floats) -> tuple[float, int, int]:
    """From the first box, return a bound, the box of the span found, and the number of boxes."""
    highest_multiplier = _highest_multiplier(problem, demand)
    bound = -np.inf
    count = 1
    chosen = 0
    while True:
        parent = chosen
        for column in range(count):
            box = table[:, column]
            if np.isnan(box[_PAYMENT]):
                box[_PAYMENT] = np.inf  # which stands if the task does not fit the box
                if link_task(problem, demand.task, box):
                    _bound_box(problem, demand, box, highest_multiplier)
        for column in range(count):
            is_candidate = count <= _BEST_FIRST_BOXES or column in (parent, count - 1)
            if is_candidate and table[_PAYMENT, column] <= table[_PAYMENT, chosen]:
                chosen = column
        if count <= _BEST_FIRST_BOXES:
            bound = table[_PAYMENT, chosen]
        if count == _MOST_BOXES or not _split(demand, table, chosen, count):
            return bound, chosen, count
        count += 1


@inner_kernel
def _write_mix(problem: Problem, demand: _Demand, box: Floats, offers: Offers) -> None:
    """Write the mix of the box's two responses into the offers."""
    task, cuts, prices = demand.task, demand.cuts, demand.prices
    for share, multiplier, start, end in (
        (1 - box[_SHARE], box[_FIRST_MULTIPLIER], box[_FIRST_START], box[_FIRST_END]),
        (box[_SHARE], box[_SECOND_MULTIPLIER], box[_SECOND_START], box[_SECOND_END]),
    ):
        offers.starts[task] += share * start
        offers.ends[task] += share * end
        for slice_ in range(len(prices)):
            time_on = max(min(cuts[slice_ + 1], end) - max(cuts[slice_], start), 0.0)
            usage, _ = _best_usage(problem, task, prices[slice_], multiplier)
            offers.amounts[offers.offset[task] + slice_] += share * time_on * usage


@kernel
def _answer(
    problem: Problem,
    windows: Windows,
    tasks: Indices,
    weights: Floats,
    most_work: Floats,
    table: Floats,
    offers: Offers,
) -> int:
    """Write these tasks' offers, and return the effort."""
    effort = 0
    for task in tasks:
        first, stop = offers.first[task], offers.stop[task]
        cuts, prices = offers.cuts[first : stop + 1], offers.prices[first:stop]
        demand = _Demand(task, weights[task], most_work[task], cuts, prices)
        for row in range(_BOUNDS):
            table[row, 0] = windows[row, task]
        table[_PAYMENT, 0] = np.nan
        bound, box, count = _search_boxes(problem, demand, table)
        offers.payments[task] = bound
        if table[_PAYMENT, box] < np.inf:
            _write_mix(problem, demand, table[:, box], offers)
        effort += _EFFORT_PER_SLICE * 2 * count * len(prices)
    return effort
