"""Method: the chosen tests at the root, on ever more of the tasks."""

from dataclasses import replace
from itertools import count
from typing import Final

import numpy as np

from cecsp.scaled.arrays import Indices
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.propagation import (
    refute_by_energy,
    refute_by_flow,
    refute_by_short_intervals,
)

_FEW_TASKS: Final = 100  # so many are tested all at once
_CHEAP_OVERLAP: Final = 30  # with no more open windows, the short intervals need not wait
_EFFORT_PER_OVERLAP: Final = 100
EXTRA_PASSES: Final = 50
"""A test passes over the overlapping pairs about once for each task, and so many times more."""


def share(part: Part) -> float:
    return 1


def steps(part: Part) -> Steps:
    size = part.problem.size
    if size <= _FEW_TASKS:
        yield from run_tests(part, np.arange(size))
        return
    yield EndOfTurn(_EFFORT_PER_OVERLAP * size * max(part.overlap - _CHEAP_OVERLAP, 0))
    if refuted := refute_by_short_intervals(part.context, part.windows):
        yield refuted
    for doublings in count():
        tasks = part.neighbours(doublings)
        yield from run_tests(part, tasks)
        if len(tasks) == size:
            return


def run_tests(part: Part, tasks: Indices) -> Steps:
    """Test these tasks alone, unless that has been done, and note their windows in `tested`."""
    context, windows = part.context.select(tasks), part.windows[:, tasks].copy()
    for test, refute in (("energetic", refute_by_energy), ("flow", refute_by_flow)):
        yield EndOfTurn(_effort_of_a_test(part, len(tasks)) if context.uses(test) else 0)
        if tasks.tobytes() in part.tested:  # another method got there first
            return
        if refuted := refute(context, windows):
            yield replace(refuted, tasks=tasks)
    part.tested[tasks.tobytes()] = windows
    yield EndOfTurn()


def _effort_of_a_test(part: Part, size: int) -> float:
    pairs = size * min(size, part.overlap)
    return 3 * pairs * (size + EXTRA_PASSES)
