"""Checks a proof that an instance has no schedule, in exact arithmetic.

    python checker.py INSTANCE.json PROOF.json

The exit code is 0 if the proof holds, 1 if it does not, and 2 if a file is malformed. This file
needs only the standard library, and trusts nothing that the proof says.

Notation
--------
A schedule gives each task a start S and an end C between its release and its deadline. From S to
C the task runs, at a usage b(t) between its minimum and its maximum, and receives energy at the
rate f(b(t)). Its efficiency f is piecewise linear. By C it has received its energy E. At any
moment, the usages and the base load add up to at most the capacity.

A task that may pause need not run at all times from S to C. In a pause it uses and receives
nothing, as it does before S and after C.

    R      the room: a constant that stands in for the capacity less the base load
    box    a range for the S of a task, and a range for its C
    p(t)   a price, at least 0: the Lagrange multiplier of the room at time t
    u      a worth, at least 0: the Lagrange multiplier of a task's energy
    h      a task's gain: the most of u*f(b) - p*b over the usages b at which it runs

Each argument that needs a task to run without pause is marked "No pause", and says what holds
instead for a task that may pause. None needs f to be concave.

The argument
------------
Suppose that there is a schedule. A proof picks some tasks, which then fit the room. It splits
their boxes in a tree, so the schedule lies within the boxes of some leaf. Yet each leaf shows, by
one of four rules, that no schedule lies within its boxes.

    1. Numbers                   5. The leaf "prices": a Lagrangian bound
    2. The tasks and the room    6. The leaf "packing": a Lagrangian bound for each slice of time
    3. Boxes, and leaf "empty"   7. The leaf "grid": rectangles, refuted by learnt clauses
    4. Dual feasible functions   8. The tree
                                 9. Files and the command

An example
----------
Two kilns share a capacity of 2. The kiln "short" takes all of it from time 1 to time 2.

>>> fields = "name", "release", "deadline", "energy", "min_usage", "max_usage"
>>> long = dict(zip(fields, ["long", 0, 3, 4, 1, 2]))
>>> short = dict(zip(fields, ["short", 1, 2, 2, 2, 2]))
>>> instance = {"capacity": 2, "tasks": [long, short]}

The kiln "long" lasts at least 4/2 = 2, so its box has S <= 1 and C >= 2. Charge a price of 1 from
time 1 to time 2, and give both tasks a worth of 0. Then "long" pays at least 1, as it cannot
pause, and "short" pays 2. That makes 3, but the whole room costs only 2. So one leaf is a proof:

>>> leaf = {"rule": "prices", "times": [1, 2], "prices": [1], "worths": [[0, 0], [1, 0]]}
>>> proof = {"format": 1, "kind": "proof", "room": 2, "tasks": ["long", "short"], "tree": [leaf]}
>>> check(instance, proof)

A room of 3 costs 3, and the same leaf shows nothing:

>>> try:
...     check(instance | {"capacity": 3}, proof | {"room": 3})
... except Rejected as reason:
...     print(reason)
node 0: the tasks may pay no more than the room is worth

Nor does it show anything if "long" may pause, and so need not pay:

>>> try:
...     check(instance | {"tasks": [long | {"may_pause": True}, short]}, proof)
... except Rejected as reason:
...     print(reason)
node 0: the tasks may pay no more than the room is worth
"""

import json
import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

FORMAT = 2  # the newest format of proofs that this file knows; it adds cases to section 6

# Limits on what a file can ask of the checker. Soundness rests on none of them.
MAX_BYTES = 100_000_000  # a file is held in memory whole
MAX_DEPTH = 2_000  # each split above a node keeps a list of boxes in memory
MAX_NESTING = 200  # nested lists are read by recursion, which Python limits
MAX_DIGITS = 40  # characters of a number; any float can be written in 24
MAX_EXPONENT_LENGTH = 4  # with its sign; 1e999999999 is short to write, but huge as a fraction

# Any other field is refused, since it might allow schedules that the rules overlook.
INSTANCE_FORMATS = (1, 2, 3)
FORMAT_1_KEYS = {"format", "name", "family", "capacity", "tasks", "prices", "origin", "timezone"}
LATER_KEYS = FORMAT_1_KEYS | {"base_load"}
TASK_KEYS = {
    "name",
    "release",
    "deadline",
    "energy",
    "min_usage",
    "max_usage",
    "efficiency",
    "weight",
    "may_pause",
    "penalties",
}

EXIT_VERIFIED = 0
EXIT_REJECTED = 1
EXIT_MALFORMED = 2

# A part of a file, whose form is not yet known. If a field is missing or of the wrong form, Python
# raises an error at its use, and `checking` in section 8 reports that as `Malformed`.
Json: TypeAlias = Any


class Malformed(ValueError):
    """A file is not what it should be."""


class Rejected(Exception):
    """The proof does not show that this instance has no schedule."""


def require(holds: bool, reason: str, error: type[Exception] = Rejected) -> None:
    if not holds:
        raise error(reason)


# --------------------------------------------------------------------------------------------------
# 1. Numbers
#
# Every number passes through one of these functions, and is a fraction or an integer from then on.
# --------------------------------------------------------------------------------------------------


def number(value: object) -> Fraction:
    """Return the very decimal that was written: 0.1 is a tenth, not the float nearest to that."""
    if type(value) is float:
        return Fraction(repr(value))
    if type(value) is int or type(value) is Fraction:
        return Fraction(value)
    raise Malformed("a number was expected")


def amount(value: object) -> Fraction:
    """Return a number that is at least 0."""
    exact = number(value)
    require(exact >= 0, "a price, worth or usage is negative")
    return exact


