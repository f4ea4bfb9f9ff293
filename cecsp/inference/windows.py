"""The four bounds that a node holds for each task.

Windows are an array of shape ``(4, tasks)``. A task starts within ``[EST, LST]`` (earliest and
latest start) and ends within ``[EET, LET]``. It is surely on from `LST` to `EET`.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.problem import Problem, Units, can_scale, scale
from cecsp.kernels import inner_kernel, kernel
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
    if not can_scale(instance):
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
