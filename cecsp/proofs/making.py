"""Makes a proof: the guided search runs once more, with methods that can give their reasons."""

from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.inference.base_load import fix_base_load, lasting_base
from cecsp.inference.prices import Overpriced
from cecsp.inference.problem import CAPACITY, can_run, scale
from cecsp.inference.windows import root_windows
from cecsp.lp import Solver
from cecsp.model.instance import Instance
from cecsp.model.settings import Settings
from cecsp.proofs import branching, root
from cecsp.proofs.leaves import Piece, empty_leaf, price_leaf
from cecsp.proofs.lemmas import grid_leaf
from cecsp.proofs.writer import Json, Writer, as_proof
from cecsp.search.context import Context
from cecsp.search.guided import annealing, counting, pausing, rectangles
from cecsp.search.guided.loop import take_turns
from cecsp.search.guided.method import Method, Pause
from cecsp.search.guided.part import Part, split_into_parts
from cecsp.search.tree import Refuted

# The annealing finds where the trouble lies, and which parts have none.
METHODS: Final[list[Method[Part]]] = [root, annealing, branching, pausing, rectangles, counting]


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
        part.is_settled = not isinstance(step, Pause)
    return None


def _without_search(instance: Instance) -> Json | None:
    """Name a block of the base load, or a task, that does not fit the room."""
    steps = lasting_base(instance)
    blocks = [list(step) for step in steps if step[2] > instance.capacity * CAPACITY]
    room = instance.capacity if blocks else fix_base_load(instance).room
    if culprits := [*blocks, *(task.name for task in instance.tasks if not can_run(task, room))]:
        return as_proof(room, culprits[:1], [{"rule": "empty"}])
    return None


def _write(writer: Writer, part: Part, reason: object) -> Piece:
    if isinstance(reason, Overpriced):
        windows = part.windows[:, reason.tasks].copy()
        return price_leaf(writer, part.tasks[reason.tasks], windows, reason)
    if isinstance(reason, branching.Branched):
        return branching.tree_of(writer, part.tasks[reason.tasks], reason.leaves)
    assert isinstance(reason, rectangles.Unpackable)
    return grid_leaf(writer, part.tasks[reason.tasks], reason)