def whole(value: object) -> int:
    if type(value) is int:
        return value
    raise Malformed("a whole number was expected")


def index(value: object, count: int) -> int:
    """Return a place in a list of `count` things."""
    place = whole(value)
    require(0 <= place < count, "it refers to something that is not there")
    return place


def rising(values: Json) -> list[Fraction]:
    """Return times, each later than the one before."""
    times = [number(value) for value in values]
    for earlier, later in pairwise(times):
        require(earlier < later, "times do not rise")
    return times


def by_task(rows: Json, task_count: int) -> dict[int, Json]:
    """Return the rest of each row [task, ...] by its task. No task may count twice."""
    found = {index(row[0], task_count): row[1:] for row in rows}
    require(len(found) == len(rows), "a task counts twice")
    return found


# --------------------------------------------------------------------------------------------------
# 2. The tasks and the room
#
# A proof refutes a relaxation of the instance: some of its tasks, under the constant capacity R.
# Where the base load is high, the proof may add a block: a rigid task that fills its window.
# --------------------------------------------------------------------------------------------------


class Point(NamedTuple):
    usage: Fraction
    rate: Fraction


class Task(NamedTuple):
    """A task of the relaxation.

    Its `corners` are the points of f at its least usage, at each bend, and at its greatest usage
    within the room, in that order. There are none if its least usage exceeds the room. Between two
    corners f is linear, so anything linear in b and f(b) is greatest, and least, at a corner.
    A pause is no corner.
    """

    release: Fraction
    deadline: Fraction
    energy: Fraction
    corners: list[Point]
    may_pause: bool

    @property
    def min_usage(self) -> Fraction:
        return self.corners[0].usage

    @property
    def max_usage(self) -> Fraction:
        return self.corners[-1].usage

    @property
    def shortest_duration(self) -> Fraction:
        return self.energy / max(corner.rate for corner in self.corners)


class BaseLoad(NamedTuple):
    """A step function: `loads[k]` holds once k of the `times` have passed."""

    times: list[Fraction]
    loads: list[Fraction]

    def least(self, start: Fraction, end: Fraction) -> Fraction:
        """Return the least load from `start` until just before `end`."""
        first = bisect_right(self.times, start)
        last = bisect_left(self.times, end)
        # Only an empty window can meet no step. No task runs in it, so any answer is sound.
        return min(self.loads[first : last + 1], default=max(self.loads))


def read_base_load(steps: Json) -> BaseLoad:
    """Read steps [time, load]. Before the first, the load is 0."""
    times = rising([time for time, _ in steps])
    loads = [number(load) for _, load in steps]
    return BaseLoad(times, [Fraction(0), *loads])


def rate_at(efficiency: list[Point], usage: Fraction) -> Fraction:
    """Return f(usage). Beyond its first and its last point, f is level.

    Two points may share a usage. Being sorted, they make f jump up, and the higher rate counts.
    Just before a jump, f may be lower than at any corner. But no schedule needs such a usage: the
    corner before it gives more for less, and lets the task end sooner.
    """
    if usage < efficiency[0].usage:
        return efficiency[0].rate
    for left, right in pairwise(efficiency):
        if left.usage <= usage < right.usage:
            slope = (right.rate - left.rate) / (right.usage - left.usage)
            return left.rate + slope * (usage - left.usage)
    return efficiency[-1].rate


def corners_between(efficiency: list[Point], lowest: Fraction, highest: Fraction) -> list[Point]:
    """Return the points of f at these two usages, and at each bend between them."""
    bends = [point.usage for point in efficiency]
    usages = sorted({lowest, *bends, highest})
    return [Point(b, rate_at(efficiency, b)) for b in usages if lowest <= b <= highest]


def read_task(fields: Json, room: Fraction) -> Task:
    unknown = sorted(fields.keys() - TASK_KEYS)
    require(not unknown, f"unknown fields {unknown!a}; save it with cecsp.save", Malformed)

    lowest = amount(fields["min_usage"])
    highest = min(number(fields["max_usage"]), room)
    identity = [(0, 0), (highest, highest)]
    points = fields.get("efficiency") or identity
    efficiency = [Point(number(usage), number(rate)) for usage, rate in points]
    if fields.get("efficiency") is not None:
        require(efficiency == sorted(efficiency), "unsorted", Malformed)
    corners = corners_between(efficiency, lowest, highest)

    # This counts whatever format the file states: to allow a pause can only make a proof fail.
    may_pause = fields.get("may_pause", False)
    require(type(may_pause) is bool, "may_pause is neither true nor false", Malformed)

    energy = number(fields["energy"])
    require(energy > 0, "an energy is not above 0", Malformed)
    return Task(number(fields["release"]), number(fields["deadline"]), energy, corners, may_pause)


def block_as_task(start: Fraction, end: Fraction, usage: Fraction, room: Fraction) -> Task:
    """Return a task that has to hold this usage from `start` to `end`, at a rate of 1."""
    corners = [Point(usage, rate=Fraction(1))] if usage <= room else []
    return Task(release=start, deadline=end, energy=end - start, corners=corners, may_pause=False)


