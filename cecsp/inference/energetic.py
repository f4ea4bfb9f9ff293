"""Energetic reasoning, compiled. `energetic_plain` has the notation, and the same rules legibly.

For each left end `t1` the right end sweeps forward, twice. The first sweep finds each interval's
slack. A task consumes nothing unless ``t1 < eet`` and ``lst < t2``, and a constant once `t2` is
past its window, so only a few tasks are evaluated in each interval. The second sweep adjusts each
task, against only those intervals whose slack is less than the most that it could consume.

A right end is a window bound, or a *bend*: a time at which two ways of lying in the interval cost
some task the same. Intervals whose left end is a bend are the same sweeps in mirrored time.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.consumption import adjust, best_rate, least, most_in_any_interval
from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST, Windows, mirror

_PAIRS_PER_CALL: Final = 3_000_000
"""A *pair* is one task in one interval. So many take at most a few hundredths of a second, after
which we look at the clock."""

_EFFORT_PER_PAIR: Final = 2

_PAIRS_PER_INTERVAL: Final = 4
"""What is counted for an interval beside the tasks that are open at its left end."""

_RIGHT_ENDS_PER_TASK: Final = 5
"""Its earliest and its latest end, and the three times at which two of its ways cost the same."""

# The rows of the scratch array of floats. By right end:
_BENDS: Final = 0
_RIGHT_ENDS: Final = 1
_SLACK: Final = 2
_LEAST_SLACK_ONWARD: Final = 3
# By task:
_MOST_CONSUMPTION: Final = 4
_RATE_AT_MIN_USAGE: Final = 5
_WHOLE_CONSUMPTION: Final = 6  # in an interval that holds its whole window
_SCRATCH_ROWS: Final = 7


class OverloadedInterval(NamedTuple):
    """An interval in which the tasks need more resource than there is."""

    start: float
    end: float


class _Sweep(NamedTuple):
    """Which intervals to visit in one direction of time."""

    bounds: Floats
    """Two sorted rows: all bounds on starts, and all bounds on ends."""
    order: Indices
    """The tasks in the order of each of their four bounds."""
    reach: int
    ends_at_bounds: bool
    ends_at_bends: bool


def reason(
    problem: Problem,
    windows: Windows,
    spend: Callable[[int], object] = lambda _: None,
    extended: bool = True,
    reach: int = 0,
) -> Windows | OverloadedInterval:
    """Return the windows after one round of adjustments, or an interval that is overloaded.

    The windows given must be linked, and those returned are not. Without `extended`, both ends of
    an interval are window bounds. With a `reach`, an interval ends before more than that many tasks
    have begun inside it, which bounds the effort.
    """
    size = problem.size
    reach = reach or size
    bounds, order = np.sort(windows.reshape(2, -1)), windows.argsort(kind="stable")
    adjusted = windows.copy()
    forward = _Sweep(bounds, order, reach, ends_at_bounds=True, ends_at_bends=extended)
    if overload := _sweep_all(problem, windows, adjusted, forward, spend):
        return overload
    if not extended:
        return adjusted

    bounds, order = -bounds[::-1, ::-1], order[::-1, ::-1].copy()
    # The intervals between two bounds are done, unless they were out of reach.
    backward = _Sweep(bounds, order, reach, ends_at_bounds=reach < size, ends_at_bends=True)
    mirrored = mirror(adjusted)
    if overload := _sweep_all(problem, mirror(windows), mirrored, backward, spend):
        return OverloadedInterval(-overload.end, -overload.start)
    return mirror(mirrored)


def _sweep_all(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    sweep: _Sweep,
    spend: Callable[[int], object],
) -> OverloadedInterval | None:
    """Sweep from every left end, and tighten `adjusted` in place."""
    size = problem.size
    scratch = np.empty((_SCRATCH_ROWS, _RIGHT_ENDS_PER_TASK * size))
    lists = np.empty((2, size), dtype=np.int64)
    t1 = -np.inf
    while t1 < np.inf:
        t1, t2, pairs = _sweep_some(problem, windows, adjusted, sweep, t1, scratch, lists)
        spend(_EFFORT_PER_PAIR * pairs)
        if t2 < np.inf:
            return OverloadedInterval(t1, t2)
    return None


@inner_kernel
def _insert(times: Floats, count: int, time: float) -> int:
    """Insert into the sorted ``times[:count]``, and return the new count."""
    place = count
    while place > 0 and times[place - 1] > time:
        times[place] = times[place - 1]
        place -= 1
    times[place] = time
    return count + 1


@inner_kernel
def _list_bends(
    problem: Problem, windows: Windows, tasks: Indices, t1: float, limit: float, scratch: Floats
) -> int:
    """List in order each `t2` below the limit at which two ways of a task meet. Return how many."""
    count = 0
    for task in tasks:
        est, let, work = windows[EST, task], windows[LET, task], problem.work[task]
        if est < t1:
            rate = scratch[_RATE_AT_MIN_USAGE, task]
            # Two ways that never meet get `let`, which is left out below.
            a_meets_b = est + let - t1
            b_meets_c = t1 + (work - (t1 - est)) / rate if rate > 0 else let
            a_meets_c = (let - work - rate * t1) / (1 - rate) if rate < 1 else let
            for t2 in (a_meets_b, b_meets_c, a_meets_c):
                if t1 < t2 < min(let, limit):
                    count = _insert(scratch[_BENDS], count, t2)
    return count


@inner_kernel
def _merge(first: Floats, second: Floats, merged: Floats) -> int:
    """Merge two sorted arrays, with each value once. Return how many there are."""
    from_first = from_second = count = 0
    for _ in range(len(first) + len(second)):
        next_of_first = first[from_first] if from_first < len(first) else np.inf
        next_of_second = second[from_second] if from_second < len(second) else np.inf
        if next_of_first <= next_of_second:
            from_first += 1
        else:
            from_second += 1
        value = min(next_of_first, next_of_second)
        if count == 0 or value > merged[count - 1]:
            merged[count] = value
            count += 1
    return count


@inner_kernel
def _find_slacks(
    problem: Problem,
    windows: Windows,
    open_tasks: Indices,
    later_tasks: Indices,
    t1: float,
    right_ends: Floats,
    scratch: Floats,
    consuming: Indices,
) -> float:
    """Write each interval's slack. Return the right end of an overloaded one, or infinity.

    `later_tasks` are those with ``t1 < lst``, in that order. `consuming` is a scratch array.
    """
    slack, whole = scratch[_SLACK], scratch[_WHOLE_CONSUMPTION]
    count = 0
    for task in open_tasks:
        if windows[LST, task] <= t1 < windows[EET, task]:
            consuming[count] = task
            count += 1
    reached = 0
    passed_demand = 0.0  # of the tasks whose windows end within the interval
    for end, t2 in enumerate(right_ends):
        while reached < len(later_tasks) and windows[LST, later_tasks[reached]] < t2:
            if t1 < windows[EET, later_tasks[reached]]:
                consuming[count] = later_tasks[reached]
                count += 1
            reached += 1

        crossing_demand = 0.0
        for place in range(count - 1, -1, -1):
            task = consuming[place]
            if t2 < windows[LET, task]:
                crossing_demand += least(problem, windows, task, t1, t2)
                continue
            if t1 <= windows[EST, task]:
                passed_demand += whole[task]
            else:
                passed_demand += least(problem, windows, task, t1, t2)
            count -= 1
            consuming[place] = consuming[count]
        slack[end] = CAPACITY * (t2 - t1) + problem.noise - passed_demand - crossing_demand
        if slack[end] < 0:
            return t2
    return np.inf


@inner_kernel
def _adjust_all(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    tasks: Indices,
    t1: float,
    right_ends: Floats,
    scratch: Floats,
) -> None:
    """Adjust these tasks, which are sorted by earliest start, against the intervals from `t1`."""
    slack, least_onward = scratch[_SLACK], scratch[_LEAST_SLACK_ONWARD]
    lowest = np.inf
    for end in range(len(right_ends) - 1, -1, -1):
        lowest = min(lowest, slack[end])
        least_onward[end] = lowest

    first = 0
    for task in tasks:
        est, lst, eet, let = windows[:, task]
        most = scratch[_MOST_CONSUMPTION, task]
        while first < len(right_ends) and right_ends[first] <= est:
            first += 1
        touched_after = est if t1 < eet else lst  # by the task shifted left, or else right
        for end in range(first, len(right_ends)):
            t2 = right_ends[end]
            if least_onward[end] >= most:
                break
            if t2 >= let:  # all further intervals are alike to the task, but for their slack
                if est < t1:
                    adjust(problem, windows, adjusted, task, t1, t2, least_onward[end])
                break
            at_top_usage = problem.top_usage[task] * (t2 - max(t1, est))
            if t2 > touched_after and slack[end] < min(most, at_top_usage):
                adjust(problem, windows, adjusted, task, t1, t2, slack[end])


@inner_kernel
def _skip_to(times: Floats, place: int, time: float) -> int:
    """Return the first place from this one on at which the sorted times exceed `time`."""
    while place < len(times) and times[place] <= time:
        place += 1
    return place


@kernel
def _sweep_some(
    problem: Problem,
    windows: Windows,
    adjusted: Windows,
    sweep: _Sweep,
    first_t1: float,
    scratch: Floats,
    lists: Indices,
) -> tuple[float, float, int]:
    """Sweep from a few left ends, beginning at `first_t1`.

    Return an overloaded interval, or else the next left end and infinity. Also count the pairs.
    """
    size = windows.shape[1]
    for task in range(size):
        scratch[_MOST_CONSUMPTION, task] = most_in_any_interval(problem, windows, task)
        scratch[_WHOLE_CONSUMPTION, task] = least(problem, windows, task, -np.inf, np.inf)
        rate = best_rate(problem.envelope, task, problem.min_usage[task])
        scratch[_RATE_AT_MIN_USAGE, task] = rate

    start_bounds, end_bounds = sweep.bounds[0], sweep.bounds[1]
    by_est, by_lst = sweep.order[EST], sweep.order[LST]
    tasks, consuming = lists[0], lists[1]
    past_est = past_lst = open_count = first_bound = stop_bound = pairs = 0
    for place, t1 in enumerate(start_bounds):
        if t1 < first_t1 or (place > 0 and t1 == start_bounds[place - 1]):
            continue
        if pairs > _PAIRS_PER_CALL:
            return t1, np.inf, pairs

        # First come the tasks whose windows are open at t1.
        while past_est < size and windows[EST, by_est[past_est]] <= t1:
            tasks[open_count] = by_est[past_est]
            open_count += 1
            past_est += 1
        while past_lst < size and windows[LST, by_lst[past_lst]] <= t1:
            past_lst += 1
        count = 0
        for task in tasks[:open_count]:
            if windows[LET, task] > t1:
                tasks[count] = task
                count += 1
        open_count = count
        open_tasks = tasks[:open_count]

        # Then those within reach. No interval goes past the earliest start of the next.
        out_of_reach = past_est + sweep.reach
        for task in by_est[past_est:out_of_reach]:
            tasks[count] = task
            count += 1
        limit = windows[EST, by_est[out_of_reach]] if out_of_reach < size else np.inf

        first_bound = _skip_to(end_bounds, first_bound, t1)
        stop_bound = _skip_to(end_bounds, stop_bound, limit)
        bounds = end_bounds[first_bound : stop_bound if sweep.ends_at_bounds else first_bound]
        bends = 0
        if sweep.ends_at_bends:
            bends = _list_bends(problem, windows, open_tasks, t1, limit, scratch)
        ends = scratch[_RIGHT_ENDS, : _merge(bounds, scratch[_BENDS, :bends], scratch[_RIGHT_ENDS])]

        later_tasks = by_lst[past_lst:]
        t2 = _find_slacks(problem, windows, open_tasks, later_tasks, t1, ends, scratch, consuming)
        if t2 < np.inf:
            return t1, t2, pairs
        _adjust_all(problem, windows, adjusted, tasks[:count], t1, ends, scratch)
        pairs += count + (open_count + _PAIRS_PER_INTERVAL) * (stop_bound - first_bound + bends)
    return np.inf, np.inf, pairs
