"""A part with its steps, its best schedule so far, its bound, and the covers that are known."""

import math
from functools import cached_property, partial
from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Flags, Floats
from cecsp.scaled.scaling import can_scale, scale
from cecsp.scaled.windows import root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.far_groups import decide_apart
from cecsp.search.core.outcome import Outcome, Refuted, TollReason, Undecided
from cecsp.search.core.part import Part
from cecsp.search.guided.deciding import search_guided
from cecsp.search.stepping.covers import Cover, TollCovers
from cecsp.search.stepping.ladder import Ladder, StepsByTask
from cecsp.settings import Settings

_FIRST_BUDGET: Final = 1_000_000  # a hundredth of a second
_BUDGET_PER_TASK: Final = 150_000
_EFFORT_PER_TASK: Final = 15_000  # of posing a question, and of checking its answer
_NEW_COVERS: Final = 20  # at a time
_TASKS_PER_NEW_COVER: Final = 10  # a large part gets more
_AIM: Final = 0.9  # of the gap, so that rounding cannot keep the search from the whole


class StepPart(Part):
    """`cost` and `bound` are in the user's units, and leave out the ladder's floor."""

    def __init__(
        self, instance: Instance, steps: StepsByTask, settings: Settings, solver: Solver
    ) -> None:
        problem, scaling = scale(instance)
        context = Context(instance, settings, problem, scaling, solver)
        super().__init__(context, root_windows(problem), np.arange(problem.size))
        self.steps = steps
        self.ladder = Ladder(instance, steps, problem, scaling)
        self.schedule: Schedule = {}
        self.paid = np.ones(self.ladder.size, dtype=bool)
        self.cost = math.inf
        self.bound = 0.0
        self.covers: list[Cover] = []
        self.budget = _FIRST_BUDGET + _BUDGET_PER_TASK * len(instance.tasks)
        """The effort in which an easy question is answered."""
        solver.spend(_EFFORT_PER_TASK * problem.size)

    @cached_property
    def tolls(self) -> TollCovers:
        return TollCovers(self.context, self.ladder)

    @property
    def limit(self) -> float:
        """The most that a choice may cost, to be worth finding."""
        allowance = _AIM * self.context.settings.gap * (self.ladder.floor + self.cost)
        least_gain = max(allowance, self.ladder.grain / 2, tolerances.CHECK * self.cost)
        return self.cost - least_gain

    @property
    def is_close_enough(self) -> bool:
        return bool(self.schedule) and self.bound >= self.limit

    @property
    def may_pay_nothing(self) -> bool:
        """Whether there are steps, and it is still open if all can be met."""
        return self.ladder.size > 0 and not self.covers and not self.bound

    def ask_to_pay_nothing(self, patience: float) -> None:
        nothing = np.zeros(self.ladder.size, dtype=bool)
        if isinstance(self.ask(nothing, patience), Refuted) and not self.covers:
            self.covers.append(Cover.one_of(self.ladder.first_met(nothing)))

    def ask(self, paid: Flags, patience: float = 1.0) -> Outcome:
        """Decide a choice within so many budgets. Keep a better schedule, or a cover of tolls."""
        context = self.context
        context.solver.spend(_EFFORT_PER_TASK * self.problem.size)
        variant = without_far_dates(self.ladder.instance_of(paid))
        if not can_scale(variant):
            return Refuted("windows")
        problem, scaling = scale(variant)
        question = Context(variant, context.settings, problem, scaling, context.solver)
        outcome = decide_apart(partial(search_guided, most_work=patience * self.budget), question)
        if isinstance(outcome, Refuted):
            if isinstance(outcome.reason, TollReason):
                times = scaling.origin + scaling.time * outcome.reason.cuts
                self.covers += self.tolls.of_tolls(times, outcome.reason.tolls)
        elif not isinstance(outcome, Undecided):
            self.improve(outcome)
        return outcome

    def improve(self, schedule: Schedule) -> None:
        """Take a checked schedule, unless it is worse. An equal one lets a local search move on."""
        paid = self.ladder.paid_by(schedule)
        if (cost := self.ladder.cost(paid)) <= self.cost:
            self.schedule, self.paid, self.cost = schedule, paid, cost

    def raise_bound(self, bound: float) -> None:
        """Take a proved bound, and round it up to what a choice can cost."""
        grain = self.ladder.grain
        if 0 < tolerances.CHECK * bound < grain:
            bound = max(bound, grain * math.ceil(bound / grain - tolerances.CHECK))
        is_the_cost = math.isclose(bound, self.cost, rel_tol=tolerances.ROUNDING)
        self.bound = max(self.bound, self.cost if is_the_cost else bound)

    def rules_out(self, paid: Flags) -> bool:
        return any(cover.rules_out(paid) for cover in reversed(self.covers))

    def separate(self, paid: Flags | Floats) -> bool:
        """Add covers of intervals that rule out a choice, or a mix of choices. Tell if any do."""
        found = self.tolls.of_intervals(paid)
        found.sort(key=lambda cover: cover.shares @ paid[cover.steps])
        self.covers += found[
            :: len(found) // max(_NEW_COVERS, self.problem.size // _TASKS_PER_NEW_COVER) + 1
        ]
        return bool(found)