def read_tasks(instance: Json, entries: Json, room: Fraction) -> list[Task]:
    """Return the tasks that the proof lists. An entry is a name, or a block [start, end, usage].

    Any schedule of the instance gives a schedule of these within the room. Drop the other tasks,
    add the blocks, and take any moment. The true tasks use at most what is free: the capacity less
    the base load.

    - During a block, what is free is at most R less the block's usage, and no other block runs.
    - Otherwise, within the window of a listed task, what is free is at most R.
    - Otherwise nothing runs, and R is above 0.

    Blocks lie within the horizon, since a base load above the capacity does no harm outside it.
    """
    named = {str(fields["name"]): fields for fields in instance["tasks"]}
    horizon_start = min(number(fields["release"]) for fields in named.values())
    horizon_end = max(number(fields["deadline"]) for fields in named.values())
    base_load = read_base_load(instance.get("base_load") or [])

    names = [entry for entry in entries if isinstance(entry, str)]
    unusable = "a task is repeated, or there is no room"
    require(len(set(names)) == len(names), unusable)
    require(room > 0, unusable)

    tasks = []
    blocked_until = horizon_start
    for entry in entries:
        if isinstance(entry, str):
            require(entry in named, f"the instance has no task {entry!a}")
            task = read_task(named[entry], room)
            room_for_true_tasks = room
        else:
            start, end, usage = number(entry[0]), number(entry[1]), amount(entry[2])
            misplaced = "blocks overlap, or leave the horizon"
            require(blocked_until <= start, misplaced)
            require(start < end <= horizon_end, misplaced)
            blocked_until = end
            task = block_as_task(start, end, usage, room)
            room_for_true_tasks = room - usage

        most_free = number(instance["capacity"]) - base_load.least(task.release, task.deadline)
        require(
            most_free <= room_for_true_tasks,
            f"more than the room is free during {entry!a}; "
            "the proof is for a smaller capacity, or another base load",
        )
        tasks.append(task)
    return tasks


# --------------------------------------------------------------------------------------------------
# 3. Boxes, and the leaf "empty"
#
# The checker works out every box itself. None stands for a box that is empty.
# --------------------------------------------------------------------------------------------------


class Box(NamedTuple):
    earliest_start: Fraction
    latest_start: Fraction
    earliest_end: Fraction
    latest_end: Fraction


def narrow(task: Task, box: Box) -> Box | None:
    """Drop from the box the starts and ends that no possible duration C - S joins."""
    rates = [corner.rate for corner in task.corners]
    if not any(rate > 0 for rate in rates):
        return None  # the task cannot receive energy within the room

    shortest = task.shortest_duration
    longest = box.latest_end - box.earliest_start
    if min(rates) > 0 and not task.may_pause:
        # No pause: from S to C, the task receives energy at its slowest rate or faster. One that
        # may pause has no longest duration.
        longest = task.energy / min(rates)

    earliest_start = max(box.earliest_start, box.earliest_end - longest)
    latest_end = min(box.latest_end, box.latest_start + longest)
    latest_start = min(box.latest_start, latest_end - shortest)
    earliest_end = max(box.earliest_end, earliest_start + shortest)
    if earliest_start > latest_start:
        return None
    if earliest_end > latest_end:
        return None
    return Box(earliest_start, latest_start, earliest_end, latest_end)


def root_box(task: Task) -> Box | None:
    window = Box(
        earliest_start=task.release,
        latest_start=task.deadline,
        earliest_end=task.release,
        latest_end=task.deadline,
    )
    return narrow(task, window)


def cut_at_start(box: Box, time: Fraction) -> tuple[Box, Box]:
    earlier = box._replace(latest_start=min(box.latest_start, time))
    later = box._replace(earliest_start=max(box.earliest_start, time))
    return earlier, later


def cut_at_end(box: Box, time: Fraction) -> tuple[Box, Box]:
    earlier = box._replace(latest_end=min(box.latest_end, time))
    later = box._replace(earliest_end=max(box.earliest_end, time))
    return earlier, later


CUTS = {"start": cut_at_start, "end": cut_at_end}


def halves(task: Task, box: Box | None, event: Json, at: Json) -> tuple[Box | None, Box | None]:
    """Return the boxes in which the start or the end is at most, and at least, this time.

    One of the two is true of any schedule, so the halves lose none.
    """
    cut = CUTS[event]
    time = number(at)
    if box is None:
        return None, None
    earlier, later = cut(box, time)
    return narrow(task, earlier), narrow(task, later)


def check_empty(node: Json, tasks: list[Task], boxes: list[Box], room: Fraction) -> None:
    """The claim is that some box is empty. But a leaf's rule is asked only if none is."""
    raise Rejected("every task still has a start and an end")


# --------------------------------------------------------------------------------------------------
# 4. Dual feasible functions, which a proof calls roundings
#
# A function g is dual feasible if, whenever some usages add up to at most R, so do their images
# under g. It can raise a usage that leaves a remainder which others cannot fill.
# --------------------------------------------------------------------------------------------------


def round_to_lanes(usage: Fraction, room: Fraction, lanes: int) -> Fraction:
    """With k lanes, count a usage as j*R/k, for the largest whole j with j*R/(k+1) below it.

    A usage of 0 stays 0. For positive usages that fit the room, the sum of j*R/(k+1) is below R.
    So the sum of j is below k + 1, hence at most k, and the sum of j*R/k is at most R.
    """
    require(lanes > 0, "there are no lanes")
    if usage == 0:
        return Fraction(0)
    lanes_taken = math.ceil(usage * (lanes + 1) / room) - 1
    return lanes_taken * room / lanes


def round_by_least(usage: Fraction, room: Fraction, least: Fraction) -> Fraction:
    """With a least usage x, count a usage above R - x as R, and one below x as 0.

    Beside a usage above R - x, all others are below x. Since x <= R - x, those count as 0, and the
    sum is R. If no usage is above R - x, then none is raised.
    """
    require(2 * least <= room, "that is no rounding")
    if usage > room - least:
        return room
    if usage < least:
        return Fraction(0)
    return usage


