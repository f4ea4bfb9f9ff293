"""Solves the flow LP on a `flow_network`, by successive shortest paths.

A task that is short of work takes more of some slice. Another task gives that up, and makes up for
it in another slice, and so on, until a task with a surplus gives up some for nothing. The best such
path is the one of the highest gain, and so the shortest one in logarithms. The potentials keep all
lengths at 0 or more, so Dijkstra's algorithm finds it.

If no task is short any more, the flow shows that the LP is feasible. If a short task reaches no
surplus, the potentials of what it does reach are duals that show the opposite.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from cecsp.inference.flow_network import Arcs, Network
from cecsp.kernels import inner_kernel, kernel
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.arrays import Floats, Indices

# How a batch of paths ends.
ALL_SERVED: Final = 0
STUCK: Final = 1
UNFINISHED: Final = 2

_NO_TASK: Final = -1

_ARCS_PER_BATCH: Final = 2_000_000
"""So many take a few milliseconds, after which we look at the clock."""

_CRUMB: Final = 1e-14
"""A piece that is within this share of being full, or empty, is so but for rounding."""


class Paths(NamedTuple):
    """Scratch arrays that hold the tree of shortest paths from one task."""

    task_distance: Floats
    slice_distance: Floats
    giving_cell: Indices
    """By task: the cell in which it gives up resource to the task before it."""
    taking_cell: Indices
    """By slice: the cell that takes more of it."""
    reached: Indices
    """The tasks, in the order in which their distances became final."""

    @classmethod
    def scratch(cls, tasks: int) -> "Paths":
        slices = 4 * tasks
        by_task = np.empty(tasks, dtype=np.int64)
        by_slice = np.empty(slices, dtype=np.int64)
        return cls(np.empty(tasks), np.empty(slices), by_task, by_slice, by_task.copy())


@inner_kernel
def _last_used(network: Network, cell: int) -> int:
    """Return the piece that the cell would give up first."""
    return network.piece[cell] if network.filled[cell] > 0 else network.piece[cell] - 1


@inner_kernel
def _arc_length(difference: float) -> float:
    """Round away the noise, so that of equally good paths the first found stays."""
    return difference if difference > ROUNDING else 0.0


@inner_kernel
def _move_nearest_to(paths: Paths, place: int, count: int) -> None:
    """Of ``reached[place:count]``, put the nearest task first."""
    reached, nearest = paths.reached, place
    for other in range(place + 1, count):
        if paths.task_distance[reached[other]] < paths.task_distance[reached[nearest]]:
            nearest = other
    reached[place], reached[nearest] = reached[nearest], reached[place]


@inner_kernel
def _find_path(arcs: Arcs, network: Network, paths: Paths, source: int) -> tuple[int, float, int]:
    """Return the nearest task with a surplus, its distance, and the number of arcs looked at.

    If there is none, the distance is that of the furthest task.
    """
    paths.task_distance[:] = np.inf
    paths.slice_distance[: len(network.free)] = np.inf
    paths.task_distance[source] = 0.0
    paths.reached[0] = source
    count, place = 1, 0
    sink, sink_distance, distance = _NO_TASK, np.inf, 0.0
    looked_at = len(network.free)
    while place < count:
        _move_nearest_to(paths, place, count)
        task = paths.reached[place]
        distance = paths.task_distance[task]
        place += 1
        if distance >= sink_distance:
            break
        first, stop = network.task_begin[task], network.task_begin[task + 1]
        looked_at += count - place + stop - first
        for taking in network.task_cells[first:stop]:
            slice_, piece = network.slice[taking], network.piece[taking]
            if arcs.slope[piece] == 0:  # the cell is full
                continue
            price = network.slice_potential[slice_]
            level = network.task_potential[task] + arcs.log_slope[piece]
            to_slice = distance + _arc_length(price - level)
            if to_slice >= min(paths.slice_distance[slice_], sink_distance):
                continue
            paths.slice_distance[slice_] = to_slice
            paths.taking_cell[slice_] = taking

            for giving in range(network.slice_begin[slice_], network.slice_begin[slice_ + 1]):
                looked_at += 1
                other, piece = network.task[giving], _last_used(network, giving)
                if piece < arcs.first_piece[network.curve[giving]]:  # it has nothing to give
                    continue
                level = network.task_potential[other] + arcs.log_slope[piece]
                to_other = to_slice + _arc_length(level - price)
                if to_other >= min(paths.task_distance[other], sink_distance):
                    continue
                if paths.task_distance[other] == np.inf:
                    paths.reached[count] = other
                    count += 1
                paths.task_distance[other] = to_other
                paths.giving_cell[other] = giving
                if network.surplus[other] > ROUNDING * arcs.full_work[other]:
                    sink, sink_distance = other, to_other
    return sink, distance if sink == _NO_TASK else sink_distance, looked_at


@inner_kernel
def _raise_potentials(potentials: Floats, distances: Floats, radius: float) -> None:
    """Bring the length of every shortest path within the radius to 0."""
    for node in range(len(potentials)):
        potentials[node] += max(radius - distances[node], 0.0)


@inner_kernel
def _take(arcs: Arcs, network: Network, cell: int, usage: float) -> None:
    network.filled[cell] += usage
    if network.filled[cell] >= (1 - _CRUMB) * arcs.width[network.piece[cell]]:
        network.piece[cell] += 1
        network.filled[cell] = 0.0


@inner_kernel
def _give(arcs: Arcs, network: Network, cell: int, usage: float) -> None:
    if network.filled[cell] == 0:
        network.piece[cell] -= 1
        network.filled[cell] = arcs.width[network.piece[cell]]
    network.filled[cell] -= usage
    if network.filled[cell] <= _CRUMB * arcs.width[network.piece[cell]]:
        network.filled[cell] = 0.0


@inner_kernel
def _step_back(network: Network, paths: Paths, task: int) -> tuple[int, int, float]:
    """Return the cell in which the task gives, the one that takes, and their slice's length."""
    giving = paths.giving_cell[task]
    slice_ = network.slice[giving]
    return giving, paths.taking_cell[slice_], network.cuts[slice_ + 1] - network.cuts[slice_]


