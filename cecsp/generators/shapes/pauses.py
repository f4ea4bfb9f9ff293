"""The least capacity of the preemptive relaxation, by maximum flows on integer data."""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

_WIDEST_ARC: Final = np.iinfo(np.int32).max  # SciPy's flows have 32 bits


class Demand(NamedTuple):
    """An amount of the resource, to be taken within a window at any usage up to a limit."""

    release: int
    deadline: int
    amount: int
    max_usage: int


def least_capacity(demands: Sequence[Demand]) -> int:
    """Return the least integer capacity that serves them all. Each must fit its window alone.

    >>> least_capacity([Demand(0, 4, 8, 3), Demand(1, 2, 5, 5)])
    5
    """
    releases, deadlines, amounts, max_usages = np.array(demands, dtype=np.int64).T
    if (amounts > max_usages * (deadlines - releases)).any():
        raise ValueError("a demand does not fit its window at any capacity")
    dates = np.unique([releases, deadlines])
    lengths = np.diff(dates)
    firsts, lasts = np.searchsorted(dates, [releases, deadlines])

    # The nodes are the demands, the slices between dates, the source and the sink.
    count, slices = len(demands), np.arange(len(lengths))
    source, sink = count + len(slices), count + len(slices) + 1
    arc_demands = np.repeat(np.arange(count), lasts - firsts)
    arc_slices = np.concatenate([slices[a:b] for a, b in zip(firsts, lasts, strict=True)])
    arc_widths = max_usages[arc_demands] * lengths[arc_slices]
    tails = np.concatenate([np.full(count, source), arc_demands, count + slices])
    heads = np.concatenate([np.arange(count), count + arc_slices, np.full(len(slices), sink)])
    arcs = (tails.astype(np.int32), heads.astype(np.int32))

    # Newton's method: each minimum cut gives slices that need more than the last capacity.
    crowded = np.ones(len(slices), dtype=bool)
    while True:
        crowded_until = np.concatenate([[0], np.cumsum(lengths * crowded)])
        time_elsewhere = deadlines - releases - (crowded_until[lasts] - crowded_until[firsts])
        forced_in = np.maximum(amounts - max_usages * time_elsewhere, 0).sum()
        capacity = int(-(-forced_in // crowded_until[-1]))  # rounded up, in integers
        widths = np.concatenate([amounts, arc_widths, capacity * lengths])
        if widths.max() > _WIDEST_ARC:
            raise ValueError("the demands are too large for 32-bit flows")
        network = csr_array((widths.astype(np.int32), arcs), shape=(sink + 1, sink + 1))
        flow = maximum_flow(network, source, sink).flow
        reached = breadth_first_order(network - flow > 0, source, return_predecessors=False)
        if len(reached) == 1:  # every arc from the source is full
            return capacity
        crowded = np.isin(count + slices, reached)
