"""Makes a proof: the guided search runs once more, with methods that can give their reasons."""

from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.inference.lagrangian import TollReason
from cecsp.lp import Solver
from cecsp.model.base_load import lasting_base
from cecsp.model.instance import Instance
from cecsp.proofs import root, splits
from cecsp.proofs.leaves import Piece, empty_leaf, price_leaf
from cecsp.proofs.lemmas import grid_leaf
from cecsp.proofs.writer import Json, Writer, as_proof
from cecsp.scaled.blocks import blocks_of
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import can_run, scale
from cecsp.scaled.windows import root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part, split_into_parts
from cecsp.search.core.portfolio import EndOfTurn, Method
from cecsp.search.core.tree import Refuted
from cecsp.search.guided import counting_bound, order_annealing, preemptive_bound, rectangle_packing
from cecsp.search.guided.deciding import take_turns
from cecsp.settings import Settings

# The annealing finds where the trouble lies, and which parts have none.
METHODS: Final[list[Method[Part]]] = [
    root,
    order_annealing,
    splits,
    preemptive_bound,
    rectangle_packing,
    counting_bound,
]


def make_proof(instance: Instance, settings: Settings, solver: Solver) -> Json | None:
    """Return a proof that is not yet checked, or None if there is none. It may raise `TimeUp`."""
    if proof := _without_search(instance):
        return proof
    settings = replace(settings, test="both", search="guided", objective="none")
    context = Context(instance, settings, *scale(instance), solver)
    writer, problem = Writer(context), context.problem
    if not (parts := split_into_parts(context)):
        return writer.proof(*empty_leaf(problem, np.arange(problem.size), root_windows(problem)))
    for part in parts:
        part.keeps_log = True
    for part, step in take_turns(parts, METHODS):
        if isinstance(step, Refuted):
            return writer.proof(*_write(writer, part, step.reason))
        part.is_settled = not isinstance(step, EndOfTurn)
    return None


def _without_search(instance: Instance) -> Json | None:
    """Name a block of the base load, or a task, that does not fit the room."""
    steps = lasting_base(instance)
    blocks = [list(step) for step in steps if step[2] > instance.capacity * CAPACITY]
    room = instance.capacity if blocks else blocks_of(instance).room
    if culprits := [*blocks, *(task.name for task in instance.tasks if not can_run(task, room))]:
        return as_proof(room, culprits[:1], [{"rule": "empty"}])
    return None


def _write(writer: Writer, part: Part, reason: object) -> Piece:
    if isinstance(reason, TollReason):
        windows = part.windows[:, reason.tasks].copy()
        return price_leaf(writer, part.tasks[reason.tasks], windows, reason)
    if isinstance(reason, splits.Branched):
        return splits.tree_of(writer, part.tasks[reason.tasks], reason.leaves)
    assert isinstance(reason, rectangle_packing.Unpackable)
    return grid_leaf(writer, part.tasks[reason.tasks], reason)
