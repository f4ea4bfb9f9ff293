"""Method: put rigid tasks where they pay least for overloads, on ever finer slices."""

from collections.abc import Iterator
from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.cheapest_starts import Placer
from cecsp.heuristic.levelling import cut_time
from cecsp.rigid.grid import find_lattice
from cecsp.scaled.arrays import Floats
from cecsp.scaled.blocks import change_times
from cecsp.scaled.problem import Problem
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.guided.rectangle_packing import NEARLY_RIGID

_EFFORT_TO_BEGIN: Final = 20_000
# Slices for a typical task's duration. They double with each round.
_FIRST_SLICES: Final = 16
_MOST_SLICES: Final = 256
_SWEEPS: Final = 200  # in the first round, and so many more in each later one


def share(part: Part) -> float:
    if part.rigidity < NEARLY_RIGID:
        return 0
    if not part.is_crowded:
        return 0.25
    return 4 if part.is_rigid else 1


def steps(part: Part) -> Steps:
    context, rng = part.context, part.rng.spawn(1)[0]
    yield EndOfTurn(_EFFORT_TO_BEGIN)
    for cuts, sweeps in rounds(part.problem):
        with context.timing("heuristic"):
            placer = Placer(part.problem, cuts, np.zeros(len(cuts) - 1), rng)
        for _ in range(sweeps):
            with context.timing("heuristic"):
                placer.sweep(context.solver)
            if placer.fits:
                yield checked_schedule(context, placer.plan()) or EndOfTurn()
                break
            yield EndOfTurn()


def rounds(problem: Problem) -> Iterator[tuple[Floats, int]]:
    """Yield ever finer cuts, each with the number of sweeps to make on them.

    On a lattice no room is lost to rounding, so that is taken once it is about as coarse.
    """
    lattice = find_lattice(problem)
    first, last = problem.release.min(), problem.deadline.max()
    for level in count():
        cuts = cut_time(problem, min(_FIRST_SLICES << level, _MOST_SLICES))
        if lattice and last - first < 2 * lattice * len(cuts):
            cuts = np.unique([*np.arange(first, last, lattice), *change_times(problem), last])
        yield cuts, _SWEEPS * (level + 1)
