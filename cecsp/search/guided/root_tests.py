"""Method: the chosen tests at the root, on ever more of the tasks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Final

import numpy as np

from cecsp.scaled.arrays import Indices
from cecsp.search.core.outcome import Refuted
from cecsp.search.core.part import Part, Tested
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

_STAGES: Final[list[tuple[str, Callable[..., Refuted | None], float]]] = [
    ("energetic", partial(refute_by_energy, is_full=False), 0.5),
    ("energetic", refute_by_energy, 4),
    ("flow", refute_by_flow, 5),
]
"""The test that allows each, and about what it costs in full rounds of energetic reasoning."""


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
    """Run the tests on these tasks alone that no method has run yet, and note that in `tested`."""
    context = part.context.select(tasks)
    tested = part.tested.setdefault(tasks.tobytes(), Tested(part.windows[:, tasks].copy()))
    one_round = _effort_of_a_round(part, len(tasks))
    for stage, (test, refute, cost) in enumerate(_STAGES):
        if tested.stages == stage:
            yield EndOfTurn(cost * one_round if context.uses(test) else 0)
        if tested.stages == stage:  # or another method got there first
            if refuted := refute(context, tested.windows):
                yield replace(refuted, tasks=tasks)
            tested.stages += 1
    yield EndOfTurn()


def _effort_of_a_round(part: Part, size: int) -> float:
    pairs = size * min(size, part.overlap)
    return 3 * pairs * (size + EXTRA_PASSES)
