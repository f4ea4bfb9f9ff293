"""A schedule as arrays that kernels can change, with the limits that each task must keep.

A task is a list of *changes*: from this time on, this usage. The last is its end, with usage 0.
A pause is a segment like any other, but never the first or the last.

Steadying lowers the *unrest*, which is the number of segments, with a surcharge on brief ones and
on those of a task that has many.
"""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.model import tolerances
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.model.schedule import Schedule, Segment
from cecsp.scaled.arrays import Flags, Floats, Indices, expand

# The columns of `Board.changes`. Those of `Board.curves` are `RATE` and `USAGE`.
TIME: Final = 0
RATE: Final = 0
USAGE: Final = 1

# The columns of `Board.limits`.
EARLIEST: Final = 0
LATEST: Final = 1
LOWEST: Final = 2  # while it runs
HIGHEST: Final = 3
NOISE: Final = 4  # usages that differ by no more than this differ only by rounding
DURATION: Final = 5  # what the task would take at the highest usage that it was given
OFFSET: Final = 6  # its efficiency's first piece, prolonged, gives this rate at usage 0
MAY_PAUSE: Final = 7  # 1 if the usage may also be 0, though `LOWEST` is more
IS_GENERAL: Final = 8
ENERGY: Final = 9

_NOISE_SHARE: Final = 1e-11
"""Of the highest usage that the task was given."""

_SLIVER_SHARE: Final = tolerances.CHECK / 10
"""A change that moves by this share of the task's `DURATION` leaves its energy good enough."""

ENERGY_SLACK: Final = 1e-11
"""The share of its energy by which a task may be off, so that rounding spoils no exact fit."""

BRIEF_SHARE: Final = 0.01
"""A segment of less than this share of the task's `DURATION` is hard to act on."""

_CROWDING: Final = 0.25
"""What each segment adds to the unrest of every later one, so that no task bears all changes."""

TOLERATED: Final = 0.3
"""A move may add so much unrest, as in threshold accepting: it may open the way for another."""

_MOST_SPARE_ROWS: Final = 512
"""A task may gain so many segments for a while. The limit keeps time and memory linear."""


class Board(NamedTuple):
    """Task `i` has ``counts[i]`` segments. Its changes begin at row ``first[i]``."""

    first: Indices
    counts: Indices
    changes: Floats
    limits: Floats
    first_point: Indices
    curves: Floats
    """The points of each task's efficiency, from its `first_point` on."""
    strictness: float = 1.0
    """The share of the surcharges that counts."""

    def rows(self) -> tuple[Indices, Indices]:
        """Return the task and the row of every change."""
        return expand(self.first[:-1], self.first[:-1] + self.counts + 1)

    @property
    def is_general(self) -> Flags:
        return self.limits[:, IS_GENERAL] > 0

    def copy(self) -> "Board":
        return self._replace(counts=self.counts.copy(), changes=self.changes.copy())