def rounded(usage: Fraction, room: Fraction, rounding: Json) -> Fraction:
    """Return g(usage) for the rounding ["lanes", k] or ["least", x]."""
    kind, size = rounding
    if kind == "lanes":
        return round_to_lanes(usage, room, lanes=whole(size))
    if kind == "least":
        return round_by_least(usage, room, least=amount(size))
    raise Rejected("that is no rounding")


# --------------------------------------------------------------------------------------------------
# 5. The leaf "prices": a Lagrangian bound
#
# A task pays the integral of p*b. Since p >= 0 and the usages fit the room, all tasks together pay
# at most R times the integral of p: the supply. The worths give a lower bound on what each task
# pays, and these bounds add up to the demand. If the demand exceeds the supply, there is no
# schedule. A task that has no worth is left out, which is sound since it pays at least 0.
# --------------------------------------------------------------------------------------------------


class Prices(NamedTuple):
    """The step function p: each price holds between two consecutive times, and elsewhere p is 0."""

    times: list[Fraction]
    prices: list[Fraction]

    def just_after(self, time: Fraction) -> Fraction:
        passed = bisect_right(self.times, time)
        if 0 < passed < len(self.times):
            return self.prices[passed - 1]
        return Fraction(0)

    def changes_between(self, start: Fraction, end: Fraction) -> list[Fraction]:
        return self.times[bisect_right(self.times, start) : bisect_left(self.times, end)]

    def integral(self) -> Fraction:
        total = Fraction(0)
        for price, (start, end) in zip(self.prices, pairwise(self.times), strict=True):
            total += price * (end - start)
        return total


def gain(task: Task, worth: Fraction, price: Fraction) -> Fraction:
    """Return h, the most of u*f(b) - p*b while the task runs. It may be negative."""
    return max(worth * corner.rate - price * corner.usage for corner in task.corners)


def most_gained(task: Task, box: Box, worth: Fraction, prices: Prices) -> Fraction:
    """Return the greatest integral of h from S to C, over all S <= C in the box.

    That is H(C) - H(S), where H is the integral of h from the earliest start. H is linear between
    changes of the price, so some best S and C each lie at such a change or at a bound of the box.
    One sweep tries each of those times as C, with the S up to then at which H is lowest.
    """
    changes = prices.changes_between(box.earliest_start, box.latest_end)
    gained = Fraction(0)  # H(until)
    lowest_at_start = Fraction(0)
    candidates = []
    for since, until in pairwise(sorted({*box, *changes})):
        h = gain(task, worth, prices.just_after(since))
        if task.may_pause:
            h = max(h, Fraction(0))  # see `least_payment`
        gained += (until - since) * h
        if until <= box.latest_start:
            lowest_at_start = min(lowest_at_start, gained)
        if until >= box.earliest_end:
            candidates.append(gained - lowest_at_start)
    return max(candidates)


def least_payment(task: Task, box: Box, worth: Json, prices: Prices) -> Fraction:
    """Return a lower bound on what the task pays, if it starts and ends within the box.

    While it runs, p*b >= u*f(b) - h, by the definition of h. The integral of f(b) from S to C is E.
    So the task pays at least u*E less the integral of h from S to C.

    No pause: the inequality is used at every moment from S to C. In a pause it would read
    0 >= -h, which is false wherever h is negative. So for a task that may pause, a negative h
    counts as 0. The inequality then holds both in a pause and while the task runs.

    In place of u, [event, at, earlier, later] halves the box, and gives each half its own worth.
    The task lies in one of them, so the lower of their bounds holds.
    """
    if not isinstance(worth, list):
        worth = amount(worth)
        return worth * task.energy - most_gained(task, box, worth, prices)

    event, at, worths_of_halves = worth[0], worth[1], worth[2:]
    payments = []
    for half, worth_of_half in zip(halves(task, box, event, at), worths_of_halves, strict=True):
        if half is not None:
            payments.append(least_payment(task, half, worth_of_half, prices))
    return min(payments)


def with_rounded_usage(task: Task, room: Fraction, rounding: Json) -> Task:
    """Return the task with all its rates, but with g(minimum usage) as its only usage.

    The minimum usages of the running tasks fit the room, so their images under g do too. A schedule
    of the true tasks is thus one of the rounded tasks, with the same starts, ends, rates and
    pauses. In a pause, a rounded task uses nothing either.
    """
    usage = rounded(task.min_usage, room, rounding)
    return task._replace(corners=[Point(usage, corner.rate) for corner in task.corners])


def check_prices(node: Json, tasks: list[Task], boxes: list[Box], room: Fraction) -> None:
    prices = Prices(rising(node["times"]), [amount(price) for price in node["prices"]])
    supply = room * prices.integral()
    demand = Fraction(0)
    for i, (worth,) in by_task(node["worths"], len(tasks)).items():
        task = tasks[i]
        if "rounding" in node:
            task = with_rounded_usage(task, room, node["rounding"])
        demand += least_payment(task, boxes[i], worth, prices)
    require(demand > supply, "the tasks may pay no more than the room is worth")


# --------------------------------------------------------------------------------------------------
# 6. The leaf "packing": a Lagrangian bound for each slice of time
#
# Call the sum of u*f(b) over the running tasks the yield. Over a whole schedule, its integral is
# the sum of u*E: the demand. The leaf cuts time into slices and bounds the yield in each, which
# bounds that integral by the supply. If the demand exceeds the supply, there is no schedule. A task
# that has no worth is left out, which only leaves the others more room.
# --------------------------------------------------------------------------------------------------


Range: TypeAlias = tuple[Fraction, Fraction]  # the lowest and the highest of some usages


