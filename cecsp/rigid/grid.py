"""Tasks as rectangles on a grid of time.

While a task runs, it holds at least its minimum usage for at least its shortest duration. Round
every start and end of a schedule down to a grid: tasks that were apart stay apart. So if these
rectangles, with their lengths rounded down, do not fit on *some* grid, there is no schedule.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.problem import CAPACITY, Problem
from cecsp.lp.model import Floats, Indices
from cecsp.model import tolerances

_MOST_ROUNDINGS: Final = 3
_MOST_STEPS_PER_TASK: Final = 10_000


class Rectangles(NamedTuple):
    release: Indices
    deadline: Indices
    duration: Indices
    usage: Floats

    def resources(self) -> Floats:
        """Return the true usages, and the roundings of them that could overload most."""
        return np.vstack([self.usage, best_roundings(self.usage, self.duration, _MOST_ROUNDINGS)])

    def twins(self) -> Indices:
        """Pair tasks of one shape whose windows are in order: their starts may be so too."""
        order = np.lexsort((self.deadline, self.release, self.duration, self.usage))
        is_alike = (np.diff(self.usage[order]) == 0) & (np.diff(self.duration[order]) == 0)
        pairs = np.column_stack([order[:-1], order[1:]])
        return pairs[is_alike & (np.diff(self.deadline[order]) >= 0)]


def roundings(usage: Floats) -> Floats:
    """Return rows of other usages, each of which fit together whenever the true ones do.

    >>> roundings(np.array([0.2, 0.4, 0.6]))[:2].tolist()
    [[0.0, 0.0, 1.0], [0.0, 0.5, 0.5]]
    """
    return named_roundings(usage)[1]


def named_roundings(usage: Floats) -> tuple[list[tuple[str, float]], Floats]:
    """Return the roundings, after the kind and the size of each."""
    # A usage above j / (k + 1) counts as j / k: such j add up to at most k.
    share = usage / (CAPACITY + tolerances.CAPACITY_MARGIN)
    lanes = np.unique(np.append([1, 2, 3, 4], np.floor(1 / share[share > 1e-3])))[:, None]
    by_lanes = np.floor(share * (lanes + 1)) / lanes
    # A usage that leaves no room for `least` counts as all, and one below `least` as nothing.
    least = np.unique(usage[(share > 0) & (share <= 0.5)])[:, None]
    is_large = share + least / (CAPACITY + tolerances.CAPACITY_MARGIN) > 1
    names = [("lanes", k) for k in lanes.ravel()] + [("least", x) for x in least.ravel().tolist()]
    return names, np.vstack([by_lanes, np.where(is_large, 1, usage * (usage >= least))])


def best_roundings(usage: Floats, duration: Floats | Indices, count: int) -> Floats:
    """Return the distinct roundings of the largest total."""
    rows = np.unique(roundings(usage), axis=0)
    rows = rows[(rows > usage + 1e-9).any(axis=1)]
    return rows[np.argsort(-(rows @ duration), kind="stable")[:count]]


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
