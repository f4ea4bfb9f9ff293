"""The rigid relaxation: tasks as rectangles on a grid of time.

While a task runs, it holds at least its minimum usage for at least its shortest duration. Round
every start and end of a schedule down to a grid: tasks that were apart stay apart. So if these
rectangles, with their lengths rounded down, do not fit on *some* grid, there is no schedule.

For example, on a grid of step 1, a task that needs 2.5 or longer within ``[0.7, 6.2]`` becomes a
rectangle of length 2 within ``[0, 6]``.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from cecsp.model import tolerances
from cecsp.rigid.dual_feasible import best_roundings
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem

_ROUNDINGS: Final = 3  # of the usages, on each of which overloads are checked too
_MOST_STEPS_PER_TASK: Final = 10_000
"""In the mean duration. Within a tolerance, any times at all lie on some very fine lattice."""
_LATTICE_TOLERANCE: Final = 1e-7  # a remainder up to this counts as rounding error
_MOST_SHIFT: Final = 0.5  # in steps: `on_grid` needs all its shifts to stay within one


class Rectangles(NamedTuple):
    """Rigid tasks, with times in whole steps and usages as shares of the capacity."""

    release: Indices
    deadline: Indices
    duration: Indices
    usage: Floats

    def resources(self) -> Floats:
        """Return the true usages, and the roundings of them that could overload most."""
        rounded = best_roundings(self.usage, self.duration, _ROUNDINGS)
        return np.vstack([self.usage, rounded])

    def twins(self) -> Indices:
        """Return pairs ``(early, late)`` of tasks of one shape whose windows are in that order.

        Such tasks can trade places, so symmetry breaking may put their starts in that order too.
        """
        order = np.lexsort((self.deadline, self.release, self.duration, self.usage))
        is_alike = (np.diff(self.usage[order]) == 0) & (np.diff(self.duration[order]) == 0)
        is_in_order = np.diff(self.deadline[order]) >= 0
        neighbours = np.column_stack([order[:-1], order[1:]])
        return neighbours[is_alike & is_in_order]


def find_lattice(problem: Problem) -> float | None:
    """Return a step of which all releases and durations are multiples, if there is one."""
    duration = problem.full_work
    times = np.unique(np.append(duration, problem.release - problem.release.min()))
    step = float(duration.min())
    for time in times.tolist():
        # Euclid's algorithm, for the greatest common divisor of the step and the time.
        rest = abs(math.remainder(time, step))
        while rest > _LATTICE_TOLERANCE:
            step, rest = rest, abs(math.remainder(step, rest))
        if step * _MOST_STEPS_PER_TASK < duration.mean():
            return None
        if time > step:
            step = time / round(time / step)  # sheds the rounding error
    return step


def shortfall_on(problem: Problem, step: float) -> float:
    """Return the share of a step by which a length may fall short of it, for `on_grid`.

    It makes up for the margin on the work and for the noise in times, which would otherwise cost
    a length of exactly 3 steps a whole step. It is 0 on a grid that is too fine for the shifts.
    """
    shortfall = (2 * tolerances.ENERGY_MARGIN * problem.work.max() + 4 * problem.noise) / step
    return float(shortfall) if shortfall * (problem.size + 2) <= _MOST_SHIFT else 0.0


def on_grid(problem: Problem, step: float) -> Rectangles:
    """Round the tasks down to a grid, from the first release on.

    A length just short of a whole step may count as that step. Shifting a schedule by between 1
    and ``size + 2`` such shortfalls keeps every start clear of the places where that would matter.
    """
    origin = problem.release.min()
    shortfall = shortfall_on(problem, step)
    release = (problem.release - problem.noise - origin) / step + shortfall
    deadline = (problem.deadline + problem.noise - origin) / step + shortfall * (problem.size + 2)
    duration = problem.work / step + shortfall
    release, deadline, duration = np.floor([release, deadline, duration]).astype(np.int64)
    return Rectangles(release, deadline, duration, problem.min_usage)
