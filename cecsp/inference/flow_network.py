"""The flow LP of one node as a network with gains, and a first flow taken from an earlier node.

The network's nodes are the tasks and the slices. A *cell*, which is one task within one slice,
joins the two. Resource leaves the slice and reaches the task as work: the *gain* of that arc is
the slope of the task's curve at the cell's usage.

Each task and each slice has a *potential*, the logarithm of its dual. Every flow here is greedy
for the tasks' potentials: a slice gives all its capacity to the pieces with the highest
``potential + log(slope)``, and its own potential is the level at which it runs out. So a task may
get more work than it needs, or less. `shortest_paths` evens that out.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel, kernel
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import (
    BASE_RATE,
    BASE_USAGE,
    FIRST_PIECE,
    MAYBE,
    ON,
    SLOPE,
    STATES,
    WIDTH,
    curves_of,
)
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, LET, LST

_NO_CELL: Final = -1


class Arcs(NamedTuple):
    """What no node changes: the tasks' work, and their curves as `scaled.curves` numbers them."""

    work: Floats
    full_work: Floats
    # By curve:
    least_usage: Floats
    first_piece: Indices
    # By piece. Each curve ends with a flat piece of no width.
    width: Floats
    slope: Floats
    log_slope: Floats
    rate: Floats
    """The rate at which the piece begins."""

    @classmethod
    def of(cls, problem: Problem) -> "Arcs":
        curves = curves_of(problem.hulls(), CAPACITY, depth=0)
        first_piece = curves.links[:, FIRST_PIECE].copy()
        width, slope = curves.pieces[:, WIDTH].copy(), curves.pieces[:, SLOPE].copy()
        curve = np.repeat(np.arange(len(first_piece)), np.diff(first_piece, append=len(width)))
        risen = np.append(0.0, np.cumsum(width * slope)[:-1])
        rate = curves.base[curve, BASE_RATE] + (risen - risen[first_piece[curve]])
        with np.errstate(divide="ignore"):
            log_slope = np.log(slope)
        least_usage = curves.base[:, BASE_USAGE].copy()
        return cls(
            problem.work, problem.full_work, least_usage, first_piece, width, slope, log_slope, rate
        )


class Network(NamedTuple):
    """One node's slices and cells, with a flow."""

    cuts: Floats
    # By task:
    task_potential: Floats
    surplus: Floats
    """The work that the task gets, less what it needs."""
    task_begin: Indices
    """Task `i` has the cells ``task_cells[task_begin[i]:task_begin[i + 1]]``."""
    task_cells: Indices
    # By slice:
    slice_potential: Floats
    free: Floats
    """The capacity that the compulsory parts leave. It may be negative."""
    slice_begin: Indices
    """Slice `k` has the cells from ``slice_begin[k]`` up to ``slice_begin[k + 1]``."""
    # By cell:
    task: Indices
    slice: Indices
    curve: Indices
    piece: Indices
    """The first piece that is not full."""
    filled: Floats
    """The usage within that piece."""

    @classmethod
    def blank(cls, cuts: Floats, tasks: int, cells: int) -> "Network":
        """Return a network of this size, for `lay_out` to fill in."""
        slices = len(cuts) - 1
        return cls(
            cuts=cuts,
            task_potential=np.empty(tasks),
            surplus=np.empty(tasks),
            task_begin=np.zeros(tasks + 1, dtype=np.int64),
            task_cells=np.empty(cells, dtype=np.int64),
            slice_potential=np.empty(slices),
            free=np.empty(slices),
            slice_begin=np.zeros(slices + 1, dtype=np.int64),
            task=np.empty(cells, dtype=np.int64),
            slice=np.empty(cells, dtype=np.int64),
            curve=np.empty(cells, dtype=np.int64),
            piece=np.empty(cells, dtype=np.int64),
            filled=np.empty(cells),
        )


@inner_kernel
def _list_cells(network: Network, places: Indices) -> None:
    """List the cells by slice and by task."""
    begin, tasks = network.slice_begin, places.shape[1]
    for task in range(tasks):
        count = places[LET, task] - places[EST, task]
        network.task_begin[task + 1] = network.task_begin[task] + count
        for slice_ in range(places[EST, task], places[LET, task]):
            begin[slice_] += 1
    for slice_ in range(1, len(begin)):
        begin[slice_] += begin[slice_ - 1]

    # Each entry of `begin` now stands at its slice's end, and moves back as the slice fills.
    for task in range(tasks - 1, -1, -1):
        for slice_ in range(places[EST, task], places[LET, task]):
            begin[slice_] -= 1
            cell = begin[slice_]
            is_on = places[LST, task] <= slice_ < places[EET, task]
            network.task[cell] = task
            network.slice[cell] = slice_
            network.curve[cell] = STATES * task + (ON if is_on else MAYBE)
            network.task_cells[network.task_begin[task] + slice_ - places[EST, task]] = cell


