"""Energetic reasoning, compiled. `energetic_plain` has the notation, and the same rules legibly.

For each left end `t1` the right end sweeps forward. A task whose window the sweep has passed adds
a constant, and one that it has not reached adds nothing, so only the tasks that cross `t2` are
evaluated. Right ends at a window bound are the same sweep in mirrored time.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY, Pieces, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, mirror

_EVALUATIONS_PER_CALL: Final = 3_000_000
"""An *evaluation* is one task in one interval. So many take a few hundredths of a second, after
which we look at the clock."""

_EFFORT_PER_EVALUATION: Final = 2

_EVALUATIONS_PER_INTERVAL: Final = 4
"""What is counted for an interval beside the tasks that are open at its left end."""

_RIGHT_ENDS_PER_TASK: Final = 5
"""Its earliest and its latest end, and the three times at which two of its ways cost the same."""


class OverloadedInterval(NamedTuple):
    """An interval in which the tasks need more resource than there is."""

    start: float
    end: float


def reason(
    problem: Problem,
    windows: Windows,
    spend: Callable[[int], object] = lambda _: None,
    extended: bool = True,
    reach: int = 0,
) -> Windows | OverloadedInterval:
    """Return the windows after one round of adjustments, or an interval that is overloaded.

    Without `extended`, both ends of an interval are window bounds. With a `reach`, an interval
    ends before more than that many tasks have begun inside it, which bounds the effort.
    """
    adjusted = windows.copy()
    overload = _sweep_all(problem, windows, adjusted, spend, extended, reach)
    if overload is not None:
        return overload
    if not extended:
        return adjusted

    mirrored = mirror(adjusted)
    overload = _sweep_all(problem, mirror(windows), mirrored, spend, extended, reach)
    if overload is not None:
        return OverloadedInterval(-overload.end, -overload.start)
    return mirror(mirrored)


def _sweep_all(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    spend: Callable[[int], object],
    extended: bool,
    reach: int,
) -> OverloadedInterval | None:
    """Sweep from every left end, and tighten `adjusted` in place."""
    left_ends = np.unique(windows[[EST, LST]])
    by_start = np.argsort(windows[EST], kind="stable")
    if reach == 0:
        reach = problem.size
    # The kernel's scratch arrays.
    tasks = np.empty_like(by_start)
    crossing = np.empty_like(by_start)
    ends = np.empty(_RIGHT_ENDS_PER_TASK * problem.size)
    while len(left_ends):
        done, t2, evaluations = _sweep_some(
            problem, windows, adjusted, left_ends, by_start, extended, reach, tasks, crossing, ends
        )
        spend(_EFFORT_PER_EVALUATION * evaluations)
        if t2 < np.inf:
            return OverloadedInterval(float(left_ends[done]), t2)
        left_ends = left_ends[done:]
    return None


@inner_kernel
def _rate(envelope: Pieces, task: int, usage: float) -> float:
    """Return ``g(usage)``, the highest mean rate at this mean usage."""
    rate = 0.0
    for piece in range(envelope.first[task], envelope.first[task + 1]):
        rate += envelope.slope[piece] * min(envelope.width[piece], max(usage, 0.0))
        usage -= envelope.width[piece]
    return rate


@inner_kernel
def _resource(envelope: Pieces, task: int, work: float, time: float) -> float:
    """Return the least resource that does this work in this time."""
    resource = 0.0
    for piece in range(envelope.first[task], envelope.first[task + 1]):
        if work <= 0:
            break
        resource += min(envelope.width[piece] * time, work / envelope.slope[piece])
        work -= envelope.width[piece] * time * envelope.slope[piece]
    return resource


@inner_kernel
def _ways(
    problem: Problem, windows: Windows, task: int, t1: float, t2: float
) -> tuple[float, float, float]:
    """Return the consumption of the ways A, B and C, which is infinite for an impossible one."""
    est, lst, eet, let = windows[:, task]
    work, min_usage = problem.work[task], problem.min_usage[task]
    overlap = min(t2, let) - max(t1, est)
    left, right = max(0.0, t1 - est), max(0.0, let - t2)
    compulsory = min_usage * max(0.0, min(t2, eet) - max(t1, lst))
    a = b = c = np.inf
    if lst > t1 or left == 0:
        a = max(compulsory, _resource(problem.envelope, task, work - right, overlap))
    if eet < t2 or right == 0:
        b = max(compulsory, _resource(problem.envelope, task, work - left, overlap))
    if left > 0 and right > 0:
        c = _resource(problem.envelope, task, work - left - right, overlap)
        c = max(c, min_usage * overlap)
    return a, b, c


@inner_kernel
def _adjust(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    task: int,
    t1: float,
    t2: float,
    slack: float,
) -> None:
    """Tighten the task's bounds against each way that consumes more than the others leave."""
    a, b, c = _ways(problem, windows, task, t1, t2)
    available = slack + min(a, b, c)
    est, let = windows[EST, task], windows[LET, task]
    overlap = min(t2, let) - max(t1, est)
    most_inside = overlap * _rate(problem.envelope, task, available / overlap)
    outside = problem.work[task] - most_inside
    if a > available and outside > 0:
        before = max(0.0, outside - max(0.0, let - t2))
        adjusted[LST, task] = min(adjusted[LST, task], t1 - before)
    if b > available and outside > 0:
        after = max(0.0, outside - max(0.0, t1 - est))
        adjusted[EET, task] = max(adjusted[EET, task], t2 + after)
    min_usage = problem.min_usage[task]
    if min_usage > 0:
        if min(b, c) > available:
            adjusted[EST, task] = max(adjusted[EST, task], t2 - available / min_usage)
        if min(a, c) > available:
            adjusted[LET, task] = min(adjusted[LET, task], t1 + available / min_usage)


