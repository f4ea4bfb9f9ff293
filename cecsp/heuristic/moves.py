"""The neighbourhood of the simulated annealing: random changes to an order of events.

Of `n` tasks, event `i` is the start of task `i` and ``n + i`` its end. A move draws a task, changes
the order around it in one of four ways, and then `repair`s the order. Writing A for the start of a
task and a for its end:

    shift      A a B b      ->  A B a b      one event moves by a few places
    relocate   A a B b C c  ->  B b C c A a  a task moves to another time
    exchange   A B a b      ->  B A a b      two tasks trade their starts, their ends or both
    overtake   A a B b      ->  B b A a      a task and its direct follower change places
"""

import random
from bisect import bisect_left
from typing import Final

import numpy as np

from cecsp.heuristic.warm_order import Trial, WarmOrder
from cecsp.model import tolerances
from cecsp.scaled.arrays import Indices

_ODDS_OF_KINDS: Final = (1, 1, 2, 1)
"""How often a move is a shift, a relocation, an exchange and an overtaking."""

_LEAST_ODDS: Final = 0.02
"""The odds of drawing a task whose work is worth nothing. The highest multiplier adds 1."""

_BLOCK_ODDS: Final = 0.02
"""A block's odds are multiplied by this, since its times cannot change."""

_ODDS_OF_POSTPONING: Final = 0.5
"""How often a repair postpones events. The others bring events forward."""

_LONGEST_SHIFT: Final = 5
"""In places. A longer shift reaches further, but changes more gaps of the LP."""

_PARTNERS_TRIED: Final = 20
"""How many tasks an exchange draws before it gives up."""

_LEEWAY: Final = 0.4
"""How far outside its task's window an event may be put, since the LP can still move it. The mean
work is 1."""

_OVERSHOOT: Final = 0.1
"""A relocation draws from a range that is this share too wide on each side, so that it often puts
the task right at its release or deadline."""

# A move may give events fractional positions, and then sort the order.
_JUST_BEFORE: Final = 0.5  # less than a position: between that event and the one before
_TIE_BREAK: Final = 0.1  # more than that: the later of two events that land together


def repair(order: list[int], usages: list[float], on: list[int]) -> list[int] | None:
    """Postpone starts until their minimum usage fits, and ends until their task has begun.

    The tasks in `on` have begun before the order does. Return None if some event waits for ever.
    Here the start of task 1 has to wait for event 2, the end of task 0:

    >>> repair([0, 1, 3, 2], usages=[0.6, 0.6], on=[])
    [0, 2, 1, 3]
    """
    size = len(usages)
    free = 1 + tolerances.CAPACITY_MARGIN - sum(usages[task] for task in on)
    begun = set(on)
    repaired: list[int] = []
    waiting: list[int] = []
    for event in order:
        if not waiting:  # the common case, without the detour through the queue
            if event < size:
                if usages[event] <= free:
                    begun.add(event)
                    free -= usages[event]
                    repaired.append(event)
                    continue
            elif event - size in begun:
                free += usages[event - size]
                repaired.append(event)
                continue
        place = len(waiting)  # nothing has changed since the waiting events were tried
        waiting.append(event)
        while place < len(waiting):
            queued = waiting[place]
            if queued < size:
                if usages[queued] > free:
                    place += 1
                    continue
                begun.add(queued)
                free -= usages[queued]
            elif queued - size in begun:
                free += usages[queued - size]
            else:
                place += 1
                continue
            repaired.append(waiting.pop(place))
            place = 0
    return None if waiting else repaired