def board_of(instance: Instance, schedule: Schedule, dates: Floats, keeps_ends: bool) -> Board:
    """Lay out a valid schedule, without the slivers that rounding has left in it.

    `dates` are the times that cannot move, such as releases. With `keeps_ends`, no task may come
    to end later than it does now.
    """
    owns = [schedule[task.name] for task in instance.tasks]
    curves = [task.curve() for task in paced(instance.tasks)]
    count = np.array([len(own) for own in owns])
    first = np.append(0, np.cumsum(count + 1))
    changes = np.zeros((first[-1], 2))
    _, rows = expand(first[:-1], first[1:] - 1)
    changes[rows, TIME] = [start for own in paced(owns) for start, _, _ in own]
    changes[rows, USAGE] = [usage for own in paced(owns) for _, _, usage in own]
    changes[first[1:] - 1, TIME] = [own[-1][1] for own in owns]
    limits = np.array(list(map(_limits, paced(instance.tasks), owns, curves)))
    task = np.repeat(np.arange(len(count)), count + 1)
    times = changes[:, TIME] = _snapped(changes[:, TIME], limits[task, DURATION], dates)

    # Where the schedule breaks a limit by rounding, the limit gives way.
    starts, ends = times[first[:-1]], times[first[1:] - 1]
    limits[:, EARLIEST] = np.minimum(limits[:, EARLIEST], starts)
    limits[:, LATEST] = ends if keeps_ends else np.maximum(limits[:, LATEST], ends)

    lasts = np.diff(times, append=np.inf) > 0
    lasts[first[1:] - 1] = True
    count = np.bincount(task[lasts]) - 1
    opens, closes = np.searchsorted(np.union1d(times, dates), limits[:, [EARLIEST, LATEST]].T)
    first = np.append(0, np.cumsum(count + 2 + np.minimum(closes - opens, _MOST_SPARE_ROWS)))
    first_point = np.cumsum([0, *map(len, curves)])
    points = np.array([(rate, usage) for curve in curves for usage, rate in curve], dtype=float)
    board = Board(first, count, np.zeros((first[-1], 2)), limits, first_point, points)
    board.changes[board.rows()[1]] = changes[lasts]
    _tidy_general_tasks(board)
    return board


def _limits(
    task: Task, segments: Sequence[Segment], curve: Sequence[tuple[float, float]]
) -> list[float]:
    usages = [usage for _, _, usage in segments if usage != 0 or not task.can_switch_off]
    peak = max(usages)
    (low, low_rate), (high, high_rate) = curve[0], curve[min(1, len(curve) - 1)]
    offset = low_rate - low * (high_rate - low_rate) / (high - low) if high > low else 0.0
    return [
        task.release,
        task.deadline,
        min(task.min_usage, *usages),
        max(task.max_usage, peak),
        _NOISE_SHARE * peak,
        task.energy / task.rate(peak),
        offset if abs(offset) > tolerances.ROUNDING * high_rate else 0.0,
        task.can_switch_off,
        task.is_general,
        task.energy,
    ]


def _snapped(times: Floats, durations: Floats, dates: Floats) -> Floats:
    """Merge times that are only a sliver apart, for each task that changes at them.

    They become the last date among them, and if there is none, the first of them.
    """
    cuts, places = np.unique(np.concatenate([times, dates]), return_inverse=True)
    reach = np.full(len(cuts), np.inf)
    np.minimum.at(reach, places[: len(times)], _SLIVER_SHARE * durations)
    reach = np.minimum(reach[:-1], reach[1:])
    is_apart = (np.diff(cuts) > reach) | np.isinf(reach)
    cluster = np.append(0, np.cumsum(is_apart))
    chosen = cuts[np.append(True, is_apart)]
    chosen[cluster[places[len(times) :]]] = dates
    return chosen[cluster[places[: len(times)]]]


def schedule_of(instance: Instance, board: Board) -> Schedule:
    """Return the board's schedule, unchecked."""
    task, rows = expand(board.first[:-1], board.first[:-1] + board.counts)
    usages, limits = board.changes[rows, USAGE], board.limits[task]
    is_pause = (usages == 0) & (limits[:, MAY_PAUSE] > 0)
    usages = np.where(is_pause, 0.0, usages.clip(limits[:, LOWEST], limits[:, HIGHEST]))
    starts, ends = board.changes[rows, TIME], board.changes[rows + 1, TIME]
    segments = tuple(map(Segment, starts.tolist(), ends.tolist(), usages.tolist()))
    stops = np.cumsum(board.counts).tolist()
    return {
        task.name: segments[stop - count : stop]
        for task, count, stop in zip(instance.tasks, board.counts.tolist(), stops, strict=True)
    }


def unrests(board: Board) -> Floats:
    """Return each task's unrest, with the whole surcharges."""
    found = np.empty(len(board.counts))
    _find_unrests(board._replace(strictness=1.0), found)
    return found