class Case(NamedTuple):
    """Some moments: those at which the tasks `on` run, perhaps some `undecided`, and no others."""

    on: set[int]
    undecided: set[int]
    ranges: dict[int, Range]  # if a task with a range runs, then at a usage within it

    def with_on(self, task: int) -> "Case":
        return Case(self.on | {task}, self.undecided - {task}, self.ranges)

    def with_off(self, task: int) -> "Case":
        return Case(self.on, self.undecided - {task}, self.ranges)

    def with_range(self, task: int, lowest: Fraction, highest: Fraction) -> "Case":
        return Case(self.on, self.undecided, self.ranges | {task: (lowest, highest)})


def slice_case(tasks: list[Task], boxes: dict[int, Box], start: Fraction, end: Fraction) -> Case:
    """Return a case that holds throughout the slice."""
    on, undecided = set(), set()
    for i, box in boxes.items():
        if end <= box.earliest_start:
            continue
        if box.latest_end <= start:
            continue
        has_started = box.latest_start <= start
        has_not_ended = end <= box.earliest_end
        # No pause: a task is on from its latest start to its earliest end. One that may pause is
        # never surely on.
        if has_started and has_not_ended and not tasks[i].may_pause:
            on.add(i)
        else:
            undecided.add(i)
    return Case(on, undecided, ranges={})


def branches(price: Json, case: Case, tasks: list[Task]) -> list[tuple[Json, Case]]:
    """Return cases that cover all moments of this case, each after its own price.

    [task, if_on, if_off] asks whether the task runs. Only an undecided task has both answers.

    [task, usage, if_above, if_below] asks whether it runs at that usage or more. If it does not,
    then it runs at that usage or less, or else it is off, which only an undecided task can be.
    """
    task = whole(price[0])
    if len(price) == 3:
        _, if_on, if_off = price
        if task in case.on:
            return [(if_on, case)]
        if task not in case.undecided:
            return [(if_off, case)]
        return [(if_on, case.with_on(task)), (if_off, case.with_off(task))]

    _, usage, if_above, if_below = price
    usage = amount(usage)
    if task not in case.on and task not in case.undecided:
        return [(if_below, case)]
    lowest, highest = case.ranges.get(task, (tasks[task].min_usage, tasks[task].max_usage))
    require(lowest <= usage <= highest, "a task's usages are split outside their range")
    above = case.with_on(task).with_range(task, usage, highest)
    below = case.with_range(task, lowest, usage)
    return [(if_above, above), (if_below, below)]


def most_yield(
    price: Json,
    case: Case,
    tasks: list[Task],
    room: Fraction,
    gain_of: Callable[[int, Range | None, Fraction], Fraction],
) -> Fraction:
    """Bound the yield at any moment of this case.

    A running task has u*f(b) <= p*b + h, and the usages add up to at most R. So for any p >= 0, the
    yield is at most p*R plus the gains of the running tasks. An undecided task adds h or nothing.
    For a task with a range, h need only be the most over the usages in that range.

    In place of p, a list `branches` into cases. The highest of their bounds holds.
    """
    if isinstance(price, list):
        cases = branches(price, case, tasks)
        return max(most_yield(its_price, each, tasks, room, gain_of) for its_price, each in cases)

    price = amount(price)
    bound = price * room
    for i in case.on:
        bound += gain_of(i, case.ranges.get(i), price)
    for i in case.undecided:
        gain_if_on = gain_of(i, case.ranges.get(i), price)
        if gain_if_on > 0:
            bound += gain_if_on
    return bound


def check_packing(node: Json, tasks: list[Task], boxes: list[Box], room: Fraction) -> None:
    times = rising(node["times"])
    worths = {i: amount(worth) for i, (worth,) in by_task(node["worths"], len(tasks)).items()}
    counted_boxes = {i: boxes[i] for i in worths}
    for box in counted_boxes.values():  # or energy could be received outside all slices
        uncovered = "the times do not cover the tasks"
        require(times[0] <= box.earliest_start, uncovered)
        require(box.latest_end <= times[-1], uncovered)

    # The cache must see exact prices: Python finds 1e23 equal to an integer that is not 10**23.
    @cache
    def gain_of(i: int, usages: Range | None, price: Fraction) -> Fraction:
        task = tasks[i]
        if usages is not None:
            task = task._replace(corners=corners_between(task.corners, *usages))
        return gain(task, worths[i], price)

    supply = Fraction(0)
    for price, (start, end) in zip(node["prices"], pairwise(times), strict=True):
        case = slice_case(tasks, counted_boxes, start, end)
        supply += (end - start) * most_yield(price, case, tasks, room, gain_of)
    demand = sum(worth * tasks[i].energy for i, worth in worths.items())
    require(demand > supply, "the slices may hold all the energy")


# --------------------------------------------------------------------------------------------------
# 7. The leaf "grid": rectangles, refuted by learnt clauses
#
# A packing gives each of some rectangles a whole start within its window, so that the usages in
# each cell of time fit the room. Part (a) shows that any schedule gives a packing. Part (b) has
# four rules that exclude packings, and with those the lemmas of part (c) exclude them all.
#
# (a) From a schedule to a packing
#
# Measure time in steps from an origin. With n rectangles, take a shift s with 0 <= s <= 1/(n+1).
# It lets a duration of 2.9999999 steps count as a length of 3.
#
# Delay the schedule by one of s, 2s, ..., (n+1)s, such that each start lies at least s after the
# whole number at or below it. Each task forbids at most one of these delays, so one is left. Start
# each rectangle at its task's delayed start, rounded down. That is at least s before the task, and
# the rectangle is at most s longer than the task, so it ends no later. It also starts less than a
# step before the task. So if a rectangle covers a cell, then just before the end of that cell its
# task has started and has not ended.
#
# No pause: the task is therefore on at that moment, and holds at least the rectangle's usage. The
# moment is the same for all rectangles that cover the cell, so their usages fit the room. A task
# that may pause has no rectangle.
# --------------------------------------------------------------------------------------------------


