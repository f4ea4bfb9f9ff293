"""The capacity that on/off tasks cannot use, because no subset of their usages adds up to it.

Chargers of 11 kW fill at most 22 kW of a capacity of 30. A bound may leave the other 8 kW out.
"""

from typing import Final

import numpy as np

from cecsp.scaled.arrays import Floats
from cecsp.scaled.blocks import base_load
from cecsp.scaled.problem import CAPACITY, Problem

_MOST_SIZES: Final = 12
_MOST_SUMS: Final = 200_000  # with more of either, the sums lie too close together to matter
_DIGITS: Final = 13  # sums that agree in so many are one; the capacity's margin is far wider


def unusable(problem: Problem, cuts: Floats, is_overloaded: bool = False) -> Floats:
    """Return what stays free between each two cuts, which include the base load's changes.

    It is 0 unless each task has only one usage at which it runs. It is only worked out where it
    pays: if some task is general, or the tasks want more than there is.
    """
    sums = _subset_sums(problem) if problem.has_general or is_overloaded else None
    if sums is None:
        return np.zeros(len(cuts) - 1)
    base = base_load(problem, cuts)
    fullest = sums[np.searchsorted(sums[1:], CAPACITY - base, side="right")]
    return (1 - base - fullest).clip(0)


def _subset_sums(problem: Problem) -> Floats | None:
    """Return every load that the user's tasks can make together, from 0 up to the capacity."""
    own = problem.is_movable
    sizes, counts = np.unique(problem.top_usage[own], return_counts=True)
    if (problem.least_on < problem.top_usage)[own].any() or len(sizes) > _MOST_SIZES:
        return None
    sums = np.zeros(1)
    for size, count in zip(sizes, counts, strict=True):
        multiples = size * np.arange(count + 1)
        multiples = multiples[multiples <= CAPACITY]
        if len(sums) * len(multiples) > _MOST_SUMS:
            return None
        sums = np.unique(np.add.outer(sums, multiples).round(_DIGITS))
        sums = sums[sums <= CAPACITY]
    return sums
