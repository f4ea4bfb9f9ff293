"""A part with its steps, its best schedule so far, its bound, and the covers that are known."""

import math
from functools import cached_property
from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Flags, Floats
from cecsp.scaled.scaling import scale
from cecsp.scaled.windows import root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, PriceReason, Refuted, Undecided
from cecsp.search.guided.deciding import ask, pose
from cecsp.search.objectives.by_parts import ObjectivePart
from cecsp.search.objectives.penalty.covers import Cover, CoverMaker
from cecsp.search.objectives.penalty.step_table import StepsByTask, StepTable
from cecsp.settings import Settings

_FIRST_BUDGET: Final = 1_000_000  # a hundredth of a second
_BUDGET_PER_TASK: Final = 150_000
_EFFORT_PER_TASK: Final = 15_000  # of posing a question, and of checking its answer
_NEW_COVERS: Final = 20  # at a time
_TASKS_PER_NEW_COVER: Final = 10  # a large part gets more


class PenaltyPart(ObjectivePart):
    def __init__(
        self, instance: Instance, steps: StepsByTask, settings: Settings, solver: Solver
    ) -> None:
        problem, scaling = scale(instance)
        context = Context(instance, settings, problem, scaling, solver)
        super().__init__(context, root_windows(problem))
        self.steps = steps
        self.table = StepTable(instance, steps, problem, scaling)
        self.paid = np.ones(self.table.size, dtype=bool)
        self.cost = math.inf
        """What the incumbent's choice adds to the table's floor."""
        self.bound = self.table.floor
        self.covers: list[Cover] = []
        self.budget = _FIRST_BUDGET + _BUDGET_PER_TASK * len(instance.tasks)
        """The effort in which an easy question is answered."""
        solver.spend(_EFFORT_PER_TASK * problem.size)

    @cached_property
    def cover_maker(self) -> CoverMaker:
        return CoverMaker(self.context, self.table)

    @property
    def limit(self) -> float:
        """The most that a choice may cost, to be worth finding."""
        least_gain = max(self.allowance, self.table.grain / 2, tolerances.CHECK * self.cost)
        return self.cost - least_gain

    @property
    def is_close_enough(self) -> bool:
        return bool(self.schedule) and self.bound >= self.table.floor + self.limit

    @property
    def may_pay_nothing(self) -> bool:
        """Whether there are steps, and it is still open if all can be met."""
        return self.table.size > 0 and not self.covers and self.bound == self.table.floor

    def ask_to_pay_nothing(self, patience: float) -> None:
        nothing = np.zeros(self.table.size, dtype=bool)
        if isinstance(self.ask(nothing, patience), Refuted) and not self.covers:
            self.covers.append(Cover.one_of(self.table.first_met(nothing)))

    def ask(self, paid: Flags, patience: float = 1.0) -> Outcome:
        """Decide a choice within so many budgets. Keep a better schedule, or the cover found."""
        context = self.context
        context.solver.spend(_EFFORT_PER_TASK * self.problem.size)
        question = pose(self.table.instance_of(paid), context.settings, context.solver)
        outcome = ask(question, patience * self.budget)
        if isinstance(outcome, Refuted):
            if question and isinstance(reason := outcome.reason, PriceReason):
                times = question.scaling.origin + question.scaling.time * reason.cuts
                self.covers += self.cover_maker.of_dual_prices(times, reason.dual_prices)
        elif not isinstance(outcome, Undecided):
            self.improve(outcome)
        return outcome

    def improve(self, schedule: Schedule) -> None:
        """Take a checked schedule, unless it is worse. An equal one lets a local search move on."""
        paid = self.table.paid_by(schedule)
        if (cost := self.table.cost(paid)) <= self.cost:
            self.schedule, self.paid, self.cost = schedule, paid, cost
            self.value = self.magnitude = self.table.floor + cost

    def raise_bound(self, bound: float) -> None:
        is_the_value = math.isclose(bound, self.value, rel_tol=tolerances.ROUNDING)
        self.bound = max(self.bound, self.value if is_the_value else bound)

    def rules_out(self, paid: Flags) -> bool:
        return any(cover.rules_out(paid) for cover in reversed(self.covers))

    def separate(self, paid: Flags | Floats) -> bool:
        """Add covers of intervals that rule out a choice, or a mix of choices. Tell if any do."""
        found = self.cover_maker.of_intervals(paid)
        found.sort(key=lambda cover: cover.shares @ paid[cover.steps])
        self.covers += found[
            :: len(found) // max(_NEW_COVERS, self.problem.size // _TASKS_PER_NEW_COVER) + 1
        ]
        return bool(found)