@inner_kernel
def _copy_slice(network: Network, slice_: int, earlier: Network, earlier_slice: int) -> bool:
    """Take over the usages of an earlier slice, unless its cells have other curves."""
    first, stop = network.slice_begin[slice_], network.slice_begin[slice_ + 1]
    shift = earlier.slice_begin[earlier_slice] - first
    if earlier.slice_begin[earlier_slice + 1] != stop + shift:
        return False
    for cell in range(first, stop):
        if network.curve[cell] != earlier.curve[cell + shift]:
            return False
        network.piece[cell] = earlier.piece[cell + shift]
        network.filled[cell] = earlier.filled[cell + shift]
    network.free[slice_] = earlier.free[earlier_slice]
    return True


@inner_kernel
def _best_cell(arcs: Arcs, network: Network, slice_: int, places: Indices) -> tuple[int, float]:
    """Return the cell whose next piece has the highest level, or `_NO_CELL`, and that level.

    On a tie, the earliest deadline among the tasks that are still short wins. That saves paths.
    """
    best, best_level, best_deadline = _NO_CELL, -np.inf, np.inf
    for cell in range(network.slice_begin[slice_], network.slice_begin[slice_ + 1]):
        task = network.task[cell]
        level = network.task_potential[task] + arcs.log_slope[network.piece[cell]]
        if level > best_level - ROUNDING:
            deadline = places[LET, task] if network.surplus[task] < 0 else np.inf
            if level > best_level + ROUNDING or deadline < best_deadline:
                best, best_level, best_deadline = cell, level, deadline
    return best, best_level


@inner_kernel
def _fill_slice(arcs: Arcs, network: Network, slice_: int, places: Indices) -> None:
    """Give each cell its least usage, and share out the rest greedily."""
    first, stop = network.slice_begin[slice_], network.slice_begin[slice_ + 1]
    compulsory = 0.0
    for cell in range(first, stop):
        compulsory += arcs.least_usage[network.curve[cell]]
        network.piece[cell] = arcs.first_piece[network.curve[cell]]
        network.filled[cell] = 0.0
    network.free[slice_] = CAPACITY - compulsory

    left = max(network.free[slice_], 0.0)
    while True:
        best, level = _best_cell(arcs, network, slice_, places)
        network.slice_potential[slice_] = level
        if best == _NO_CELL:
            return
        if left < arcs.width[network.piece[best]]:
            network.filled[best] = left
            return
        left -= arcs.width[network.piece[best]]
        network.piece[best] += 1


@kernel
def lay_out(arcs: Arcs, network: Network, places: Indices, earlier: Network) -> float:
    """Fill in a blank network. `places` say which cut each bound of the windows is.

    Return the most resource by which the compulsory parts overload a slice.
    """
    _list_cells(network, places)
    highest = -np.inf  # potentials only ever rise, so all are lowered to keep their digits
    for potential in earlier.task_potential:
        highest = max(highest, potential)
    for task, work in enumerate(arcs.work):
        network.task_potential[task] = earlier.task_potential[task] - highest
        network.surplus[task] = -work

    overload = 0.0
    old = 0  # the earlier slice that holds the middle of the new one
    for slice_ in range(len(network.free)):
        start, end = network.cuts[slice_], network.cuts[slice_ + 1]
        while old + 1 < len(earlier.free) and earlier.cuts[old + 1] <= (start + end) / 2:
            old += 1
        if old < len(earlier.free) and _copy_slice(network, slice_, earlier, old):
            network.slice_potential[slice_] = earlier.slice_potential[old] - highest
        else:
            _fill_slice(arcs, network, slice_, places)
        overload = max(overload, -network.free[slice_] * (end - start))
        for cell in range(network.slice_begin[slice_], network.slice_begin[slice_ + 1]):
            piece = network.piece[cell]
            rate = arcs.rate[piece] + arcs.slope[piece] * network.filled[cell]
            network.surplus[network.task[cell]] += rate * (end - start)
    return overload
