"""Putting one task back where the load is lowest, compiled.

Give the task's work a *worth*. In each slice its best usage is then where the worth of more work
meets the slice's *level*, its load plus toll. The best span is the run of slices that gains most.
A higher worth gives more work, so bisection finds the worth at which the task is served.

The span jumps as the worth rises, and a rigid task never gets the right one. So a few spans are
fitted and compared: those on both sides of the jump, the old one, and a sliding window.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem

_LENGTH, _TIME, _LEVEL, _USAGE, _LOWER = range(5)
"""The rows of the scratch array, by slice of the task's window. `_TIME` is the part of the
slice's length that the window holds: only that part gives work, though all of it is loaded."""

_PRECISION: Final = 0.05  # of the worth, as a share of what moves the usage through its range


class Table(NamedTuple):
    """The slices, and each task's usage in the slices ``first:stop`` of its window."""

    cuts: Floats
    load: Floats
    toll: Floats
    first: Indices
    stop: Indices
    offset: Indices
    """Where each task begins in `usage`."""
    usage: Floats
    span: Indices
    """The slices in which each task is on, counted from its `first`."""
    worth: Floats

    @classmethod
    def empty(cls, problem: Problem, cuts: Floats) -> "Table":
        first = (np.searchsorted(cuts, problem.release, side="right") - 1).clip(0, len(cuts) - 2)
        stop = np.maximum(np.searchsorted(cuts, problem.deadline), first + 1)
        ends, span = np.cumsum(stop - first), np.zeros((problem.size, 2), dtype=np.int64)
        load, toll = np.zeros((2, len(cuts) - 1))
        offset, worth = ends - (stop - first), problem.resource_per_work / 2
        return cls(cuts, load, toll, first, stop, offset, np.zeros(ends[-1]), span, worth)

    def scratch(self) -> Floats:
        return np.empty((_LOWER + 1, (self.stop - self.first).max()))


@inner_kernel
def _respond(
    problem: Problem, task: int, worth: float, first: int, stop: int, is_free: bool, rows: Floats
) -> tuple[float, int, int]:
    """Write the best usages at this worth. Return the work and the span, which may be free."""
    pieces, work, gain = problem.efficiency, 0.0, 0.0
    begin, most, best = first, -np.inf, (0.0, first, stop)
    for place in range(first, stop):
        usage, rate, level = problem.min_usage[task], problem.min_rate[task], rows[_LEVEL, place]
        for piece in range(pieces.first[task], pieces.first[task + 1]):
            more = min(max(worth * pieces.slope[piece] - level - usage, 0.0), pieces.width[piece])
            usage, rate = usage + more, rate + more * pieces.slope[piece]
        rows[_USAGE, place] = usage
        if is_free and gain < 0:
            begin, work, gain = place, 0.0, 0.0
        work += rate * rows[_TIME, place]
        gain += worth * rate * rows[_TIME, place] - rows[_LENGTH, place] * usage * (
            level + usage / 2
        )
        if gain > most or not is_free:
            most, best = gain, (work, begin, place + 1)
    return best


@inner_kernel
def _bisect(
    problem: Problem, task: int, guess: float, first: int, stop: int, is_free: bool, rows: Floats
) -> tuple[float, float, int]:
    """Return two close worths that give too little work and enough, and the number of tries."""
    pieces, due = problem.envelope, problem.full_work[task]
    width = _PRECISION * problem.top_usage[task] / pieces.slope[pieces.first[task]]
    low, high, step, tries = -np.inf, np.inf, width, 0
    while high - low > width and tries < 60:
        if _respond(problem, task, guess, first, stop, is_free, rows)[0] >= due:
            high = guess
        else:
            low = guess
        guess = min(max((low + high) / 2, guess - step), guess + step)
        step, tries = 4 * step, tries + 1
    return low, high, tries