class Rectangle(NamedTuple):
    earliest_start: int
    latest_start: int
    length: int
    usage: Fraction


def read_rectangles(node: Json, tasks: list[Task], boxes: list[Box]) -> list[Rectangle]:
    """Read rows [task, release, deadline, length, usage], and check what part (a) asks of them."""
    origin = number(node["origin"])
    step = amount(node["step"])
    shift = amount(node["shift"])
    rows = by_task(node["rectangles"], len(tasks))
    longest_delay = (len(rows) + 1) * shift
    unusable = "the step or the shift is unusable"
    require(step > 0, unusable)
    require(longest_delay <= 1, unusable)

    rectangles = []
    for i, (release, deadline, length, usage) in rows.items():
        earliest_delayed_start = (boxes[i].earliest_start - origin) / step + shift
        latest_delayed_end = (boxes[i].latest_end - origin) / step + longest_delay
        release, length = whole(release), whole(length)
        require(not tasks[i].may_pause, "a task that may pause has no rectangle")
        too_hard = "a rectangle is too hard"
        require(release <= earliest_delayed_start, too_hard)
        require(0 <= length <= tasks[i].shortest_duration / step + shift, too_hard)
        require(whole(deadline) >= math.floor(latest_delayed_end), too_hard)
        require(amount(usage) <= tasks[i].min_usage, too_hard)
        rectangles.append(Rectangle(release, deadline - length, length, amount(usage)))
    return rectangles


class Resource(NamedTuple):
    """The room and a usage for each rectangle, all scaled to whole numbers for speed."""

    room: int
    usages: list[int]


def scaled_resource(room: Fraction, usages: list[Fraction]) -> Resource:
    scale = math.lcm(room.denominator, *(usage.denominator for usage in usages))
    return Resource(int(room * scale), [int(usage * scale) for usage in usages])


def read_resources(roundings: Json, rectangles: list[Rectangle], room: Fraction) -> list[Resource]:
    """Return the true usages, and then each rounding of them. A packing respects them all."""
    usages = [rectangle.usage for rectangle in rectangles]
    resources = [scaled_resource(room, usages)]
    for rounding in roundings:
        rounded_usages = [rounded(usage, room, rounding) for usage in usages]
        resources.append(scaled_resource(room, rounded_usages))
    return resources


class Grid(NamedTuple):
    room: Fraction
    rectangles: list[Rectangle]
    resources: list[Resource]
    nogoods: list[Json]  # the facts of each lemma that has been checked, as they were written


class Fact(NamedTuple):
    """A literal: a rectangle starts at most, or at least, at a time."""

    rectangle: int
    is_upper_bound: bool
    time: int

    def opposite(self) -> "Fact":
        """Starts are whole, so the opposite of "at most 6" is "at least 7"."""
        if self.is_upper_bound:
            return Fact(self.rectangle, False, self.time + 1)
        return Fact(self.rectangle, True, self.time - 1)


IS_UPPER_BOUND = {"<=": True, ">=": False}


def read_fact(written: Json, grid: Grid) -> Fact:
    """Read [rectangle, sign, time], such as [3, ">=", 7]."""
    rectangle = index(written[0], len(grid.rectangles))
    is_upper_bound = IS_UPPER_BOUND[written[1]]
    time = whole(written[2])
    return Fact(rectangle, is_upper_bound, time)


class Starts:
    """The earliest and the latest start that is left to each rectangle."""

    def __init__(self, earliest: list[int], latest: list[int]) -> None:
        self.earliest = earliest
        self.latest = latest

    def copy(self) -> "Starts":
        return Starts(self.earliest.copy(), self.latest.copy())

    def assume(self, fact: Fact) -> None:
        i = fact.rectangle
        if fact.is_upper_bound:
            self.latest[i] = min(self.latest[i], fact.time)
        else:
            self.earliest[i] = max(self.earliest[i], fact.time)

    def has_none_for(self, rectangle: int) -> bool:
        return self.earliest[rectangle] > self.latest[rectangle]


# (b) The rules of a step
#
# Call a packing ordered if no twins (see `twins_conflict`) start in the wrong order. If there is a
# packing, there is an ordered one. A rule returns True only if no ordered packing has these starts.


def overload_conflict(grid: Grid, starts: Starts, numbers: Json) -> bool:
    """Energetic reasoning on [start, end, resource]: more must lie in the interval than fits.

    As a rectangle slides past the interval, their overlap grows, stays level and shrinks. So it is
    least at the rectangle's earliest or its latest start.
    """
    start, end = whole(numbers[0]), whole(numbers[1])
    resource = grid.resources[index(numbers[2], len(grid.resources))]
    width = end - start
    if width <= 0:
        return False

    needed = 0
    rows = zip(grid.rectangles, resource.usages, starts.earliest, starts.latest, strict=True)
    for rectangle, usage, earliest, latest in rows:
        if latest >= end:
            continue  # it can lie wholly after the interval
        earliest_end = earliest + rectangle.length
        if earliest_end <= start:
            continue  # it can lie wholly before the interval
        least_overlap = min(rectangle.length, width, earliest_end - start, end - latest)
        needed += usage * least_overlap
    return needed > resource.room * width


def read_two_rectangles(numbers: Json, grid: Grid) -> tuple[int, int]:
    i, j = (index(each, len(grid.rectangles)) for each in numbers)
    return i, j


