"""Tasks as rectangles on a grid of time.

While a task runs, it holds at least its minimum usage for at least its shortest duration. Round
every start and end of a schedule down to a grid: tasks that were apart stay apart. So if these
rectangles, with their lengths rounded down, do not fit on *some* grid, there is no schedule.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from cecsp import tuning
from cecsp.model import tolerances
from cecsp.rigid.dual_feasible import best_roundings
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import Problem

_MOST_STEPS_PER_TASK: Final = 10_000


class Rectangles(NamedTuple):
    release: Indices
    deadline: Indices
    duration: Indices
    usage: Floats

    def resources(self) -> Floats:
        """Return the true usages, and the roundings of them that could overload most."""
        return np.vstack(
            [self.usage, best_roundings(self.usage, self.duration, tuning.DUAL_FEASIBLE_FUNCTIONS)]
        )

    def twins(self) -> Indices:
        """Pair tasks of one shape whose windows are in order: their starts may be so too."""
        order = np.lexsort((self.deadline, self.release, self.duration, self.usage))
        is_alike = (np.diff(self.usage[order]) == 0) & (np.diff(self.duration[order]) == 0)
        pairs = np.column_stack([order[:-1], order[1:]])
        return pairs[is_alike & (np.diff(self.deadline[order]) >= 0)]


def find_lattice(problem: Problem) -> float | None:
    """Return a step of which all releases and durations are multiples, if there is one."""
    duration = problem.full_work
    step, slack = float(duration.min()), 1e-7
    for time in np.unique(np.append(duration, problem.release - problem.release.min())).tolist():
        rest = abs(math.remainder(time, step))
        while rest > slack:
            step, rest = rest, abs(math.remainder(step, rest))
        if step * _MOST_STEPS_PER_TASK < duration.mean():
            return None
        step = time / round(time / step) if time > step else step  # sheds the rounding error
    return step


def shortfall_on(problem: Problem, step: float) -> float:
    """Return the share of a step by which a length may fall short of it, for `on_grid`."""
    shortfall = (2 * tolerances.ENERGY_MARGIN * problem.work.max() + 4 * problem.noise) / step
    return float(shortfall) if shortfall * (problem.size + 2) <= 0.5 else 0.0


def on_grid(problem: Problem, step: float) -> Rectangles:
    """Round the tasks down to a grid, from the first release on.

    A length just short of a whole step may count as that step. Shifting a schedule by between 1
    and ``size + 2`` such shortfalls keeps every start clear of the places where that would matter.
    """
    origin, size, duration = problem.release.min(), problem.size, problem.work
    shortfall = shortfall_on(problem, step)
    release = (problem.release - problem.noise - origin) / step + shortfall
    deadline = (problem.deadline + problem.noise - origin) / step + shortfall * (size + 2)
    whole = np.floor([release, deadline, duration / step + shortfall]).astype(np.int64)
    return Rectangles(whole[0], whole[1], whole[2], problem.min_usage)
