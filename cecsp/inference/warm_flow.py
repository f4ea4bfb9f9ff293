"""The flow test for a tree: each node's LP starts from the flow and the duals of the last one.

Neighbouring nodes differ in a few slices, so a few `shortest_paths` repair the flow. The test then
holds a certificate of the LP's answer: a flow that serves every task, or duals that prove a
shortfall. Without a clear one, it hands the LP to the back end.
"""

from typing import Final

import numpy as np

from cecsp.inference import flow
from cecsp.inference.flow import Bottleneck
from cecsp.inference.flow_network import Arcs, Network, lay_out
from cecsp.inference.shortest_paths import (
    ALL_SERVED,
    STUCK,
    UNFINISHED,
    Paths,
    least_shortfall,
    serve_batch,
)
from cecsp.lp import Solver
from cecsp.lp.model import MAX_COLUMNS
from cecsp.model import tolerances
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EST, LET, Windows

_CLEAR_SHORTFALL: Final = 10 * tolerances.SOLVER
"""A back end may overlook a smaller shortfall, or as many times this as the highest dual. So such
a node is for it to judge."""

_MOST_ARCS_PER_CELL: Final = 500
"""After looking at so many, which takes about a third of a cold LP's time, the paths leave the node
to the back end. That happens near the root of a crowded site. They go on at the next node."""

_MOST_TASKS: Final = 1500
"""Filling a slice takes the square of its tasks, and cannot look at the clock."""

_ARCS_PER_EFFORT: Final = 3  # looking at one takes about 3 ns


class WarmFlow:
    """The flow test on the nodes of one problem, which may come in any order."""

    def __init__(self, problem: Problem, solver: Solver) -> None:
        self._problem, self._solver = problem, solver
        self._is_crowd = problem.is_movable.sum() > _MOST_TASKS
        self._arcs = Arcs.of(problem)
        self._pieces = np.diff(problem.envelope.first)
        self._paths = Paths.scratch(problem.size)
        self._last = Network.blank(np.zeros(1), problem.size, cells=0)
        # At first, a unit of resource is worth the same to every task.
        self._last.task_potential[:] = np.log(problem.resource_per_work)

    def refute(self, windows: Windows) -> Bottleneck | None:
        """Return what `flow.refute` would, though perhaps with other dual prices."""
        problem = self._problem
        cuts = np.unique(windows)
        places = cuts.searchsorted(windows)
        cells = places[LET] - places[EST]
        if self._is_crowd or cells @ self._pieces > MAX_COLUMNS:
            return flow.refute(problem, windows, self._solver)
        network = Network.blank(cuts, problem.size, cells.sum())
        if lay_out(self._arcs, network, places, self._last) > problem.noise:
            is_overloaded = network.free * np.diff(cuts) < -problem.noise
            return Bottleneck(cuts, is_overloaded.astype(float))

        self._last = network
        ending = self._serve(network)
        if ending == ALL_SERVED:
            return None
        if ending == STUCK:
            multipliers, dual_prices = np.empty(problem.size), np.empty(len(cuts) - 1)
            shortfall = least_shortfall(self._arcs, network, self._paths, multipliers, dual_prices)
            if shortfall > _CLEAR_SHORTFALL * max(1.0, multipliers.max(), dual_prices.max()):
                return Bottleneck(cuts, dual_prices)
        return flow.refute(problem, windows, self._solver)

    def _serve(self, network: Network) -> int:
        """Augment until the paths end, or have had their share of effort."""
        self._solver.statistics.lps += 1
        ending, arcs_left = UNFINISHED, _MOST_ARCS_PER_CELL * len(network.task)
        while ending == UNFINISHED and arcs_left > 0:
            ending, looked_at = serve_batch(self._arcs, network, self._paths)
            self._solver.spend((len(network.task) + looked_at) // _ARCS_PER_EFFORT)
            arcs_left -= looked_at
        return ending