def pair_conflict(grid: Grid, starts: Starts, numbers: Json) -> bool:
    """A disjunction on [i, j]: the two cannot share a cell, yet neither can precede the other."""
    i, j = read_two_rectangles(numbers, grid)
    one, other = grid.rectangles[i], grid.rectangles[j]
    return (
        i != j
        and one.usage + other.usage > grid.room
        and one.length > 0
        and other.length > 0
        and starts.earliest[i] + one.length > starts.latest[j]
        and starts.earliest[j] + other.length > starts.latest[i]
    )


def twins_conflict(grid: Grid, starts: Starts, numbers: Json) -> bool:
    """Symmetry breaking on [i, j]: the two are twins, and i has to start after j.

    Rectangles i < j are twins if they have the same length and usage, and the window of i begins
    and ends no later than that of j. If i starts after j, let them trade places. Both stay within
    their windows, and each cell keeps its usage. Each trade leaves fewer pairs of equal rectangles
    whose starts are in the opposite order to their numbers. So the trades come to an end, in a
    packing that is ordered for all twins at once.

    The windows are those of the rectangles themselves. The `starts` would not do, since a trade
    may break the facts that have narrowed them.
    """
    i, j = read_two_rectangles(numbers, grid)
    first, second = grid.rectangles[i], grid.rectangles[j]
    return (
        i < j
        and first.length == second.length
        and first.usage == second.usage
        and first.earliest_start <= second.earliest_start
        and first.latest_start <= second.latest_start
        and starts.earliest[i] > starts.latest[j]
    )


def lemma_conflict(grid: Grid, starts: Starts, numbers: Json) -> bool:
    """A nogood, cited as [lemma]: all its facts hold. Only a lemma checked before can be cited."""
    nogood = grid.nogoods[index(numbers[0], len(grid.nogoods))]
    for rectangle, sign, time in nogood:
        if IS_UPPER_BOUND[sign]:
            holds = starts.latest[rectangle] <= time
        else:
            holds = starts.earliest[rectangle] >= time
        if not holds:
            return False
    return True


def is_conflict(grid: Grid, starts: Starts, rule: Json, numbers: Json) -> bool:
    if rule == "overload":
        return overload_conflict(grid, starts, numbers)
    if rule == "pair":
        return pair_conflict(grid, starts, numbers)
    if rule == "twins":
        return twins_conflict(grid, starts, numbers)
    if rule == "lemma":
        return lemma_conflict(grid, starts, numbers)
    # An unknown rule shows nothing. Its step is wrong, or malformed unless it names two rectangles.
    read_two_rectangles(numbers, grid)
    return False


# (c) The lemmas
#
# A lemma [facts, steps] is a learnt clause, written as a nogood: no ordered packing meets all its
# facts. It is checked as in reverse unit propagation: assume the facts, and propagate until there
# is a contradiction. The steps name each propagation and its rule, so the checker searches for
# nothing.


def propagate(grid: Grid, starts: Starts, steps: Json, lemma: int) -> bool:
    """Narrow the starts by each step [rule, numbers, fact]. Tell whether that ends in a conflict.

    A step may add its fact if the opposite leaves no start, or is a conflict by the step's rule.
    So no ordered packing is lost. A step without a fact claims a conflict as the starts stand.
    """
    for count, (rule, numbers, written_fact) in enumerate(steps):
        wrong = f"lemma {lemma}, step {count} is wrong"
        if written_fact is None:
            require(is_conflict(grid, starts, rule, numbers), wrong)
            return True

        fact = read_fact(written_fact, grid)
        otherwise = starts.copy()
        otherwise.assume(fact.opposite())
        if not otherwise.has_none_for(fact.rectangle):
            require(is_conflict(grid, otherwise, rule, numbers), wrong)

        starts.assume(fact)
        if starts.has_none_for(fact.rectangle):
            return True
    return False


def check_nogood(grid: Grid, root: Starts, facts: Json, steps: Json, lemma: int) -> None:
    """Require that the facts lead to a contradiction, by themselves or through the steps."""
    assumptions = [read_fact(written, grid) for written in facts]
    starts = root.copy()
    for fact in assumptions:
        starts.assume(fact)
        if starts.has_none_for(fact.rectangle):
            return
    require(propagate(grid, starts, steps, lemma), f"lemma {lemma} ends in no contradiction")


def check_grid(node: Json, tasks: list[Task], boxes: list[Box], room: Fraction) -> None:
    """Keep starts that every ordered packing meets, the root, until they end in a contradiction."""
    rectangles = read_rectangles(node, tasks, boxes)
    resources = read_resources(node["roundings"], rectangles, room)
    grid = Grid(room, rectangles, resources, nogoods=[])
    root = Starts(
        earliest=[rectangle.earliest_start for rectangle in rectangles],
        latest=[rectangle.latest_start for rectangle in rectangles],
    )
    if any(root.has_none_for(i) for i in range(len(rectangles))):
        return  # a rectangle is longer than its window

    for lemma, (facts, steps) in enumerate(node["lemmas"]):
        if facts:
            check_nogood(grid, root, facts, steps, lemma)
            grid.nogoods.append(facts)
            continue

        # This lemma assumes nothing, so what its steps find holds from here on.
        if propagate(grid, root, steps, lemma):
            return
        # It has shown no nogood, and one without facts would refute everything. To keep the lemmas'
        # numbers, a trivial one takes its place: rectangle 0 does not start beyond its window.
        beyond_window = [0, ">=", rectangles[0].latest_start + 1]
        grid.nogoods.append([beyond_window])
    raise Rejected("the lemmas end in no contradiction")