@kernel
def _find_unrests(board: Board, found: Floats) -> None:
    for task in range(len(found)):
        found[task] = unrest_of(board, task, board.changes, board.first[task], board.counts[task])


@kernel
def _tidy_general_tasks(board: Board) -> None:
    for task in range(len(board.counts)):
        if board.limits[task, IS_GENERAL]:
            own = board.changes[board.first[task] :]
            board.counts[task] = tidy(own, board.counts[task], board.limits[task, NOISE])


@inner_kernel
def tidy(changes: Floats, count: int, noise: float) -> int:
    """Drop empty segments, changes of nothing and outer pauses. Return how many segments remain."""
    kept, usage = 0, 0.0
    for row in range(count + 1):
        new = changes[row, USAGE] if row < count else 0.0
        lasts = row == count or changes[row, TIME] < changes[row + 1, TIME]
        stops = new == 0 and usage != 0
        if lasts and (stops or abs(new - usage) > noise):
            changes[kept, TIME], changes[kept, USAGE] = changes[row, TIME], new
            kept, usage = kept + 1, new
    return kept - 1


@inner_kernel
def put(board: Board, task: int, changes: Floats, count: int) -> None:
    """Give the task these segments. It must have the rows for them."""
    first = board.first[task]
    for row in range(count + 1):
        board.changes[first + row, TIME] = changes[row, TIME]
        board.changes[first + row, USAGE] = changes[row, USAGE] if row < count else 0.0
    board.counts[task] = count


@inner_kernel
def allows(board: Board, task: int, usage: float) -> bool:
    """Tell whether the task may have this usage between its start and its end."""
    limits = board.limits
    if usage == 0:
        return bool(limits[task, MAY_PAUSE] > 0 or limits[task, LOWEST] == 0)
    noise = limits[task, NOISE]
    return bool(limits[task, LOWEST] - noise <= usage <= limits[task, HIGHEST] + noise)


@inner_kernel
def span_of(board: Board, task: int) -> tuple[float, float]:
    first = board.first[task]
    return board.changes[first, TIME], board.changes[first + board.counts[task], TIME]


@inner_kernel
def unrest_of(board: Board, task: int, changes: Floats, first: int, count: int) -> float:
    """Return the task's unrest if it had the segments that begin at this row."""
    total = 0.0
    for earlier in range(count):
        length = changes[first + earlier + 1, TIME] - changes[first + earlier, TIME]
        total += segment_unrest(board, task, length, earlier)
    return total


@inner_kernel
def segment_unrest(board: Board, task: int, length: float, earlier: int) -> float:
    """Return what a segment adds to its task's unrest, after so many earlier ones."""
    if length <= 0:
        return math.inf
    brief = BRIEF_SHARE * board.limits[task, DURATION]
    surcharge = _CROWDING * earlier
    if length < brief:
        surcharge += math.sqrt(brief / length) - 1
    return 1 + board.strictness * surcharge


@inner_kernel
def rate_at(board: Board, task: int, usage: float) -> float:
    """Return the task's rate, which is 0 while it is off."""
    return along_curve(board, task, USAGE, usage) if usage > 0 else 0.0


@inner_kernel
def along_curve(board: Board, task: int, given: int, value: float) -> float:
    """Return the rate at a usage, if `given` is `USAGE`, and else the lowest usage for a rate.

    The task is taken to run: beyond its efficiency's ends, the nearer end is returned.
    """
    curves, sought = board.curves, 1 - given
    point, last = board.first_point[task], board.first_point[task + 1] - 1
    while point < last and curves[point, given] < value:
        point += 1
    if point == board.first_point[task] or curves[point, given] <= value:
        return float(curves[point, sought])
    rise = curves[point, sought] - curves[point - 1, sought]
    slope = rise / (curves[point, given] - curves[point - 1, given])
    return float(curves[point - 1, sought] + slope * (value - curves[point - 1, given]))
