"""Simulated annealing on the order of events, with the order LP as its measure."""

import math
import random
from typing import Final

from cecsp.heuristic.moves import Moves
from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.scaled.arrays import Indices

_HEAT: Final = 0.1
_LEAST_HEAT: Final = 0.001
_HOPE: Final = 0.1  # a descent seldom gains more
_REFRESH_EVERY: Final = 50
_SOLVED: Final = 1e-9


class Annealer:
    """Improves an order one move at a time."""

    def __init__(self, orders: WarmOrder, order: Indices, rng: random.Random) -> None:
        self.orders, self._rng = orders, rng
        self.best = self._current = orders.descend(orders.start(order))
        self._moves = Moves(orders, self._current, rng)
        self._accepted = 0
        self.best_valid = self.best if self.best.penalty <= _SOLVED else None
        """The best order that misses no work. Only under a goal can it differ from `best`."""

    @property
    def is_solved(self) -> bool:
        return self.best.cost <= self.orders.enough

    def step(self, temperature: float | None = None) -> None:
        """Try one move. By default the temperature follows the work that is still missed."""
        order = self._moves.propose()
        if order is None:
            return
        temperature = temperature or _HEAT * self.best.cost + _LEAST_HEAT
        limit = self._current.cost - temperature * math.log(1 - self._rng.random())
        trial = self.orders.change(self._current, order)
        if trial.cost <= limit + _HOPE:
            trial = self.orders.descend(trial)
        if trial.cost <= limit:
            self._accept(trial)

    def offer(self, order: Indices) -> None:
        """Go on from this order if it is better than the current one."""
        trial = self.orders.descend(self.orders.start(order))
        if trial.cost < self._current.cost:
            self._accept(trial)

    def _accept(self, trial: Trial) -> None:
        self._accepted += 1
        if self._accepted % _REFRESH_EVERY == 0 or trial.cost <= self.orders.enough:
            trial = self.orders.start(trial.order)
        self._current = trial
        self._moves.look_at(trial)
        if trial.cost < self.best.cost:
            self.best = trial
        is_better = not self.best_valid or trial.cost < self.best_valid.cost
        if is_better and trial.penalty <= _SOLVED:
            self.best_valid = trial