# --------------------------------------------------------------------------------------------------
# 8. The tree
#
# The nodes are listed depth first, and each takes the branch that was opened last. At all times,
# any schedule lies within the boxes of some open branch: a split replaces a branch by its two
# halves, and a leaf closes one that holds no schedule. So if none is left, there is no schedule.
# --------------------------------------------------------------------------------------------------


class Branch(NamedTuple):
    depth: int
    boxes: list[Box | None]  # one for each task


LEAVES: dict[str, Callable[[Json, list[Task], list[Box], Fraction], None]] = {
    "empty": check_empty,
    "prices": check_prices,
    "packing": check_packing,
    "grid": check_grid,
}


def split(node: Json, tasks: list[Task], branch: Branch) -> list[Branch]:
    """Return the earlier and the later half of the branch."""
    require(branch.depth < MAX_DEPTH, f"it is deeper than {MAX_DEPTH} splits", Malformed)
    i = index(node["task"], len(tasks))
    children = []
    for half in halves(tasks[i], branch.boxes[i], node["event"], node["at"]):
        boxes = branch.boxes.copy()
        boxes[i] = half
        children.append(Branch(branch.depth + 1, boxes))
    return children


def is_too_nested(value: object) -> bool:
    """Tell whether anything lies within `MAX_NESTING` lists."""
    level = [value]
    for _ in range(MAX_NESTING):
        lists = [each for each in level if isinstance(each, list)]
        level = [entry for each in lists for entry in each]
        if not level:
            return False
    return True


def check_leaf(node: Json, tasks: list[Task], branch: Branch, room: Fraction) -> None:
    rule = node["rule"]
    require(rule in LEAVES, f"there is no rule {rule!a}", Malformed)
    require(not is_too_nested(node.get("worths")), "too nested", Malformed)
    require(not is_too_nested(node.get("prices")), "too nested", Malformed)

    boxes = []
    for box in branch.boxes:
        if box is None:
            return  # no schedule lies in an empty box, whatever the rule
        boxes.append(box)
    LEAVES[rule](node, tasks, boxes, room)


def check_instance_format(instance: Json) -> None:
    version = instance.get("format", max(INSTANCE_FORMATS))
    known_keys = FORMAT_1_KEYS if version == 1 else LATER_KEYS
    unknown = "it has an unknown format or field; save it with cecsp.save"
    require(version in INSTANCE_FORMATS, unknown, Malformed)
    require(instance.keys() <= known_keys, unknown, Malformed)


@contextmanager
def checking(place: str) -> Iterator[None]:
    """Name the place in any error that is raised within. No error is swallowed."""
    try:
        yield
    except (Rejected, Malformed) as error:
        raise type(error)(f"{place}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise Malformed(f"{place}: a field is missing or of the wrong form ({error!a})") from None


def check(instance: Json, proof: Json) -> None:
    """Return if the proof shows that the instance has no schedule, or raise."""
    with checking("the instance"):
        check_instance_format(instance)

    with checking("the proof"):
        require(proof["kind"] == "proof", 'its kind is not "proof"', Malformed)
        require(whole(proof["format"]) <= FORMAT, "its format is newer; upgrade cecsp", Malformed)
        room = number(proof["room"])

    with checking("the tasks"):
        tasks = read_tasks(instance, proof["tasks"], room)
        open_branches = [Branch(depth=0, boxes=[root_box(task) for task in tasks])]
        nodes = list(proof["tree"])

    for count, node in enumerate(nodes):
        with checking(f"node {count}"):
            require(len(open_branches) > 0, "the tree has ended before it")
            branch = open_branches.pop()
            if node["rule"] == "split":
                earlier, later = split(node, tasks, branch)
                open_branches += [later, earlier]
            else:
                check_leaf(node, tasks, branch, room)

    with checking("the tree"):
        require(len(open_branches) == 0, "a branch has no leaf")


# --------------------------------------------------------------------------------------------------
# 9. Files and the command
# --------------------------------------------------------------------------------------------------


def parse_number(text: str) -> int | Fraction:
    """Return a JSON number exactly, without a detour through a float."""
    _, _, exponent = text.lower().partition("e")
    too_long = f"a number is longer than {MAX_DIGITS} characters, or huge"
    require(len(text) <= MAX_DIGITS, too_long, Malformed)
    require(len(exponent) <= MAX_EXPONENT_LENGTH, too_long, Malformed)
    if text.lstrip("-").isdigit():
        return int(text)
    return Fraction(text)


def read(path: Path) -> Json:
    """Return what a JSON file holds, with exact numbers."""
    try:
        require(path.stat().st_size <= MAX_BYTES, f"it has over {MAX_BYTES} bytes", Malformed)
        return json.loads(path.read_bytes(), parse_int=parse_number, parse_float=parse_number)
    except RecursionError:
        raise Malformed(f"{path}: it is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise Malformed(f"{path}: {error}; it may be cut short, or is not JSON") from None
    except (ValueError, OSError) as error:
        raise Malformed(f"{path}: {error}") from None


def main(arguments: list[str]) -> int:
    try:
        require(len(arguments) == 2, "usage: checker.py INSTANCE.json PROOF.json", Malformed)
        instance_path, proof_path = arguments
        check(read(Path(instance_path)), read(Path(proof_path)))
    except Rejected as error:
        print(f"rejected: {error}", file=sys.stderr)
        return EXIT_REJECTED
    except Malformed as error:
        print(f"malformed: {error}", file=sys.stderr)
        return EXIT_MALFORMED
    print("verified: the instance has no schedule")
    return EXIT_VERIFIED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
