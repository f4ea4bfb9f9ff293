"""The inner loop of resource levelling, compiled: putting one task back where the load is lowest.

A slice's *level* is its dual price plus the load of the other tasks. A usage `u` in it *costs*
``length * u * (level + u / 2)``, which is what it adds to the sum that levelling minimises.

The task's need for work is relaxed by a Lagrange *multiplier*. In each slice the best
usage is then where ``multiplier * slope == level + u``, as in water-filling. For example, with a
slope of 1 and a multiplier of 0.7, slices at the levels 0.2 and 0.5 get the usages 0.5 and 0.2. The
best *span* is the run of slices that gains most, a maximum subarray. A higher multiplier gives more
work, so bisection finds the multiplier at which the task is served.

The span jumps as the multiplier rises, and a rigid task never gets the right one. So a few spans
are fitted and compared: the old one, a sliding window, and those on both sides of the jump.

A *place* is a slice, counted from the first in the task's window. A span is ``first:stop``.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem

# The rows of the scratch array. Its columns are places.
_LENGTH: Final = 0
_TIME: Final = 1  # the part of the length in the window: only it gives work, but all is loaded
_LEVEL: Final = 2
_USAGE: Final = 3
_LOW_USAGE: Final = 4  # at a multiplier that gives too little work
_ROWS: Final = 5

# The spans that are tried, in this order.
_OLD_SPAN: Final = 0
_SLIDING_SPAN: Final = 1
_SPAN_BELOW_JUMP: Final = 2
_SPAN_ABOVE_JUMP: Final = 3

_PRECISION: Final = 0.05
"""Of the multiplier, as a share of what moves the usage through its range. A finer one levels
better, and takes more tries."""

_STEP_GROWTH: Final = 4
"""Until the multiplier is bracketed, each step away from the guess is this many times the last."""

_MOST_TRIES: Final = 60
"""Ends a bisection in which no multiplier gives enough work."""

# Effort is counted in ticks: about the time to look at one place.
_TICKS_PER_EFFORT: Final = 2
_PIECES_PER_TICK: Final = 4  # a place takes one more tick for this many pieces of a curve
_PASSES_PER_FIT: Final = 3  # over the span, beside those of the bisection


def slices_of_windows(problem: Problem, cuts: Floats) -> tuple[Indices, Indices]:
    """Return the slices ``first:stop`` that each window touches. It gets at least one."""
    first = (np.searchsorted(cuts, problem.release, side="right") - 1).clip(0, len(cuts) - 2)
    return first, np.maximum(np.searchsorted(cuts, problem.deadline), first + 1)


class Placements(NamedTuple):
    """The slices, and each task's usage in the slices ``first:stop`` of its window."""

    cuts: Floats
    load: Floats
    dual_price: Floats
    first: Indices
    stop: Indices
    offset: Indices
    """Where each task begins in `usage`."""
    usage: Floats
    span: Indices
    """The slices in which each task is on, counted from its `first`."""
    multiplier: Floats
    """Each task's latest multiplier, from which its next bisection starts."""

    @classmethod
    def empty(cls, problem: Problem, cuts: Floats) -> "Placements":
        """Return a table with no task on."""
        slices = len(cuts) - 1
        first, stop = slices_of_windows(problem, cuts)
        places = stop - first
        return cls(
            cuts=cuts,
            load=np.zeros(slices),
            dual_price=np.zeros(slices),
            first=first,
            stop=stop,
            offset=np.cumsum(places) - places,
            usage=np.zeros(places.sum()),
            span=np.zeros((problem.size, 2), dtype=np.int64),
            multiplier=problem.resource_per_work / 2,  # fills a slice to half the capacity
        )

    def scratch(self) -> Floats:
        """Return the working room that `sweep` needs."""
        return np.empty((_ROWS, (self.stop - self.first).max()))


@inner_kernel
def _respond(
    problem: Problem,
    task: int,
    multiplier: float,
    first: int,
    stop: int,
    may_trim: bool,
    rows: Floats,
) -> tuple[float, int, int]:
    """Write the best usages at this multiplier, and return the work and the span.

    If `may_trim`, the span is the part of ``first:stop`` that gains most, by Kadane's algorithm.
    """
    pieces = problem.efficiency
    begin = first
    work = gain = 0.0
    best_gain = -np.inf
    best = (0.0, first, stop)
    for place in range(first, stop):
        level = rows[_LEVEL, place]
        usage, rate = problem.min_usage[task], problem.min_rate[task]
        for piece in range(pieces.first[task], pieces.first[task + 1]):
            wanted = multiplier * pieces.slope[piece] - level - usage
            more = min(max(wanted, 0.0), pieces.width[piece])
            usage += more
            rate += more * pieces.slope[piece]
        rows[_USAGE, place] = usage
        if may_trim and gain < 0:
            begin = place
            work = gain = 0.0
        work += rate * rows[_TIME, place]
        cost = rows[_LENGTH, place] * usage * (level + usage / 2)
        gain += multiplier * rate * rows[_TIME, place] - cost
        if gain > best_gain or not may_trim:
            best_gain = gain
            best = (work, begin, place + 1)
    return best


@inner_kernel
def _bisect(
    problem: Problem, task: int, guess: float, first: int, stop: int, may_trim: bool, rows: Floats
) -> tuple[float, float, int]:
    """Return two close multipliers, for too little work and for enough, and the tries made."""
    due = problem.full_work[task]
    steepest = problem.envelope.slope[problem.envelope.first[task]]
    tolerance = _PRECISION * problem.top_usage[task] / steepest
    low, high = -np.inf, np.inf
    step = tolerance
    tries = 0
    while high - low > tolerance and tries < _MOST_TRIES:
        work, _, _ = _respond(problem, task, guess, first, stop, may_trim, rows)
        if work >= due:
            high = guess
        else:
            low = guess
        middle = (low + high) / 2  # infinite until the multiplier is bracketed
        guess = min(max(middle, guess - step), guess + step)
        step *= _STEP_GROWTH
        tries += 1
    return low, high, tries