@inner_kernel
def _augment(arcs: Arcs, network: Network, paths: Paths, source: int, sink: int) -> None:
    """Move as much of the sink's surplus to the source as the path allows, and the source needs."""
    work = network.surplus[sink]
    gain = 1.0  # the work that reaches `task` for each unit that the sink gives up
    task = sink
    while task != source:
        giving, taking, length = _step_back(network, paths, task)
        given, taken = _last_used(network, giving), network.piece[taking]
        to_give = network.filled[giving] if network.filled[giving] > 0 else arcs.width[given]
        to_take = arcs.width[taken] - network.filled[taking]
        work = min(work, min(to_give, to_take) * length * arcs.slope[given] / gain)
        gain *= arcs.slope[taken] / arcs.slope[given]
        task = network.task[taking]
    work = min(work, -network.surplus[source] / gain)

    network.surplus[sink] -= work
    task = sink
    while task != source:
        giving, taking, length = _step_back(network, paths, task)
        resource = work / arcs.slope[_last_used(network, giving)]
        work = resource * arcs.slope[network.piece[taking]]
        _give(arcs, network, giving, resource / length)
        _take(arcs, network, taking, resource / length)
        task = network.task[taking]
    network.surplus[source] += work


@kernel
def serve_batch(arcs: Arcs, network: Network, paths: Paths) -> tuple[int, int]:
    """Augment along shortest paths for a while. Return how that ended, and the arcs looked at."""
    looked_at = 0
    for source in range(len(arcs.work)):
        while network.surplus[source] < -ROUNDING * arcs.full_work[source]:
            if looked_at > _ARCS_PER_BATCH:
                return UNFINISHED, looked_at
            sink, radius, arcs_of_search = _find_path(arcs, network, paths, source)
            looked_at += arcs_of_search
            _raise_potentials(network.task_potential, paths.task_distance, radius)
            _raise_potentials(network.slice_potential, paths.slice_distance, radius)
            if sink == _NO_TASK:
                return STUCK, looked_at
            _augment(arcs, network, paths, source, sink)
    return ALL_SERVED, looked_at


@kernel
def least_shortfall(
    arcs: Arcs, network: Network, paths: Paths, multipliers: Floats, dual_prices: Floats
) -> float:
    """Write the duals of a search that got `STUCK`, and return the bound that they prove.

    It is the Lagrangian bound on the sum of the shares of their work that the tasks miss. It holds
    for any duals, and reads nothing of the flow, so no fault of the paths can refute a node.
    """
    highest = -np.inf  # missing all its work costs a task 1, which no dual may exceed
    for task, potential in enumerate(network.task_potential):
        if paths.task_distance[task] < np.inf:
            highest = max(highest, potential + math.log(arcs.full_work[task]))

    demand = supply = 0.0
    for task, potential in enumerate(network.task_potential):
        is_reached = paths.task_distance[task] < np.inf
        multipliers[task] = math.exp(potential - highest) if is_reached else 0.0
        demand += multipliers[task] * arcs.work[task]
    for slice_, potential in enumerate(network.slice_potential):
        is_reached = paths.slice_distance[slice_] < np.inf
        dual_prices[slice_] = math.exp(potential - highest) if is_reached else 0.0
        earning = dual_prices[slice_] * max(network.free[slice_], 0.0)
        for cell in range(network.slice_begin[slice_], network.slice_begin[slice_ + 1]):
            multiplier, piece = (
                multipliers[network.task[cell]],
                arcs.first_piece[network.curve[cell]],
            )
            earning += multiplier * arcs.rate[piece]
            while multiplier * arcs.slope[piece] > dual_prices[slice_]:
                earning += arcs.width[piece] * (
                    multiplier * arcs.slope[piece] - dual_prices[slice_]
                )
                piece += 1
        supply += earning * (network.cuts[slice_ + 1] - network.cuts[slice_])
    return demand - supply - ROUNDING * (demand + supply)
