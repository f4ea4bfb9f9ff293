"""Makes a proof: the guided search runs once more, and keeps the reason of its refutation."""

from dataclasses import replace

import numpy as np

from cecsp.lp import Solver
from cecsp.model.base_load import lasting_base
from cecsp.model.instance import Instance
from cecsp.proofs.leaves import Subproof, empty_leaf, price_leaf
from cecsp.proofs.lemmas import grid_leaf
from cecsp.proofs.splits import tree_of
from cecsp.proofs.writer import Json, Writer, as_proof
from cecsp.scaled.blocks import blocks_of
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import can_run, scale
from cecsp.scaled.windows import link, root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import PackingReason, PriceReason, Refuted, TreeReason, Undecided
from cecsp.search.guided.deciding import search_guided
from cecsp.settings import Settings


class HasSchedule(Exception):
    """The search for a proof found a checked schedule."""


def make_proof(instance: Instance, settings: Settings, solver: Solver) -> Json | None:
    """Return a proof that is not yet checked, or None. It may raise `TimeUp` or `HasSchedule`."""
    if proof := _without_search(instance):
        return proof
    settings = replace(settings, test="both", search="guided", objective="none")
    context = Context(instance, settings, *scale(instance), solver, is_proving=True)
    outcome = search_guided(context)
    if isinstance(outcome, Undecided):
        return None
    if not isinstance(outcome, Refuted):
        raise HasSchedule
    writer = Writer(context)
    subproof = _write(writer, outcome)
    return writer.proof(subproof.nodes, subproof.tasks) if subproof else None


def _without_search(instance: Instance) -> Json | None:
    """Name a step of the base load, or a task, that does not fit the room."""
    for step in lasting_base(instance):
        if step.usage > instance.capacity * CAPACITY:
            return as_proof(instance.capacity, [list(step)], [{"rule": "empty"}])
    room = blocks_of(instance).room
    for task in instance.tasks:
        if not can_run(task, room):
            return as_proof(room, [task.name], [{"rule": "empty"}])
    return None


def _write(writer: Writer, refuted: Refuted) -> Subproof | None:
    """Return None if the method that refuted the instance gave no reason."""
    problem, windows = writer.problem, root_windows(writer.problem)
    tasks = np.arange(problem.size) if refuted.tasks is None else refuted.tasks
    if not link(problem, windows):
        return empty_leaf(problem, tasks, windows[:, tasks])
    match refuted.reason:
        case PriceReason():
            return price_leaf(writer, tasks, windows[:, tasks].copy(), refuted.reason)
        case TreeReason():
            return tree_of(writer, tasks, refuted.reason.leaves)
        case PackingReason():
            return grid_leaf(writer, tasks, refuted.reason)
    return None