@inner_kernel
def _insert(ends: Floats, count: int, end: float) -> int:
    """Insert into the sorted ``ends[:count]``, and return the new count.

    Tasks come in order of time, so the ends arrive nearly sorted.
    """
    place = count
    while place > 0 and ends[place - 1] > end:
        ends[place] = ends[place - 1]
        place -= 1
    ends[place] = end
    return count + 1


@inner_kernel
def _right_ends(
    problem: Problem,
    windows: Windows,
    tasks: Indices,
    t1: float,
    limit: float,
    extended: bool,
    ends: Floats,
) -> int:
    """Write the right ends for `t1` up to the limit into `ends`, in order. Return how many."""
    count = 0
    for task in tasks:
        est, let, work = windows[EST, task], windows[LET, task], problem.work[task]
        for t2 in (windows[EET, task], let):
            if t1 < t2 <= limit:
                count = _insert(ends, count, t2)
        if extended and est < t1:
            rate = _rate(problem.envelope, task, problem.min_usage[task])
            # Two ways that never meet get `let`, which is left out below.
            a_meets_b = est + let - t1
            b_meets_c = t1 + (work - (t1 - est)) / rate if rate > 0 else let
            a_meets_c = (let - work - rate * t1) / (1 - rate) if rate < 1 else let
            for t2 in (a_meets_b, b_meets_c, a_meets_c):
                if t1 < t2 < min(let, limit):
                    count = _insert(ends, count, t2)
    return count


@inner_kernel
def _sweep(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    tasks: Indices,
    t1: float,
    right_ends: Floats,
    crossing: Indices,
) -> float:
    """Check every interval from `t1`, and return the right end of an overloaded one, or infinity.

    `tasks` are sorted by earliest start, and `crossing` is a scratch array for as many.
    """
    passed_demand = 0.0  # of the tasks whose windows lie within the interval
    reached = crossing_count = 0
    previous = t1
    for t2 in right_ends:
        if t2 == previous:
            continue
        previous = t2
        while reached < len(tasks) and windows[EST, tasks[reached]] < t2:
            crossing[crossing_count] = tasks[reached]
            crossing_count += 1
            reached += 1

        crossing_demand = 0.0
        regret = 0.0  # the most that any task's choice of way can add
        for place in range(crossing_count - 1, -1, -1):
            task = crossing[place]
            a, b, c = _ways(problem, windows, task, t1, t2)
            least = min(a, b, c)
            if windows[LET, task] <= t2 and windows[EST, task] >= t1:
                passed_demand += least
                crossing_count -= 1
                crossing[place] = crossing[crossing_count]
            else:
                crossing_demand += least
                regret = max(regret, max(a, b) - least)

        slack = CAPACITY * (t2 - t1) + problem.noise - passed_demand - crossing_demand
        if slack < 0:
            return t2
        if regret > slack:  # otherwise no adjustment applies
            for task in crossing[:crossing_count]:
                _adjust(problem, windows, adjusted, task, t1, t2, slack)
    return np.inf


@kernel
def _sweep_some(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    left_ends: Floats,
    by_start: Indices,
    extended: bool,
    reach: int,
    tasks: Indices,
    crossing: Indices,
    ends: Floats,
) -> tuple[int, float, int]:
    """Sweep from the first few left ends.

    Return how many of them passed, the right end of an overloaded interval from the next one or
    infinity, and the number of evaluations.
    """
    begun = open_count = evaluations = 0
    for done, t1 in enumerate(left_ends):
        if evaluations > _EVALUATIONS_PER_CALL:
            return done, np.inf, evaluations

        # First come the tasks whose windows are open at t1.
        while begun < len(by_start) and windows[EST, by_start[begun]] <= t1:
            tasks[open_count] = by_start[begun]
            open_count += 1
            begun += 1
        count = 0
        for task in tasks[:open_count]:
            if windows[LET, task] > t1:
                tasks[count] = task
                count += 1
        open_count = count

        # Then those within reach. No interval goes past the earliest start of the next.
        out_of_reach = begun + reach
        for task in by_start[begun:out_of_reach]:
            tasks[count] = task
            count += 1
        limit = windows[EST, by_start[out_of_reach]] if out_of_reach < len(by_start) else np.inf

        end_count = _right_ends(problem, windows, tasks[:count], t1, limit, extended, ends)
        t2 = _sweep(problem, windows, adjusted, tasks[:count], t1, ends[:end_count], crossing)
        if t2 < np.inf:
            return done, t2, evaluations
        evaluations += count + (open_count + _EVALUATIONS_PER_INTERVAL) * end_count
    return len(left_ends), np.inf, evaluations
