"""A part whose objective LPs can state, as a `Goal`."""

from functools import cached_property
from typing import Final

from cecsp.inference.flow_bound import FlowBound, bound_by_flow
from cecsp.inference.pattern_bound import PatternBound, PatternSolution
from cecsp.scaled.arrays import Floats
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import Windows, link
from cecsp.search.core.checking import plan_of_schedule
from cecsp.search.core.context import Context
from cecsp.search.objectives.by_parts import ObjectivePart

EFFORT_PER_FLOW: Final = 200_000


class GoalPart(ObjectivePart):
    def __init__(self, context: Context, windows: Windows, goal: Goal) -> None:
        super().__init__(context, windows)
        self.goal = goal
        self.root: FlowBound | None = None
        """The latest flow at the root, whose dual prices steer the heuristics."""

    @property
    def cutoff(self) -> float:
        """The value, in the goal's units, that a node must beat to matter."""
        return self.goal.as_cutoff(self.value - self.allowance)

    def plan(self) -> Plan:
        """Return the incumbent as a plan, sorted by task."""
        return plan_of_schedule(self.context, self.schedule)

    def solve_flow(self, windows: Windows, cuts: Floats) -> FlowBound | None:
        """The flow LP may always steer, but its bound counts only under the flow test."""
        context = self.context
        with context.timing("flow" if context.uses("flow") else "heuristic"):
            context.solver.spend(EFFORT_PER_FLOW)
            return bound_by_flow(self.problem, windows, self.goal, cuts, context.solver)

    @cached_property
    def patterns(self) -> PatternBound:
        return PatternBound(self.problem, self.goal, self.context.solver)

    def bound_by_patterns(
        self, windows: Windows, guess: Floats | None, linked_by: Problem
    ) -> PatternSolution | None:
        """Narrow linked windows in place to what may beat the cutoff. None if nothing may.

        This prunes, so it needs the flow test. `linked_by` has the least work of each task.
        """
        flow, cutoff = self.patterns.solve(windows, guess), self.cutoff
        may_beat = flow and flow.bound < cutoff and self.patterns.narrow(windows, flow, cutoff)
        if may_beat and link(linked_by, windows):
            return flow
        self.context.statistics.refuted_flow += 1
        return None
