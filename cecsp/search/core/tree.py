"""Depth-first search over time windows."""

from collections.abc import Callable, Generator
from typing import TypeVar

from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, Undecided

Node = TypeVar("Node")


def walk(
    context: Context, visit: Callable[[Node], Outcome | list[Node]], root: Node
) -> Generator[float, None, Outcome]:
    """Return the first schedule, or what all leaves show. Before each node, yield the share done.

    `visit` settles a node, or returns children that cover it, the most promising first.
    """
    stack = [(root, 1.0)]
    has_doubt, done = False, 0.0
    while stack:
        yield done
        context.solver.check_time()
        context.statistics.nodes += 1
        node, share = stack.pop()
        found = visit(node)
        if isinstance(found, list):
            stack += [(child, share / len(found)) for child in reversed(found)]
            continue
        done += share
        if isinstance(found, Undecided):
            context.statistics.undecided_leaves += 1
            has_doubt = True
        elif not isinstance(found, Refuted):
            return found
    return Undecided() if has_doubt else Refuted()


def explore(context: Context, visit: Callable[[Node], Outcome | list[Node]], root: Node) -> Outcome:
    """Walk the whole tree."""
    steps = walk(context, visit, root)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        outcome: Outcome = end.value
        return outcome
