"""Simulated annealing on the order of events. An order's cost is the optimum of its order LP.

A move that adds `d` to the cost is accepted with probability ``exp(-d / temperature)``, which is
the Metropolis rule. The limit on the cost is drawn before the move is judged, so that only orders
that come near it need a descent.
"""

import math
import random
from typing import Final

from cecsp.heuristic.moves import Moves
from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.scaled.arrays import Indices

_TEMPERATURE_PER_COST: Final = 0.1
"""The default temperature, as a share of the best cost. Hotter leaves local optima sooner, and
settles later."""

_LEAST_TEMPERATURE: Final = 0.001
"""Added to the default, so that the search does not freeze as the best cost nears 0."""

_LIKELY_DESCENT: Final = 0.1
"""A descent seldom gains more, so an order that is further above the limit gets none."""

_REFRESH_EVERY: Final = 50
"""After this many accepted moves the LP is solved from scratch, to shed rounding error."""

_NO_PENALTY: Final = 1e-9
"""A penalty this small is rounding error."""


class Annealer:
    """Improves an order one move at a time."""

    def __init__(self, orders: WarmOrder, order: Indices, rng: random.Random) -> None:
        self.orders = orders
        self._rng = rng
        self._current = orders.descend(orders.start(order))
        self._moves = Moves(orders, self._current, rng)
        self._accepted = 0
        self.best = self._current
        self.best_valid = self.best if self.best.penalty <= _NO_PENALTY else None
        """The best order that misses no work. Only under a goal can it differ from `best`."""

    @property
    def is_solved(self) -> bool:
        return self.best.cost <= self.orders.enough

    def step(self, temperature: float | None = None) -> None:
        """Try one move. If the temperature is None or 0, it follows the best cost."""
        order = self._moves.propose()
        if order is None:
            return
        if not temperature:
            temperature = _TEMPERATURE_PER_COST * self.best.cost + _LEAST_TEMPERATURE
        limit = self._current.cost - temperature * math.log(1 - self._rng.random())
        trial = self.orders.change(self._current, order)
        if trial.cost <= limit + _LIKELY_DESCENT:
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
        # An order that would end the search must not owe that to rounding error.
        if self._accepted % _REFRESH_EVERY == 0 or trial.cost <= self.orders.enough:
            trial = self.orders.start(trial.order)
        self._current = trial
        self._moves.look_at(trial)
        if trial.cost < self.best.cost:
            self.best = trial
        is_better = self.best_valid is None or trial.cost < self.best_valid.cost
        if is_better and trial.penalty <= _NO_PENALTY:
            self.best_valid = trial
