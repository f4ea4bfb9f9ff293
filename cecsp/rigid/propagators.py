"""The propagators of the cumulative constraint, compiled, each with its reasons.

They are time-tabling, disjunctive propagation, symmetry breaking and the overload check.
`propagators_plain` states them as mathematics, and `trail` explains views and sides. Each is
written for earliest starts; on the side `BACKWARDS` the same code lowers latest ends. Each returns
False on a conflict.

A task's *outer* times are its earliest start and latest end. Its *inner* times are its latest start
and earliest end, between which lies its compulsory part. Each view gives one time of each kind.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.rigid.grid import Rectangles
from cecsp.rigid.interval_reasons import apply_interval
from cecsp.rigid.trail import (
    BACKWARDS,
    EFFORT,
    FACTS,
    FORWARDS,
    NEVER,
    NONE,
    PAIR,
    TWINS,
    Trail,
    because,
    cite,
    push,
)
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY

_TRUE_USAGES: Final = 0  # the first resource
_INNER, _OUTER = range(2)  # the kinds of time, and the rows of `Rules.order`
_TIMES, _LOADS = range(2)  # the rows of `Rules.profile`

_REACH: Final = 120  # an interval holds no more bounds, or long horizons would cost their square
_STRIDE: Final = 8  # the places of the profile that are skipped at once, on the way to a task
_PROFILE_EFFORT_PER_VIEW: Final = 3
_BOUNDS_PER_EFFORT: Final = 2  # in the overload check


class Rules(NamedTuple):
    """What the propagators know of the tasks, and their working space."""

    resources: Floats
    """A row of usages for each resource: the true ones, then those of dual feasible functions."""
    disjunctive: Indices
    """For each task, those that it cannot overlap, padded with `NONE`."""
    follower: Indices
    """For each view, that of a twin which must be no smaller, or `NONE`."""
    order: Indices
    """The views by their inner times, and by their outer ones."""
    profile: Floats
    """The times at which the load of the compulsory parts changes, and the load from each on."""

    @classmethod
    def of(cls, rectangles: Rectangles) -> "Rules":
        views = 2 * len(rectangles.usage)
        early, late = rectangles.twins().T
        follower = np.full(views, NONE)
        follower[2 * early + FORWARDS] = 2 * late + FORWARDS
        follower[2 * late + BACKWARDS] = 2 * early + BACKWARDS
        return cls(
            resources=rectangles.resources(),
            disjunctive=_disjunctive_tasks(rectangles),
            follower=follower,
            order=np.tile(np.arange(views), (2, 1)),
            profile=np.empty((2, views)),
        )


def _disjunctive_tasks(rectangles: Rectangles) -> Indices:
    release, deadline, _, usage = rectangles
    may_meet = (release < deadline[:, None]) & (release[:, None] < deadline)
    clashes = may_meet & (usage + usage[:, None] > CAPACITY)
    np.fill_diagonal(clashes, False)
    tasks = np.where(clashes, np.arange(len(usage)), NONE)
    return -np.sort(-tasks)  # in falling order, which puts `NONE` last


@inner_kernel
def time_table(trail: Trail, rules: Rules, side: int) -> bool:
    """Time-tabling: move each task off the times at which compulsory parts leave it no room."""
    bound, resources = trail.bound, rules.resources
    usages = resources[_TRUE_USAGES]
    times, loads = rules.profile[_TIMES], rules.profile[_LOADS]
    count = _build_profile(trail, rules, side)
    peak = 0.0
    for place in range(count - 1):
        peak = max(peak, loads[place])
        if loads[place] > CAPACITY:
            middle = int(times[place] + times[place + 1]) // 2
            return apply_interval(trail, resources, _TRUE_USAGES, side, middle, middle + 1, NONE)

    trail.tally[EFFORT] += _PROFILE_EFFORT_PER_VIEW * len(bound)
    for view in range(side, len(bound), 2):
        duration = trail.duration[view]
        latest_start = -bound[view ^ 1] - duration
        most_load = CAPACITY - usages[view // 2]
        if peak <= most_load or bound[view] == latest_start:
            continue
        place = 0
        while place + _STRIDE < count and times[place + _STRIDE] <= bound[view]:
            place += _STRIDE
        while place < count - 1:
            earliest_start = bound[view]
            earliest_end = earliest_start + duration
            # From its latest start on, the profile holds the task's own compulsory part.
            if times[place] >= min(earliest_end, latest_start):
                break
            if loads[place] <= most_load or times[place + 1] <= earliest_start:
                place += 1
                continue
            # Push it past the last unit of time that it would share with this load.
            end = min(int(times[place + 1]), earliest_end)
            if not apply_interval(trail, resources, _TRUE_USAGES, side, end - 1, end, view):
                return False
            if bound[view] == earliest_start:  # it did not move, as on a full trail
                place += 1
    return True


@inner_kernel
def _build_profile(trail: Trail, rules: Rules, side: int) -> int:
    """Write the load of the compulsory parts into `rules.profile`. Return its number of times."""
    usages = rules.resources[_TRUE_USAGES]
    times, loads = rules.profile[_TIMES], rules.profile[_LOADS]
    order = rules.order[_INNER]
    _sort(trail, order, _INNER)
    count = 0
    load = 0.0
    for place in range(len(order)):
        view = order[place if side == FORWARDS else len(order) - 1 - place]
        earliest_end = trail.bound[view] + trail.duration[view]
        latest_start = -trail.bound[view ^ 1] - trail.duration[view]
        if latest_start < earliest_end:
            is_end = view & 1 == side
            load += -usages[view // 2] if is_end else usages[view // 2]
            time = _time(trail, view, side, _INNER)
            if count == 0 or times[count - 1] < time:
                count += 1
            times[count - 1] = time
            loads[count - 1] = load
    return count


@inner_kernel
def order_pairs(trail: Trail, rules: Rules, view: int) -> bool:
    """Disjunctive propagation: order two tasks that cannot overlap, if only one order is left.

    It looks at the pairs on which a change of this view bears.
    """
    bound, duration = trail.bound, trail.duration
    side = view & 1
    for task in rules.disjunctive[view // 2]:
        if task == NONE:
            break
        trail.tally[EFFORT] += 1
        other = 2 * task + side
        # The changed bound is the earliest start of `early`, that of `late`, or else, with time
        # reversed, the latest end of `early`.
        for early, late in ((view, other), (other, view), (view ^ 1, other ^ 1)):
            latest_start = -bound[early ^ 1] - duration[early]
            earliest_end = bound[early] + duration[early]
            last_start_ahead = latest_start - duration[late]  # at which `late` can still go first
            if last_start_ahead < bound[late] < earliest_end:
                reason_begin = trail.tally[FACTS]
                cite(trail, late, last_start_ahead + 1)
                cite(trail, early ^ 1, bound[early ^ 1])
                cite(trail, early, bound[early])
                because(trail, PAIR, early // 2, late // 2)
                if not push(trail, late, earliest_end, reason_begin):
                    return False
    return True


@inner_kernel
def order_twins(trail: Trail, rules: Rules, view: int) -> bool:
    """Symmetry breaking: the twin that follows this view starts no earlier."""
    follower = rules.follower[view]
    if follower == NONE or trail.bound[follower] >= trail.bound[view]:
        return True
    reason_begin = trail.tally[FACTS]
    cite(trail, view, trail.bound[view])
    because(trail, TWINS, view // 2, follower // 2)
    return push(trail, follower, trail.bound[view], reason_begin)


@inner_kernel
def check_overloads(trail: Trail, rules: Rules, side: int) -> bool:
    """The overload check, on each resource and from each earliest start to each latest end.

    What the tasks that must have ended do after the interval's start has to fit within it.
    """
    bound, resources = trail.bound, rules.resources
    order = rules.order[_OUTER]
    _sort(trail, order, _OUTER)
    if side == BACKWARDS:
        order = order[::-1]
    for resource in range(len(resources)):
        usages = resources[resource]
        previous_start = NEVER
        for place in range(len(order)):
            opener = order[place]
            start = bound[opener]
            is_start = opener & 1 == side
            if not is_start or start == previous_start or usages[opener // 2] == 0:
                continue
            previous_start = start
            trail.tally[EFFORT] += min(len(order) - place, _REACH) // _BOUNDS_PER_EFFORT
            demand = 0.0
            for closer in order[place : place + _REACH]:
                is_end = closer & 1 != side
                if is_end:
                    end = -bound[closer]
                    earliest_start = bound[closer ^ 1]
                    inside = trail.duration[closer] + min(0, earliest_start - start)
                    demand += usages[closer // 2] * max(0, inside)
                    if demand > CAPACITY * (end - start):
                        return apply_interval(trail, resources, resource, side, start, end, NONE)
    return True


@inner_kernel
def _sort(trail: Trail, order: Indices, kind: int) -> None:
    """Sort the views by this kind of time: by insertion, since little changes between calls."""
    for place in range(1, len(order)):
        view = order[place]
        time = _time(trail, view, FORWARDS, kind)
        while place > 0 and _time(trail, order[place - 1], FORWARDS, kind) > time:
            order[place] = order[place - 1]
            place -= 1
        order[place] = view


@inner_kernel
def _time(trail: Trail, view: int, side: int, kind: int) -> int:
    """Return the view's inner or outer time, as seen from this side."""
    time = trail.bound[view]
    if kind == _INNER:
        time += trail.duration[view]
    return time if view & 1 == side else -time
