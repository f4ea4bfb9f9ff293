"""Method: anneal the order of events, with the goal in the order LP.

Each pass goes over the best schedule from left to right, a stretch at a time. The stretches grow
from pass to pass, and so do the runs on them.
"""

import random
from collections.abc import Generator
from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.annealing import Annealer
from cecsp.heuristic.list_scheduling import Draft
from cecsp.heuristic.moves import repair
from cecsp.heuristic.stretches import Patchwork, draft_of
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Floats
from cecsp.search.core.checking import schedule_of_draft
from cecsp.search.core.order_lp import order_of
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.improving.goal_part import GoalPart

_FIRST_EVENTS: Final = 20  # in a stretch
_MOST_EVENTS: Final = 120
_FIRST_MOVES: Final = 40  # on a stretch
_GROWTH: Final = 1.25  # of a stretch from pass to pass; its moves grow with the power 1.5 of that
_MOST_GROWTHS: Final = 60  # beyond which the moves would never end
_MOST_TASKS: Final = 200  # in a stretch: the dense basis grows with the square of this
_MOVES_PER_TURN: Final = 20
_EFFORT_PER_MOVE: Final = 10_000
_EFFORT_PER_PORTION: Final = 500  # of turning a draft into a checked schedule
_SHOW_EVERY: Final = 10  # times that effort, so that checking takes at most a tenth of the time

_HEAT_OF_ENDS: Final = 0.1  # in the problem's units, in which the mean weight and work are 1
_HEAT_OF_GAP: Final = 0.3  # as a share of the gap for each task
_HEATS: Final = (1, 1, 3)  # factors by turns: now and then a hot pass leaves a trap
_COOLING: Final = 0.03  # the share of the heat that is left at the end of a stretch

# Whenever missing work has paid, its penalty rises.
_STRICTER: Final = 1.3
_MOST_STRICTNESS: Final = 1000
_LEAST_USAGE: Final = 0.01  # to divide by


def share(part: GoalPart) -> float:
    if part.goal.weighs_ends:
        return 4
    return 0.25 if part.is_crowded else 1


def steps(part: GoalPart) -> Steps:
    problem = part.problem
    rng, strictness = random.Random(part.context.settings.seed), 1.0
    for run in count():
        yield EndOfTurn(_EFFORT_PER_PORTION * problem.size * part.overlap)
        plan = part.plan().with_long_pauses(problem, part.goal.weighs_ends)
        order = order_of(*plan.spans(problem.size))
        valid_order = repair(order.tolist(), problem.min_usage.tolist(), [])
        if not valid_order:
            return
        one_pass = _Pass(
            part,
            draft_of(problem, plan, np.array(valid_order)),
            rng,
            _heat(part) * _HEATS[run % len(_HEATS)],
        )
        growth = _GROWTH ** min(run, _MOST_GROWTHS)
        moves = int(_FIRST_MOVES * growth**1.5)
        for positions in one_pass.stretches(int(min(_FIRST_EVENTS * growth, _MOST_EVENTS))):
            missing_has_paid = yield from one_pass.anneal(positions, moves, strictness)
            if missing_has_paid:
                strictness = min(strictness * _STRICTER, _MOST_STRICTNESS)
        yield one_pass.schedule() or EndOfTurn()


def _heat(part: GoalPart) -> float:
    if part.goal.weighs_ends:
        return _HEAT_OF_ENDS
    return _HEAT_OF_GAP * max(part.gap, 0) / part.goal.factor / part.problem.size


def _penalties(part: GoalPart) -> Floats:
    """Return about the most that the goal gains for each unit of resource that a task forgoes."""
    problem, goal = part.problem, part.goal
    others_end_sooner = goal.weight.mean() * min(problem.size, 3 * part.overlap)
    it_ends_sooner = 3 * goal.weight / problem.resource_per_work.clip(_LEAST_USAGE)
    it_pays_less = 4 * max(abs(goal.price), goal.price + goal.surcharge.max())
    gain = others_end_sooner + it_ends_sooner + it_pays_less
    # A block that gives way also takes its price with it, however little it uses.
    return gain / np.where(problem.is_movable, 1, problem.min_usage.clip(_LEAST_USAGE))


class _Pass:
    def __init__(self, part: GoalPart, draft: Draft, rng: random.Random, heat: float) -> None:
        problem, solver = part.problem, part.context.solver
        self._part, self._rng, self._heat = part, rng, heat
        self._patchwork = Patchwork(problem, draft, solver)
        self._penalties = _penalties(part)
        self._effort_to_show = _EFFORT_PER_PORTION * sum(map(len, self._patchwork.draft.gaps))
        self._shown_at = solver.effort

    def stretches(self, events: int) -> list[range]:
        return self._patchwork.cover(self._patchwork.stretch_length(events), self._rng)

    def anneal(
        self, positions: range, moves: int, strictness: float
    ) -> Generator[EndOfTurn | Schedule, None, bool]:
        """Cool a stretch down once. Tell whether its best order paid for missing some work."""
        context = self._part.context
        stretch = self._patchwork.pose(positions, strictness * self._penalties)
        if len(stretch.tasks) > _MOST_TASKS:
            yield EndOfTurn(self._effort_to_show)
            return False
        with context.timing("heuristic"):
            stretch.orders.pursue(self._part.goal.select(stretch.tasks))
            annealer = Annealer(stretch.orders, stretch.order, self._rng)
        written = None
        for done in range(0, moves, _MOVES_PER_TURN):
            with context.timing("heuristic"):
                for _ in range(_MOVES_PER_TURN):
                    annealer.step(self._heat * _COOLING ** (done / moves))
            context.solver.spend(_MOVES_PER_TURN * _EFFORT_PER_MOVE)
            if annealer.best_valid and annealer.best_valid is not written:
                written = annealer.best_valid
                self._patchwork.write_back(stretch, written)
                if context.solver.effort > self._shown_at + _SHOW_EVERY * self._effort_to_show:
                    yield self.schedule() or EndOfTurn()
            yield EndOfTurn()
        return annealer.best is not annealer.best_valid

    def schedule(self) -> Schedule | None:
        context = self._part.context
        context.solver.spend(self._effort_to_show)
        self._shown_at = context.solver.effort
        with context.timing("heuristic"):
            return schedule_of_draft(context, self._patchwork.draft, self._part.goal)
