"""The four bounds that a node holds for each task.

Windows are an array of shape ``(4, tasks)``. A task starts within ``[EST, LST]`` (earliest and
latest start) and ends within ``[EET, LET]``. It is surely on from `LST` to `EET`.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.problem import Problem, Units, can_run, scale
from cecsp.lp.compiled import kernel
from cecsp.lp.model import Floats
from cecsp.model.instance import Instance

Windows = Floats

EST: Final = 0
LST: Final = 1
EET: Final = 2
LET: Final = 3


class Root(NamedTuple):
    """A scaled instance, with its linked windows."""

    problem: Problem
    units: Units
    windows: Windows


def root_windows(problem: Problem) -> Windows:
    """Return the windows that the dates allow, not yet linked."""
    return np.array([problem.release, problem.deadline, problem.release, problem.deadline])


def linked_root(instance: Instance) -> Root | None:
    """Scale the instance and link its root. None if some task does not fit even alone."""
    if not all(can_run(task, instance.capacity) for task in instance.tasks):
        return None
    problem, units = scale(instance)
    windows = root_windows(problem)
    return Root(problem, units, windows) if link(problem, windows) else None


def event_bounds(windows: Windows) -> tuple[Floats, Floats]:
    """Return the lower and upper bound of each event: all the starts, then all the ends."""
    return windows[[EST, EET]].ravel(), windows[[LST, LET]].ravel()


def mirror(windows: Windows) -> Windows:
    """Return the windows with time running backwards."""
    return -windows[::-1]


@kernel
def link(problem: Problem, windows: Windows) -> bool:
    """Tighten the windows by each task's least and greatest duration. False if one empties."""
    for task in range(windows.shape[1]):
        shortest, longest = problem.work[task], problem.max_duration[task]
        est = max(windows[EST, task], windows[EET, task] - longest)
        let = min(windows[LET, task], windows[LST, task] + longest)
        lst = min(windows[LST, task], let - shortest)
        eet = max(windows[EET, task], est + shortest)
        if est > lst + problem.noise or eet > let + problem.noise:
            return False
        windows[EST, task], windows[LST, task] = min(est, lst), max(est, lst)
        windows[EET, task], windows[LET, task] = min(eet, let), max(eet, let)
    return True
