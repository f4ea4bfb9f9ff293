"""Method: the chosen tests at the root, on ever more of the tasks."""

from itertools import count
from typing import Final

from cecsp.scaled.arrays import Indices
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.propagation import passes_energetic, passes_flow, passes_short_intervals
from cecsp.search.core.tree import Refuted

_FEW_TASKS: Final = 100


def share(part: Part) -> float:
    return 1


def steps(part: Part) -> Steps:
    size = part.problem.size
    if size > _FEW_TASKS:
        yield EndOfTurn(100 * size * max(part.overlap - 30, 0))
        if not passes_short_intervals(part.context, part.windows):
            yield Refuted("energetic")
    for doublings in count():
        tasks = part.neighbours(doublings, _FEW_TASKS if size <= _FEW_TASKS else float("inf"))
        yield from run_tests(part, tasks)
        if len(tasks) == size:
            return


def run_tests(part: Part, tasks: Indices) -> Steps:
    """Test these tasks alone, unless that has been done, and note their windows in `tested`."""
    context, windows = part.context.select(tasks), part.windows[:, tasks].copy()
    overlaps = len(tasks) * min(len(tasks), part.overlap)
    checks = {"energetic": passes_energetic, "flow": passes_flow}
    for test, passes in checks.items():
        yield EndOfTurn(3 * overlaps * (len(tasks) + 50) * context.uses(test))
        if tasks.tobytes() in part.tested:
            return
        if not passes(context, windows):
            yield Refuted(test)
    part.tested[tasks.tobytes()] = windows
    yield EndOfTurn()
