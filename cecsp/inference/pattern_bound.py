"""A bound on the cost that knows the true efficiencies of general tasks, and not only their hulls.

It is the `packing_bound` with the price taken off each earning. For any multipliers ``u >= 0``::

    cost >= sum(u * work) - sum(slice's length * its best pattern's earning)

The multipliers are the duals of a `pattern_flow` LP in which patterns pay the price. If tasks may
fall short, it bounds what that costs, as long as no multiplier is above the cost of missing that
work.
"""

import numpy as np

from cecsp.inference.packing_bound import packing_margin
from cecsp.inference.pattern_flow import FlowSolution, PatternFlow
from cecsp.lp import Solver
from cecsp.model.tolerances import ROUNDING
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import EET, Windows, with_exact_blocks


class PatternBound:
    """Bounds the nodes below these linked windows, for a goal without negative prices."""

    def __init__(self, problem: Problem, goal: Goal, root: Windows, solver: Solver) -> None:
        self._problem, self._goal = problem, goal
        self._flows = PatternFlow(problem, solver, np.zeros(problem.size), miss_cost=goal.miss_cost)
        curves = self._flows.curves
        self._flows.curves = curves._replace(price=goal.price, surcharge=goal.surcharge)
        # A block marks a price, so no slice may be in doubt about it.
        self._root = self._flows.optimise(with_exact_blocks(problem, root), self._flows.empty())

    def __call__(self, windows: Windows) -> float:
        """Return the bound of linked windows."""
        bound, _ = self.solve(windows)
        return bound

    def solve(
        self, windows: Windows, parent: FlowSolution | None = None
    ) -> tuple[float, FlowSolution]:
        """Return the bound and its flow, starting from that of wider windows or of the root."""
        problem, goal = self._problem, self._goal
        windows = with_exact_blocks(problem, windows)
        flow = self._flows.optimise(windows, parent or self._root)
        multipliers = (
            flow.multipliers
            if goal.miss_cost is None
            else np.minimum(flow.multipliers, goal.miss_cost)
        )
        paid = -packing_margin(problem, self._flows.curves, windows, multipliers)
        ends = float(goal.weight @ (windows[EET] - problem.noise))
        blocks = goal.cost_of_blocks(problem)
        scale = (multipliers.sum() + goal.price + goal.surcharge.max()) * problem.size
        rounding = scale * (ROUNDING * problem.deadline.max() + problem.noise)
        return paid + ends - blocks - rounding, flow
