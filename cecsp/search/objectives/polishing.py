"""Anneals the order of events, with the goal in the order LP: a large neighbourhood search.

Each *pass* goes over the incumbent from left to right, a stretch at a time. The methods that
use this let the stretches grow from pass to pass, and the runs on them too.
"""

import random
from collections.abc import Generator
from typing import Final

from cecsp.heuristic.annealing import Annealer
from cecsp.heuristic.list_scheduling import Draft
from cecsp.heuristic.stretches import RollingHorizon
from cecsp.heuristic.warm_order import Trial
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Floats
from cecsp.scaled.goal import Goal
from cecsp.search.core.checking import checked_schedule, plan_of, schedule_of_draft
from cecsp.search.core.context import Context
from cecsp.search.core.portfolio import EndOfTurn

EFFORT_PER_PORTION: Final = 500  # of turning a draft into a checked schedule, or back

_MOST_TASKS: Final = 200  # in a stretch: the dense basis grows with the square of this
_MOVES_PER_TURN: Final = 20
_EFFORT_PER_MOVE: Final = 10_000
_SHOW_EVERY: Final = 10  # times the effort of a check, so that checks take a tenth of the time
_COOLING: Final = 0.03  # the share of the heat that is left at the end of a stretch


class Pass:
    """`heat` is the temperature at which each stretch begins."""

    def __init__(
        self, context: Context, goal: Goal, draft: Draft, rng: random.Random, heat: float
    ) -> None:
        self._context, self._goal, self._rng, self._heat = context, goal, rng, heat
        self._rolling = RollingHorizon(context.problem, draft, context.solver)
        self._effort_to_show = EFFORT_PER_PORTION * sum(map(len, draft.gaps))
        self._shown_at = context.solver.effort

    def stretches(self, events: int) -> list[range]:
        return self._rolling.cover(self._rolling.stretch_length(events), self._rng)

    def anneal(
        self, positions: range, moves: int, penalties: Floats
    ) -> Generator[EndOfTurn | Schedule, None, bool]:
        """Cool a stretch down once. Tell whether its best order paid for missing some work."""
        context = self._context
        stretch = self._rolling.pose(positions, penalties)
        if len(stretch.tasks) > _MOST_TASKS:
            yield EndOfTurn(self._effort_to_show)
            return False
        with context.timing("heuristic"):
            stretch.orders.pursue(self._goal.select(stretch.tasks))
            annealer = Annealer(stretch.orders, stretch.order, self._rng)
        written = None
        for done in range(0, moves, _MOVES_PER_TURN):
            with context.timing("heuristic"):
                for _ in range(_MOVES_PER_TURN):
                    annealer.step(self._heat * _COOLING ** (done / moves))
            context.solver.spend(_MOVES_PER_TURN * _EFFORT_PER_MOVE)
            best = self._best_allowed(annealer)
            if best and best is not written:
                written = best
                self._rolling.write_back(stretch, best)
                if context.solver.effort > self._shown_at + _SHOW_EVERY * self._effort_to_show:
                    yield self.schedule() or EndOfTurn()
            yield EndOfTurn()
        return annealer.best is not annealer.best_valid

    def schedule(self) -> Schedule | None:
        """Return the draft as it now is, if it passes the checker."""
        context, draft = self._context, self._rolling.draft
        context.solver.spend(self._effort_to_show)
        self._shown_at = context.solver.effort
        with context.timing("heuristic"):
            if context.may_fall_short:
                return checked_schedule(context, plan_of(draft))
            return schedule_of_draft(context, draft, self._goal)

    def _best_allowed(self, annealer: Annealer) -> Trial | None:
        if not self._context.may_fall_short:
            return annealer.best_valid
        orders, best = annealer.orders, annealer.best
        return best if orders.keeps_dates(best) and orders.keeps_base_load(best) else None
