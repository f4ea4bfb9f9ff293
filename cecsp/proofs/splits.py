"""Writes out a refuted tree, less the splits that its leaves do not need."""

from cecsp.proofs.leaves import Subproof, empty_leaf, flow_leaf, price_leaf
from cecsp.proofs.writer import Writer
from cecsp.scaled.arrays import Indices
from cecsp.search.core.outcome import Branch, FlowReason, Leaf


def tree_of(writer: Writer, tasks: Indices, leaves: list[Leaf]) -> Subproof:
    """Put the leaves together, depth first.

    If one side of a split does not speak of the split's task, it refutes the whole node.
    """
    leaf_at = {leaf.branch: leaf for leaf in leaves}
    split_at = _splits(leaves)
    written: list[Subproof] = []
    # A tree may be too deep for recursion. Each node waits with the number of its sides written.
    waiting: list[tuple[Branch | None, int]] = [(None, 0)]
    while waiting:
        writer.solver.check_time()
        branch, sides = waiting.pop()
        if branch in leaf_at:
            written.append(_leaf(writer, tasks, leaf_at[branch]))
            continue
        event, time = split_at[branch]
        is_end, place = divmod(event, len(tasks))
        task = int(tasks[place])
        if sides > 0 and task not in written[-1].tasks:
            del written[-sides:-1]  # the last side stands for the node, without any earlier one
        elif sides < 2:
            waiting.append((branch, sides + 1))
            waiting.append((Branch(branch, event, time, is_later=sides == 1), 0))
        else:
            later, earlier = written.pop(), written.pop()
            name = "end" if is_end else "start"
            split = {"rule": "split", "task": task, "event": name, "at": writer.time(time)}
            nodes = [split, *earlier.nodes, *later.nodes]
            written.append(Subproof(nodes, earlier.tasks | later.tasks))
    return written[0]


def _splits(leaves: list[Leaf]) -> dict[Branch | None, tuple[int, float]]:
    """Return the event and the time at which each node above a leaf was split."""
    split_at: dict[Branch | None, tuple[int, float]] = {}
    for leaf in leaves:
        branch = leaf.branch
        while branch is not None and branch.parent not in split_at:
            split_at[branch.parent] = branch.event, branch.time
            branch = branch.parent
    return split_at


def _leaf(writer: Writer, tasks: Indices, leaf: Leaf) -> Subproof:
    if leaf.reason is None:
        return empty_leaf(writer.problem, tasks, leaf.windows)
    if isinstance(leaf.reason, FlowReason):
        return flow_leaf(writer, tasks, leaf.windows, leaf.reason)
    return price_leaf(writer, tasks, leaf.windows, leaf.reason)
