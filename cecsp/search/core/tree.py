"""The depth-first tree over time windows."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import TypeVar

from cecsp.model.schedule import Schedule
from cecsp.search.core.context import Context

Node = TypeVar("Node")


@dataclass(frozen=True, slots=True)
class Refuted:
    """There is no schedule. A proof at the root may name its test."""

    proved_by: str | None = None
    reason: object = field(default=None, compare=False)
    """What a method has at hand from which a proof can be written."""


class Undecided:
    """A MILP could not tell."""


Outcome = Schedule | Refuted | Undecided


def walk(
    context: Context, visit: Callable[[Node], Outcome | list[Node]], root: Node
) -> Generator[float, None, Outcome]:
    """Return the first schedule, or what all leaves show. Before each node, yield the share done.

    `visit` settles a node, or returns children that cover it, the most promising first.
    """
    stack, has_doubt, done = [(root, 1.0)], False, 0.0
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
