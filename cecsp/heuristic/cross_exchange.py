"""The inner loop of the search on `lanes`, compiled: moves on sequences, judged by their warp.

A *cross exchange* trades a *run* of tasks in one lane for a run in another. A run may be empty, or
all the rest of its lane. A *rotation* moves a task by a few places within its lane.

Each task knows when it ends and the warp up to there, and how late it may start and the warp from
there on. So judging a move takes only the tasks that it moves, however long the lanes are.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats, Indices

# The random numbers of one move.
_LANE: Final = 0
_PLACE: Final = 1
_KIND: Final = 2
_OTHER_LANE: Final = 3
_TIME: Final = 4
_LENGTH: Final = 5
_OTHER_LENGTH: Final = 6
_ACCEPTANCE: Final = 7
_FOCUS: Final = 8
DRAWS_PER_MOVE: Final = 9

# Shares of the moves. The others trade short runs that begin at about the same time.
_ROTATIONS: Final = 0.15
_TAIL_TRADES: Final = 0.15
_FAR_TRADES: Final = 0.2

_FOCUSED: Final = 0.6  # the share of moves that begin at or before a late task
_LONGEST_ROTATION: Final = 5
_EMPTY_RUNS: Final = 0.2  # how often a run is given away for nothing
_PAIRS: Final = 0.3  # how often a run has two tasks

_EFFORT_PER_MOVE: Final = 10
_EFFORT_PER_PLACE: Final = 1


class Sequences(NamedTuple):
    """Lane `k` holds ``order[k, 1 : last[k] + 1]``, between two sentinels.

    The sentinel is one more task, which ends before all others and may start after them.
    """

    release: Floats
    deadline: Floats
    duration: Floats
    end: Floats
    warp_until: Floats
    latest_start: Floats
    """A later start would add to the warp of this task or of those that follow."""
    warp_from: Floats

    order: Indices
    last: Indices
    warp: Floats
    last_late: Indices
    """The place of each lane's last late task, or 0."""
    weight: Floats
    """What a unit of each lane's warp costs, divided by the temperature."""
    scratch: Indices
    """Room for two lanes."""

    @classmethod
    def by_urgency(
        cls, release: Floats, deadline: Floats, duration: Floats, lanes: int
    ) -> "Sequences":
        """Append each task, in the order of the latest starts, to the lane that is free first."""
        size = sentinel = len(release)
        order = np.full((lanes, size + 2), sentinel)
        last, free_from = np.zeros(lanes, dtype=np.int64), np.zeros(lanes)
        for task in np.argsort(deadline - duration, kind="stable"):
            lane = int(free_from.argmin())
            last[lane] += 1
            order[lane, last[lane]] = task
            end = max(free_from[lane], release[task]) + duration[task]
            free_from[lane] = min(end, deadline[task])
        sequences = cls(
            release=release,
            deadline=deadline,
            duration=duration,
            end=np.full(size + 1, -np.inf),
            warp_until=np.zeros(size + 1),
            latest_start=np.full(size + 1, np.inf),
            warp_from=np.zeros(size + 1),
            order=order,
            last=last,
            warp=np.zeros(lanes),
            last_late=np.zeros(lanes, dtype=np.int64),
            weight=np.ones(lanes),
            scratch=np.zeros((2, size + 2), dtype=np.int64),
        )
        for lane in range(lanes):
            _time_lane(sequences, lane)
        return sequences

    def starts(self) -> Floats:
        """Return each task's earliest start in its lane."""
        start = self.release.copy()
        for order, last in zip(self.order, self.last, strict=True):
            tasks = order[1 : last + 1]
            start[tasks] = np.maximum(start[tasks], self.end[order[:last]])
        return start


@kernel
def _time_lane(lanes: Sequences, lane: int) -> None:
    """Work out the times and warps of a lane whose order has changed."""
    order = lanes.order[lane]
    end, warp = -np.inf, 0.0
    lanes.last_late[lane] = 0
    for place in range(1, lanes.last[lane] + 1):
        task = order[place]
        end = max(end, lanes.release[task]) + lanes.duration[task]
        if end > lanes.deadline[task]:
            warp += end - lanes.deadline[task]
            end = lanes.deadline[task]
            lanes.last_late[lane] = place
        lanes.end[task], lanes.warp_until[task] = end, warp
    lanes.warp[lane] = warp
    start, warp = np.inf, 0.0
    for place in range(lanes.last[lane], 0, -1):
        task = order[place]
        start = min(start, lanes.deadline[task]) - lanes.duration[task]
        warp += max(lanes.release[task] - start, 0.0)
        start = max(start, lanes.release[task])
        lanes.latest_start[task], lanes.warp_from[task] = start, warp


@inner_kernel
def _loss(lanes: Sequences, lane: int, first: int, stop: int, run: Indices) -> float:
    """Return the weighted warp that a lane gains if this run replaces its places ``first:stop``."""
    before, after = lanes.order[lane, first - 1], lanes.order[lane, stop]
    end, warp = lanes.end[before], lanes.warp_until[before] + lanes.warp_from[after]
    for task in run:
        end = max(end, lanes.release[task]) + lanes.duration[task]
        warp += max(end - lanes.deadline[task], 0.0)
        end = min(end, lanes.deadline[task])
    warp += max(end - lanes.latest_start[after], 0.0)
    return float(lanes.weight[lane] * (warp - lanes.warp[lane]))


@inner_kernel
def _loss_by_tail(lanes: Sequences, lane: int, first: int, after: int) -> float:
    """The same, if the task `after` and all that follow it replace the places from `first` on."""
    before = lanes.order[lane, first - 1]
    warp = lanes.warp_until[before] + lanes.warp_from[after]
    warp += max(lanes.end[before] - lanes.latest_start[after], 0.0)
    return float(lanes.weight[lane] * (warp - lanes.warp[lane]))