@inner_kernel
def _slide(rows: Floats, places: int, duration: float) -> tuple[int, int]:
    """Return the span of at least this duration that lies lowest, or else the whole window."""
    first = 0
    time = area = 0.0
    least_area = np.inf
    best = (0, places)
    for last in range(places):
        time += rows[_TIME, last]
        area += rows[_LENGTH, last] * rows[_LEVEL, last]
        while first < last and time - rows[_TIME, first] >= duration:
            time -= rows[_TIME, first]
            area -= rows[_LENGTH, first] * rows[_LEVEL, first]
            first += 1
        if time >= duration and area < least_area:
            least_area = area
            best = (first, last + 1)
    return best


@inner_kernel
def _fit(
    problem: Problem, task: int, multiplier: float, first: int, stop: int, rows: Floats
) -> tuple[float, float, int]:
    """Write the usages that serve the task in this span, searching from this multiplier.

    Return their cost (infinite if the span is too short), the multiplier and the passes made.
    """
    due = problem.full_work[task]
    time = 0.0
    for place in range(first, stop):
        time += rows[_TIME, place]
    if time < problem.work[task]:
        return np.inf, multiplier, 0

    tries = 0
    needs_top_usage = time <= due
    if needs_top_usage or time * problem.min_rate[task] >= due:
        constant = problem.top_usage[task] if needs_top_usage else problem.min_usage[task]
        for place in range(first, stop):
            rows[_USAGE, place] = constant
    else:
        low, multiplier, tries = _bisect(problem, task, multiplier, first, stop, False, rows)
        low_work, _, _ = _respond(problem, task, low, first, stop, False, rows)
        for place in range(first, stop):
            rows[_LOW_USAGE, place] = rows[_USAGE, place]
        high_work, _, _ = _respond(problem, task, multiplier, first, stop, False, rows)
        share = (due - low_work) / (high_work - low_work) if high_work > due > low_work else 1.0
        for place in range(first, stop):  # by concavity, the blend does no less work than is due
            rows[_USAGE, place] += (1 - share) * (rows[_LOW_USAGE, place] - rows[_USAGE, place])

    cost = 0.0
    for place in range(first, stop):
        usage = rows[_USAGE, place]
        cost += rows[_LENGTH, place] * usage * (rows[_LEVEL, place] + usage / 2)
    return cost, multiplier, tries + _PASSES_PER_FIT


@inner_kernel
def _choose_usages(
    problem: Problem, table: Placements, task: int, luck: float, rows: Floats
) -> int:
    """Give the task the cheapest of a few spans, with usages and multiplier. Return the ticks."""
    places = table.stop[task] - table.first[task]
    usage, span = table.usage[table.offset[task] :], table.span[task]
    pieces = problem.envelope.first[task + 1] - problem.envelope.first[task]
    ticks_per_place = 1 + pieces // _PIECES_PER_TICK
    ticks = 0

    low = high = table.multiplier[task]
    may_pause = problem.min_usage[task] == 0
    is_rigid = problem.min_rate[task] >= 1
    if may_pause:  # its span is always its whole window
        last_option = _OLD_SPAN
    elif is_rigid:
        last_option = _SLIDING_SPAN
    else:
        last_option = _SPAN_ABOVE_JUMP
        low, high, tries = _bisect(problem, task, high, 0, places, True, rows)
        ticks += ticks_per_place * tries * places

    least_cost = np.inf
    for option in range(last_option + 1):
        if may_pause:
            first, stop = 0, places
        elif option == _OLD_SPAN:
            first, stop = span[0], span[1]
        elif option == _SLIDING_SPAN:
            window = problem.deadline[task] - problem.release[task]
            most_slowdown = min(problem.max_duration[task], window) / problem.full_work[task]
            first, stop = _slide(rows, places, problem.work[task] * most_slowdown**luck)
        else:
            multiplier = low if option == _SPAN_BELOW_JUMP else high
            _, first, stop = _respond(problem, task, multiplier, 0, places, True, rows)
        if option != _OLD_SPAN and first == span[0] and stop == span[1]:
            continue  # already fitted
        cost, multiplier, passes = _fit(problem, task, high, first, stop, rows)
        ticks += places + ticks_per_place * passes * (stop - first)
        if cost < least_cost:
            least_cost = cost
            span[0], span[1] = first, stop
            table.multiplier[task] = multiplier
            for place in range(places):
                usage[place] = rows[_USAGE, place] if first <= place < stop else 0.0
    return ticks


@kernel
def sweep(problem: Problem, table: Placements, tasks: Indices, luck: Floats, rows: Floats) -> int:
    """Take out and put back each of the tasks, and return the effort.

    A task's `luck`, from 0 to 1, takes its sliding window from its least duration to its greatest.
    """
    ticks = 0
    for task in tasks:
        first = table.first[task]
        places = table.stop[task] - first
        usage = table.usage[table.offset[task] :]
        for place in range(places):
            start, end = table.cuts[first + place], table.cuts[first + place + 1]
            table.load[first + place] -= usage[place]
            opens, closes = max(start, problem.release[task]), min(end, problem.deadline[task])
            rows[_LENGTH, place] = end - start
            rows[_TIME, place] = closes - opens
            rows[_LEVEL, place] = table.load[first + place] + table.dual_price[first + place]
        ticks += _choose_usages(problem, table, task, luck[task], rows)
        for place in range(places):
            table.load[first + place] += usage[place]
    return ticks // _TICKS_PER_EFFORT
