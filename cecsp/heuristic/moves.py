"""Random changes to an order of events."""

import random
from bisect import bisect_left
from typing import Final

import numpy as np

from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.model import tolerances
from cecsp.scaled.arrays import Indices

_LONGEST_SHIFT: Final = 5
_ATTEMPTS: Final = 20
_LEAST_ODDS: Final = 0.02
_ODDS_OF_KINDS: Final = (1, 1, 2, 1)
_LEEWAY: Final = 0.4


def repair(order: list[int], usages: list[float], on: list[int]) -> list[int] | None:
    """Postpone starts until their minimum usage fits, and ends until their task has begun."""
    size = len(usages)
    free = 1 + tolerances.CAPACITY_MARGIN - sum(usages[task] for task in on)
    begun = set(on)
    repaired: list[int] = []
    waiting: list[int] = []
    for arrived in order:
        if not waiting and (usages[arrived] <= free if arrived < size else arrived - size in begun):
            repaired.append(arrived)  # the common case, without the detour through the queue
            begun.add(arrived)
            free += -usages[arrived] if arrived < size else usages[arrived - size]
            continue
        place = len(waiting)  # nothing has changed since the waiting events were tried
        waiting.append(arrived)
        while place < len(waiting):
            event = waiting[place]
            if usages[event] <= free if event < size else event - size in begun:
                repaired.append(waiting.pop(place))
                begun.add(event)
                free += -usages[event] if event < size else usages[event - size]
                place = 0
            else:
                place += 1
    return None if waiting else repaired


class Moves:
    """Proposes neighbours of the trial that it last looked at."""

    def __init__(self, orders: WarmOrder, trial: Trial, rng: random.Random) -> None:
        problem = orders.problem
        self._rng, self._size = rng, problem.size
        self._release, self._deadline = problem.release.tolist(), problem.deadline.tolist()
        self._usages, self._weights = problem.min_usage.tolist(), orders.weights
        self._on_at_first, self._on_at_last = orders.on_at_first, orders.on_at_last
        self._mobility = np.where(problem.is_movable, 1, _LEAST_ODDS)
        self._kinds = self._shift, self._relocate, self._exchange, self._overtake
        self.look_at(trial)

    def look_at(self, trial: Trial) -> None:
        self._order = trial.order[:-1].tolist()
        self._times = np.cumsum(trial.gap_lengths()).tolist()
        self._position = dict(zip(self._order, range(len(self._order)), strict=True))
        # The duals tell which tasks the missing work hangs on.
        pressure = np.clip(trial.basis.dual[: self._size] / self._weights, 0, 1)
        self._odds = np.cumsum((pressure + _LEAST_ODDS) * self._mobility).tolist()

    def propose(self) -> Indices | None:
        """Return another order, or None if the move that was drawn does not apply."""
        task = self._rng.choices(range(self._size), cum_weights=self._odds)[0]
        order = self._order.copy()
        self._rng.choices(self._kinds, _ODDS_OF_KINDS)[0](order, task)
        if order == self._order:
            return None
        if self._rng.random() < 0.5:
            repaired = repair(order, self._usages, self._on_at_first)
        else:
            mirrored = repair(self._mirror(order), self._usages, self._on_at_last)
            repaired = mirrored and self._mirror(mirrored)
        if not repaired or repaired == self._order:
            return None
        return np.array([*repaired, 2 * self._size])

    def _mirror(self, order: list[int]) -> list[int]:
        return [(event + self._size) % (2 * self._size) for event in reversed(order)]

    def _events(self, task: int) -> list[int]:
        return [event for event in (task, task + self._size) if event in self._position]

    def _time(self, event: int) -> float:
        return self._times[self._position[event]]

    def _allows(self, event: int, time: float) -> bool:
        """Tell whether the event may be near this time; the LP can still move it a little."""
        task = event % self._size
        return self._release[task] - _LEEWAY <= time <= self._deadline[task] + _LEEWAY

    def _shift(self, order: list[int], task: int) -> None:
        """Move the task's start or end by a few places."""
        if events := self._events(task):
            event = self._rng.choice(events)
            step = self._rng.choice((-1, 1)) * self._rng.randint(1, _LONGEST_SHIFT)
            place = min(max(self._position[event] + step, 0), len(order) - 1)
            if self._allows(event, self._times[place]):
                order.insert(place, order.pop(self._position[event]))

    def _relocate(self, order: list[int], task: int) -> None:
        """Move the whole task to another time in its window."""
        if len(events := self._events(task)) == 2:
            duration = self._time(events[1]) - self._time(task)
            room = self._deadline[task] - self._release[task] - duration
            start = self._release[task] + room * min(max(self._rng.uniform(-0.1, 1.1), 0), 1)
            places = {
                event: bisect_left(self._times, time) - lead
                for event, time, lead in ((task, start, 0.5), (events[1], start + duration, 0.4))
            }
            order.sort(key=(self._position | places).__getitem__)

    def _exchange(self, order: list[int], task: int) -> None:
        """Let two tasks trade their starts, their ends, or both."""
        sides = self._rng.choice(((0,), (self._size,), (0, self._size), (0, self._size)))
        for _ in range(_ATTEMPTS):
            other = self._rng.randrange(self._size)
            pairs = [(task + side, other + side) for side in sides]
            if other != task and all(self._may_trade(*pair) for pair in pairs):
                if len(sides) == 1 and not self._overlap(task, other):
                    continue
                for ours, theirs in pairs:
                    order[self._position[ours]], order[self._position[theirs]] = theirs, ours
                return

    def _overlap(self, task: int, other: int) -> bool:
        place, size, last = self._position.get, self._size, len(self._order)
        latest_start = max(place(task, -1), place(other, -1))
        return latest_start < min(place(task + size, last), place(other + size, last))

    def _may_trade(self, ours: int, theirs: int) -> bool:
        return (
            ours in self._position
            and theirs in self._position
            and self._allows(ours, self._time(theirs))
            and self._allows(theirs, self._time(ours))
        )

    def _overtake(self, order: list[int], task: int) -> None:
        """Reverse two tasks, the second of which starts as the first ends."""
        size = self._size
        if len(self._events(task)) < 2:
            return
        handover = self._time(task + size)
        followers = [
            other
            for other in order
            if other < size
            and other != task
            and abs(self._time(other) - handover) < tolerances.INSTANT
            and self._may_trade(task, other)
            and self._may_trade(task + size, other + size)
        ]
        if followers:
            other = self._rng.choice(followers)
            first, last = self._position[task], self._position[other + size]
            middle = self._times[first] + self._times[last] - handover
            place = min(max(bisect_left(self._times, middle), first + 1), last) - 0.5
            places = {other: first, other + size: place, task: place + 0.1, task + size: last}
            order.sort(key=(self._position | places).__getitem__)