@inner_kernel
def _is_accepted(loss: float, draws: Floats) -> bool:
    return loss <= 0 or draws[_ACCEPTANCE] < math.exp(-loss)


@inner_kernel
def _join(joined: Indices, run: Indices, rest: Indices) -> int:
    """Write the two one after the other, and return their length."""
    for place in range(len(run)):
        joined[place] = run[place]
    for place in range(len(rest)):
        joined[len(run) + place] = rest[place]
    return len(run) + len(rest)


@inner_kernel
def _rewrite(lanes: Sequences, lane: int, first: int, tail: Indices) -> int:
    """Give a lane this tail, which ends with the sentinel, from a place on. Return the effort."""
    for place in range(len(tail)):
        lanes.order[lane, first + place] = tail[place]
    lanes.last[lane] = first + len(tail) - 2
    _time_lane(lanes, lane)
    return int(_EFFORT_PER_PLACE * lanes.last[lane])


@inner_kernel
def _rotate(lanes: Sequences, lane: int, place: int, draws: Floats) -> int:
    """Try to move the first task of a run that ends here to its end, or the last to its front."""
    order, stop = lanes.order[lane], place + 1
    first = max(place - 1 - int(draws[_LENGTH] * (_LONGEST_ROTATION - 1)), 1)
    middle = first + 1 if draws[_TIME] < 1 / 2 else place
    run, tail = lanes.scratch[0, : stop - first], lanes.scratch[1]
    _join(run, order[middle:stop], order[first:middle])
    if not _is_accepted(_loss(lanes, lane, first, stop, run), draws):
        return 0
    length = _join(tail, run, order[stop : lanes.last[lane] + 2])
    return _rewrite(lanes, lane, first, tail[:length])


@inner_kernel
def _place_at(lanes: Sequences, lane: int, time: float) -> int:
    """Return the place of the first task whose middle is not before this time, by bisection."""
    low, high = 1, int(lanes.last[lane]) + 1
    while low < high:
        place = (low + high) // 2
        task = lanes.order[lane, place]
        if lanes.end[task] - lanes.duration[task] / 2 < time:
            low = place + 1
        else:
            high = place
    return low


@inner_kernel
def _trade(lanes: Sequences, lane: int, first: int, draws: Floats) -> int:
    """Try to trade a run that begins here for one in another lane."""
    others = len(lanes.order) - 1
    other = (lane + 1 + int(draws[_OTHER_LANE] * others)) % (others + 1)
    ours, theirs = lanes.order[lane], lanes.order[other]
    task = ours[first]
    if draws[_KIND] > 1 - _FAR_TRADES:
        leeway = lanes.deadline[task] - lanes.duration[task] - lanes.release[task]
        time = lanes.release[task] + draws[_TIME] * leeway
    else:
        time = lanes.end[task] - lanes.duration[task] + draws[_TIME] - 1 / 2
    other_first = _place_at(lanes, other, time)

    size, other_size = lanes.last[lane] + 1, lanes.last[other] + 1
    if draws[_KIND] < _ROTATIONS + _TAIL_TRADES:
        stop, other_stop = size, other_size
        loss = _loss_by_tail(lanes, lane, first, theirs[other_first])
        loss += _loss_by_tail(lanes, other, other_first, task)
    else:
        length = 1 + int(draws[_LENGTH] < _PAIRS)
        other_length = int(draws[_OTHER_LENGTH] > _EMPTY_RUNS)
        other_length += int(draws[_OTHER_LENGTH] > 1 - _PAIRS)
        stop, other_stop = min(first + length, size), min(other_first + other_length, other_size)
        loss = _loss(lanes, lane, first, stop, theirs[other_first:other_stop])
        loss += _loss(lanes, other, other_first, other_stop, ours[first:stop])
    if not _is_accepted(loss, draws):
        return 0
    tail, other_tail = lanes.scratch[0], lanes.scratch[1]
    length = _join(tail, theirs[other_first:other_stop], ours[stop : size + 1])
    other_length = _join(other_tail, ours[first:stop], theirs[other_stop : other_size + 1])
    effort = _rewrite(lanes, lane, first, tail[:length])
    return effort + _rewrite(lanes, other, other_first, other_tail[:other_length])


@inner_kernel
def _next_late_lane(lanes: Sequences, lane: int) -> int:
    """Return the first late lane from this one on, in a circle, or -1."""
    for _ in range(len(lanes.order)):
        if lanes.last_late[lane]:
            return lane
        lane = lane + 1 if lane + 1 < len(lanes.order) else 0
    return -1


@kernel
def anneal(lanes: Sequences, luck: Floats) -> int:
    """Try a move for each row of random numbers, or until no lane is late. Return the effort."""
    effort = 0
    for move in range(len(luck)):
        draws = luck[move]
        lane = int(draws[_LANE] * len(lanes.order))
        if draws[_FOCUS] < _FOCUSED or move == 0:
            lane = _next_late_lane(lanes, lane)
            if lane < 0:
                break
            late = lanes.last_late[lane]
            place = late - int(draws[_PLACE] ** 2 * late)  # mostly just before it
        else:
            place = math.ceil(draws[_PLACE] * lanes.last[lane])
        effort += _EFFORT_PER_MOVE
        if place == 0:  # the lane is empty
            continue
        if draws[_KIND] < _ROTATIONS or len(lanes.order) == 1:
            effort += _rotate(lanes, lane, place, draws)
        else:
            effort += _trade(lanes, lane, place, draws)
    return effort