@inner_kernel
def _slide(rows: Floats, count: int, duration: float) -> tuple[int, int]:
    """Return the span of at least this duration that lies lowest."""
    first, time, total, least, best = 0, 0.0, 0.0, np.inf, (0, count)
    for last in range(count):
        time += rows[_TIME, last]
        total += rows[_LENGTH, last] * rows[_LEVEL, last]
        while first < last and time - rows[_TIME, first] >= duration:
            time -= rows[_TIME, first]
            total -= rows[_LENGTH, first] * rows[_LEVEL, first]
            first += 1
        if time >= duration and total < least:
            least, best = total, (first, last + 1)
    return best


@inner_kernel
def _fit(
    problem: Problem, task: int, guess: float, first: int, stop: int, rows: Floats
) -> tuple[float, float, int]:
    """Write the usages that serve the task in this span. Return their penalty, worth and tries."""
    time, due, tries = 0.0, problem.full_work[task], 0
    for place in range(first, stop):
        time += rows[_TIME, place]
    if time < problem.work[task]:
        return np.inf, guess, 0
    if time * problem.min_rate[task] >= due or time <= due:
        for place in range(first, stop):
            rows[_USAGE, place] = problem.min_usage[task] if time > due else problem.top_usage[task]
    else:
        low, guess, tries = _bisect(problem, task, guess, first, stop, False, rows)
        least = _respond(problem, task, low, first, stop, False, rows)[0]
        for place in range(first, stop):
            rows[_LOWER, place] = rows[_USAGE, place]
        most = _respond(problem, task, guess, first, stop, False, rows)[0]
        share = (due - least) / (most - least) if most > due > least else 1.0
        for place in range(first, stop):  # by concavity, the blend does no less work
            rows[_USAGE, place] += (1 - share) * (rows[_LOWER, place] - rows[_USAGE, place])
    penalty = 0.0
    for place in range(first, stop):
        usage = rows[_USAGE, place]
        penalty += rows[_LENGTH, place] * usage * (rows[_LEVEL, place] + usage / 2)
    return penalty, guess, tries + 3


@kernel
def sweep(problem: Problem, table: Table, tasks: Indices, luck: Floats, rows: Floats) -> int:
    """Take out and put back each of the tasks, and return a measure of the work."""
    effort = 0
    for task in tasks:
        pieces = 1 + (problem.envelope.first[task + 1] - problem.envelope.first[task]) // 4
        base, count = table.first[task], table.stop[task] - table.first[task]
        usage, span = table.usage[table.offset[task] :], table.span[task]
        for place in range(count):
            start, end = table.cuts[base + place], table.cuts[base + place + 1]
            table.load[base + place] -= usage[place]
            rows[_LENGTH, place] = end - start
            rows[_TIME, place] = min(end, problem.deadline[task]) - max(
                start, problem.release[task]
            )
            rows[_LEVEL, place] = table.load[base + place] + table.toll[base + place]
        may_pause = problem.min_usage[task] == 0
        is_rigid = problem.min_rate[task] >= 1
        low = high = table.worth[task]
        if not (may_pause or is_rigid):
            low, high, tries = _bisect(problem, task, high, 0, count, True, rows)
            effort += pieces * tries * count
        least = np.inf
        for option in range(1 if may_pause else 2 if is_rigid else 4):
            first, stop = (0, count) if may_pause else (span[0], span[1])
            if option == 1:
                window = problem.deadline[task] - problem.release[task]
                stretch = min(problem.max_duration[task], window) / problem.full_work[task]
                first, stop = _slide(rows, count, problem.work[task] * stretch ** luck[task])
            elif option > 1:
                worth = low if option == 2 else high
                _, first, stop = _respond(problem, task, worth, 0, count, True, rows)
            if option > 0 and first == span[0] and stop == span[1]:
                continue
            penalty, worth, tries = _fit(problem, task, high, first, stop, rows)
            effort += count + pieces * tries * (stop - first)
            if penalty < least:
                least, span[0], span[1], table.worth[task] = penalty, first, stop, worth
                for place in range(count):
                    usage[place] = rows[_USAGE, place] if first <= place < stop else 0.0
        for place in range(count):
            table.load[base + place] += usage[place]
    return effort // 2