class Moves:
    """Proposes neighbours of the trial that it last looked at."""

    def __init__(self, orders: WarmOrder, trial: Trial, rng: random.Random) -> None:
        problem = orders.problem
        self._rng = rng
        self._size = problem.size
        self._release = problem.release.tolist()
        self._deadline = problem.deadline.tolist()
        self._usages = problem.min_usage.tolist()
        self._penalties = orders.penalties
        self._on_at_first = orders.on_at_first
        self._on_at_last = orders.on_at_last
        self._mobility = np.where(problem.is_movable, 1, _BLOCK_ODDS)
        self._kinds = self._shift, self._relocate, self._exchange, self._overtake
        # What an exchange trades, as offsets from a task to its events. Half of them trade both.
        starts, ends = (0,), (problem.size,)
        self._trades = starts, ends, starts + ends, starts + ends
        self.look_at(trial)

    def look_at(self, trial: Trial) -> None:
        """Propose neighbours of this trial from here on."""
        self._order = trial.order[:-1].tolist()  # the closing event never moves
        self._times = np.cumsum(trial.gap_lengths()).tolist()
        self._position = dict(zip(self._order, range(len(self._order)), strict=True))
        # The multipliers tell which tasks the missing work hangs on.
        multipliers = trial.basis.dual[: self._size]
        pressure = np.clip(multipliers / self._penalties, 0, 1)
        self._cumulative_odds = np.cumsum((pressure + _LEAST_ODDS) * self._mobility).tolist()

    def propose(self) -> Indices | None:
        """Return another order, or None if the move that was drawn does not apply."""
        [task] = self._rng.choices(range(self._size), cum_weights=self._cumulative_odds)
        [move] = self._rng.choices(self._kinds, _ODDS_OF_KINDS)
        order = self._order.copy()
        move(order, task)
        if order == self._order:
            return None
        if self._rng.random() < _ODDS_OF_POSTPONING:
            repaired = repair(order, self._usages, self._on_at_first)
        else:
            mirrored = repair(self._mirror(order), self._usages, self._on_at_last)
            repaired = self._mirror(mirrored) if mirrored else None
        if not repaired or repaired == self._order:
            return None
        return np.array([*repaired, 2 * self._size])

    def _shift(self, order: list[int], task: int) -> None:
        """Move the task's start or end by a few places."""
        events = self._events(task)
        if not events:
            return
        event = self._rng.choice(events)
        step = self._rng.choice((-1, 1)) * self._rng.randint(1, _LONGEST_SHIFT)
        old = self._position[event]
        new = min(max(old + step, 0), len(order) - 1)
        if self._allows(event, self._times[new]):
            order.insert(new, order.pop(old))

    def _relocate(self, order: list[int], task: int) -> None:
        """Move the whole task to another time in its window."""
        end_event = task + self._size
        if task not in self._position or end_event not in self._position:
            return
        duration = self._time(end_event) - self._time(task)
        slack = self._deadline[task] - self._release[task] - duration
        share = min(max(self._rng.uniform(-_OVERSHOOT, 1 + _OVERSHOOT), 0), 1)
        start = self._release[task] + slack * share
        moved = {
            task: bisect_left(self._times, start) - _JUST_BEFORE,
            end_event: bisect_left(self._times, start + duration) - _JUST_BEFORE + _TIE_BREAK,
        }
        positions = self._position | moved
        order.sort(key=positions.__getitem__)

    def _exchange(self, order: list[int], task: int) -> None:
        """Let two tasks trade their starts, their ends, or both."""
        offsets = self._rng.choice(self._trades)
        for _ in range(_PARTNERS_TRIED):
            other = self._rng.randrange(self._size)
            if other == task:
                continue
            pairs = [(task + offset, other + offset) for offset in offsets]
            if not all(self._may_trade(ours, theirs) for ours, theirs in pairs):
                continue
            if len(pairs) == 1 and not self._overlap(task, other):
                continue  # one of them would end before it starts
            for ours, theirs in pairs:
                order[self._position[ours]] = theirs
                order[self._position[theirs]] = ours
            return

    def _overtake(self, order: list[int], task: int) -> None:
        """Reverse two tasks, the second of which starts as the first ends."""
        size = self._size
        if task not in self._position or task + size not in self._position:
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
        if not followers:
            return
        other = self._rng.choice(followers)
        first, last = self._position[task], self._position[other + size]
        new_handover = self._times[first] + self._times[last] - handover  # durations are kept
        next_position = min(max(bisect_left(self._times, new_handover), first + 1), last)
        middle = next_position - _JUST_BEFORE
        moved = {other: first, other + size: middle, task: middle + _TIE_BREAK, task + size: last}
        positions = self._position | moved
        order.sort(key=positions.__getitem__)

    def _mirror(self, order: list[int]) -> list[int]:
        """Return the order with time running backwards, so that starts and ends trade roles."""
        return [(event + self._size) % (2 * self._size) for event in reversed(order)]

    def _events(self, task: int) -> list[int]:
        """Return those of the task's start and end that lie in the stretch."""
        return [event for event in (task, task + self._size) if event in self._position]

    def _time(self, event: int) -> float:
        return self._times[self._position[event]]

    def _allows(self, event: int, time: float) -> bool:
        """Tell whether the event may be near this time."""
        task = event % self._size
        return self._release[task] - _LEEWAY <= time <= self._deadline[task] + _LEEWAY

    def _may_trade(self, ours: int, theirs: int) -> bool:
        return (
            ours in self._position
            and theirs in self._position
            and self._allows(ours, self._time(theirs))
            and self._allows(theirs, self._time(ours))
        )

    def _overlap(self, task: int, other: int) -> bool:
        """Tell whether both are on in some gap. A missing event lies beyond the stretch's edge."""
        position, size = self._position, self._size
        before_all, after_all = -1, len(self._order)
        last_start = max(position.get(task, before_all), position.get(other, before_all))
        first_end = min(position.get(task + size, after_all), position.get(other + size, after_all))
        return last_start < first_end
