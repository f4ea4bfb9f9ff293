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
from cecsp.heuristic.moves import repair
from cecsp.heuristic.stretches import Patchwork, draft_of
from cecsp.model.schedule import Schedule
from cecsp.scaled.arrays import Indices
from cecsp.search.core.checking import checked_schedule, plan_of
from cecsp.search.core.order_lp import order_of, solve_order
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.improving.incumbent import Incumbent

_FIRST_EVENTS: Final = 20
_FIRST_MOVES: Final = 40
_GROWTH: Final = 1.25
_MOST_EVENTS: Final = 120
_MOST_TASKS: Final = 200  # in a stretch: the dense basis grows with the square of this
_MOVES_PER_TURN: Final = 20
_EFFORT_PER_MOVE: Final = 10_000
_EFFORT_PER_SHARE: Final = 500
_HEATS: Final = (1, 1, 3)  # now and then a hot pass leaves a trap
_COOLING: Final = 0.03
_STRICTER: Final = 1.3


def share(part: Incumbent) -> float:
    return 4 if part.goal.weight.any() else 0.25 if part.is_wide else 1


def steps(part: Incumbent) -> Steps:
    problem, total = part.problem, 2 * part.problem.size
    rng, strictness = random.Random(part.context.settings.seed), 1.0
    for run in count():
        yield EndOfTurn(_EFFORT_PER_SHARE * problem.size * part.overlap)
        order = repair(order_of(*part.spans()).tolist(), problem.min_usage.tolist(), [])
        if not order:
            return
        sweep = _Pass(part, np.array(order), rng, _heat(part) * _HEATS[run % len(_HEATS)])
        scale = _GROWTH ** min(run, 60)
        events = int(min(_FIRST_EVENTS * scale, _MOST_EVENTS))
        events = total if events > 0.7 * total else events
        firsts = range(-rng.randrange(events // 2), total - events // 2, events // 2)
        for first in sorted({min(max(first, 0), total - events) for first in firsts}):
            positions, moves = range(first, first + events + 1), int(_FIRST_MOVES * scale**1.5)
            has_cheated = yield from sweep.anneal(positions, moves, strictness)
            strictness = min(strictness * _STRICTER**has_cheated, 1000)
        yield sweep.schedule() or EndOfTurn()


def _heat(part: Incumbent) -> float:
    if part.goal.weight.any():
        return 0.1
    return 0.3 * max(part.value - part.bound, 0) / part.goal.factor / part.problem.size


class _Pass:
    def __init__(self, part: Incumbent, order: Indices, rng: random.Random, heat: float) -> None:
        problem, goal, solver = part.problem, part.goal, part.context.solver
        self._part, self._rng, self._heat, self._shown_at = part, rng, heat, solver.effort
        self._patchwork = Patchwork(problem, draft_of(problem, part.plan(), order), solver)
        self._work_to_show = _EFFORT_PER_SHARE * sum(map(len, self._patchwork.draft.gaps))
        # About the most that the goal gains for each unit of resource that a task goes without.
        waiting = goal.weight.mean() * min(problem.size, 3 * part.overlap)
        ending = 3 * goal.weight / problem.resource_per_work.clip(0.01)
        paying = 4 * max(abs(goal.price), goal.price + goal.surcharge.max())
        self._worth = (waiting + ending + paying) / np.where(
            ~problem.is_movable, problem.min_usage.clip(0.01), 1
        )

    def anneal(
        self, positions: range, moves: int, strictness: float
    ) -> Generator[EndOfTurn | Schedule, None, bool]:
        """Cool a stretch down once. Tell whether its best order paid for missing some work."""
        context = self._part.context
        stretch = self._patchwork.pose(positions, strictness * self._worth)
        if len(stretch.tasks) > _MOST_TASKS:
            yield EndOfTurn(self._work_to_show)
            return False
        with context.timing("heuristic"):
            stretch.orders.pursue(self._part.goal.select(stretch.tasks))
            annealer, written = Annealer(stretch.orders, stretch.order, self._rng), None
        for done in range(0, moves, _MOVES_PER_TURN):
            with context.timing("heuristic"):
                for _ in range(_MOVES_PER_TURN):
                    annealer.step(self._heat * _COOLING ** (done / moves))
            context.solver.spend(_MOVES_PER_TURN * _EFFORT_PER_MOVE)
            if annealer.best_valid and annealer.best_valid is not written:
                self._patchwork.write_back(stretch, written := annealer.best_valid)
                if context.solver.effort > self._shown_at + 10 * self._work_to_show:
                    yield self.schedule() or EndOfTurn()
            yield EndOfTurn()
        return annealer.best is not annealer.best_valid

    def schedule(self) -> Schedule | None:
        part, context, draft = self._part, self._part.context, self._patchwork.draft
        context.solver.spend(self._work_to_show)
        self._shown_at = context.solver.effort
        with context.timing("heuristic"):
            if schedule := checked_schedule(context, plan_of(draft)):
                return schedule
            plan = solve_order(part.problem, np.array(draft.order[:-1]), context.solver, part.goal)
            return checked_schedule(context, plan) if plan else None
