"""The four bounds that a node holds for each task.

Windows are an array of shape ``(4, tasks)``. A task starts within ``[EST, LST]`` (earliest and
latest start) and ends within ``[EET, LET]``. It is surely on from `LST` to `EET`, its
compulsory part.

Event `i` is the start of task `i`, and event ``n + i`` its end.
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.scaled.arrays import Floats
from cecsp.scaled.problem import Problem

Windows = Floats

EST: Final = 0
LST: Final = 1
EET: Final = 2
LET: Final = 3


def root_windows(problem: Problem) -> Windows:
    """Return the windows that the dates allow, not yet linked."""
    return np.array([problem.release, problem.deadline, problem.release, problem.deadline])


def event_bounds(windows: Windows) -> tuple[Floats, Floats]:
    """Return the lower and upper bound of each event: all the starts, then all the ends."""
    return windows[[EST, EET]].ravel(), windows[[LST, LET]].ravel()


def split(windows: Windows, event: int, time: float) -> tuple[Windows, Windows]:
    """Return the two nodes in which the event is at most, and at least, this time."""
    is_end, task = divmod(event, windows.shape[1])
    lower, upper = (EET, LET) if is_end else (EST, LST)
    earlier, later = windows.copy(), windows.copy()
    earlier[upper, task] = time
    later[lower, task] = time
    return earlier, later


def middle_of_widest(windows: Windows, finest: float) -> tuple[int, float] | None:
    """Return the event with the widest range and its middle, unless that is at most `finest`."""
    lower, upper = event_bounds(windows)
    event = int((upper - lower).argmax())
    is_wide = upper[event] - lower[event] > finest
    return (event, float(lower[event] + upper[event]) / 2) if is_wide else None


def intersect(first: Windows, second: Windows) -> Windows:
    """Return the windows of the schedules that lie in both."""
    both = np.minimum(first, second)
    both[[EST, EET]] = np.maximum(first, second)[[EST, EET]]
    return both


def pinned(spans: Floats) -> Windows:
    """Return the windows that allow only these starts and ends."""
    return spans.repeat(2, axis=0)


def with_exact_blocks(problem: Problem, windows: Windows) -> Windows:
    """Return the windows with each block pinned to its dates, which linking leaves a margin."""
    dates = pinned(np.array([problem.release, problem.deadline]))
    return np.where(problem.is_movable, windows, dates)


def pin_pauses(problem: Problem, windows: Windows, keeps_ends: bool = False) -> None:
    """Let each task that may pause span its whole window, which loses no schedule.

    It then has no events to branch on. With `keeps_ends`, only its start is pinned.
    """
    pauses = problem.may_pause
    windows[LST, pauses] = windows[EST, pauses]
    if not keeps_ends:
        windows[EET, pauses] = windows[LET, pauses]


def mirror(windows: Windows) -> Windows:
    """Return the windows with time running backwards."""
    return -windows[::-1]


@inner_kernel
def link_task(problem: Problem, task: int, bounds: Floats) -> bool:
    """Tighten one task's four bounds by its least and greatest duration. False if they empty."""
    shortest, longest = problem.work[task], problem.max_duration[task]
    est = max(bounds[EST], bounds[EET] - longest)
    let = min(bounds[LET], bounds[LST] + longest)
    lst = min(bounds[LST], let - shortest)
    eet = max(bounds[EET], est + shortest)
    if est > lst + problem.noise or eet > let + problem.noise:
        return False
    bounds[EST], bounds[LST] = min(est, lst), max(est, lst)
    bounds[EET], bounds[LET] = min(eet, let), max(eet, let)
    return True


@kernel
def link(problem: Problem, windows: Windows) -> bool:
    """Link every task's bounds in place. False if one has no room."""
    for task in range(windows.shape[1]):  # noqa: SIM110 - Numba has no generators
        if not link_task(problem, task, windows[:, task]):
            return False
    return True


@kernel
def move_and_link(problem: Problem, windows: Windows, target: Windows) -> tuple[int, float, bool]:
    """Move the bounds in place to the target's, and link them.

    Return how many moved by more than rounding, the longest move as a share of its task's work,
    and whether every task still has room.
    """
    moved, longest, has_room = 0, 0.0, True
    for task in range(windows.shape[1]):
        for bound in range(len(windows)):
            move = abs(target[bound, task] - windows[bound, task])
            if move > 4 * problem.noise:
                moved += 1
            longest = max(longest, move / problem.full_work[task])
            windows[bound, task] = target[bound, task]
        if not link_task(problem, task, windows[:, task]):
            has_room = False
    return moved, longest, has_room
