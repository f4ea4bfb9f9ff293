"""The depth-first tree over time windows."""

from collections.abc import Callable

from cecsp.inference.windows import Windows, root_windows
from cecsp.model.schedule import Schedule
from cecsp.search.context import Context

Visit = Schedule | list[Windows]
"""A checked schedule, or the children that cover the node, best first."""


def explore(context: Context, visit: Callable[[Context, Windows], Visit]) -> Schedule | None:
    """Return the first schedule, or None once no node is left."""
    stack = [root_windows(context.problem)]
    while stack:
        context.solver.check_time()
        context.statistics.nodes += 1
        found = visit(context, stack.pop())
        if not isinstance(found, list):
            return found
        stack += reversed(found)
    return None


def split(windows: Windows, event: int, time: float) -> tuple[Windows, Windows]:
    """Return the two nodes in which the event is at most, and at least, this time."""
    is_end, task = divmod(event, windows.shape[1])
    earlier, later = windows.copy(), windows.copy()
    earlier[2 * is_end + 1, task] = later[2 * is_end, task] = time
    return earlier, later
