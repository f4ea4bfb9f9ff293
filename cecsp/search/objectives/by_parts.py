"""Minimises a sum over independent parts, each of which has its own incumbent and bound."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Final, TypeVar

import numpy as np

from cecsp.lp import TimeUp
from cecsp.model import tolerances
from cecsp.model.pacing import pacing
from cecsp.model.schedule import Schedule
from cecsp.objectives.kinds import Objective
from cecsp.scaled.windows import Windows
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, Undecided
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn
from cecsp.search.core.record import AIM, Record

_NEARLY: Final = 1.05  # times a part's allowance, which a bound at the cutoff just misses
_ROUNDING_OF_SUMS: Final = 1e-13  # the same terms, added in another order
_LEAST_URGENCY: Final = 0.02  # so that a part with a small gap still gets turns
_REAL_RISE: Final = 0.1  # of a bound, as a share of the gap
_WAIT_PER_TASK: Final = 30_000  # effort between two checks of the whole, some ten times that of one
# What the search leaves of the time limit for the last such check.
_CHECKING_SECONDS_PER_TASK: Final = 3e-5
_MOST_CHECKING_SHARE: Final = 0.25


class ObjectivePart(Part, ABC):
    """`value`, `bound` and all that follows from them are in the user's units."""

    def __init__(self, context: Context, windows: Windows) -> None:
        super().__init__(context, windows, np.arange(context.problem.size))
        self.schedule: Schedule = {}
        """The incumbent: the best checked schedule so far."""
        self.value = np.inf
        self.bound = -np.inf
        self.magnitude = 0.0
        """The size of the value if none of its terms cancelled."""
        self.uncancelled = 1.0
        """The whole's `gap_size` as a share of the sum of the parts'. If one part pays 100 and
        another earns 80, it is 20 / 180, and each may keep only that share of its usual gap."""
        self._last_value, self._last_bound = np.inf, -np.inf  # when each last made progress

    @abstractmethod
    def improve(self, schedule: Schedule) -> None:
        """Take a checked schedule, if it is the best so far."""

    @abstractmethod
    def raise_bound(self, bound: float) -> None:
        """Take a proved bound, if it is the best so far."""

    def note_progress(self) -> bool:
        """Small steps add up, and count for the turn in which they make a real one."""
        has_fallen = self.value < self._last_value - self.allowance
        has_risen = self.bound - self._last_bound >= _REAL_RISE * (self.value - self._last_bound)
        if has_fallen:
            self._last_value = self.value
        if has_risen:
            self._last_bound = self.bound
        return has_fallen or has_risen

    @property
    def gap_size(self) -> float:
        """What the part's gap is measured against."""
        return self.magnitude

    @property
    def gap(self) -> float:
        return self.value - self.bound

    @property
    def allowance(self) -> float:
        """The gap that this part may keep, if the whole is to be close enough."""
        return AIM * self.context.settings.gap * self.gap_size * self.uncancelled

    @property
    def is_close_enough(self) -> bool:
        return self.gap <= _NEARLY * self.allowance


SomePart = TypeVar("SomePart", bound=ObjectivePart)
Turns = Iterator[tuple[SomePart, EndOfTurn | Outcome]]


def minimise_by_parts(
    objective: Objective,
    parts: Sequence[SomePart],
    take_turns: Callable[[Sequence[SomePart]], Turns[SomePart]],
    record: Record,
    unavoidable: float = 0.0,
) -> Outcome:
    """Improve parts that each have a schedule, and leave what is found in the record.

    `unavoidable` is what the value holds beside the parts. It widens no allowance, or any plan for
    the parts might look good enough beside it.
    """
    whole = _Whole(objective, parts, record, unavoidable)
    try:
        whole.show()
        while whole.reopen_parts():
            for part, step in take_turns(parts):
                if not isinstance(step, EndOfTurn | Refuted | Undecided):
                    part.improve(step)
                whole.follow(part)
                if whole.is_close_enough:
                    break
    except TimeUp:
        whole.show_last()
        raise
    whole.show_last()
    return record.schedule if record.schedule and record.is_close_enough else Undecided()


class _Whole:
    """The parts' figures as arrays, so that adding up thousands of them after a turn is quick."""

    def __init__(
        self,
        objective: Objective,
        parts: Sequence[ObjectivePart],
        record: Record,
        unavoidable: float,
    ) -> None:
        self._objective, self._record, self._unavoidable = objective, record, unavoidable
        self._parts = parts
        self._places = {part: place for place, part in enumerate(parts)}
        self._figures = np.zeros((4, len(parts)))
        self._values, self._bounds, self._magnitudes, self._gap_sizes = self._figures
        self._gap = parts[0].context.settings.gap
        self._solver = parts[0].context.solver
        tasks = sum(part.problem.size for part in parts)
        self._wait = _WAIT_PER_TASK * tasks if len(parts) > 1 else 0
        most_kept = _MOST_CHECKING_SHARE * parts[0].context.settings.time_limit
        self._solver.kept_to_check = min(_CHECKING_SECONDS_PER_TASK * tasks, most_kept)
        self._shown_value, self._shown_at = np.inf, 0
        for part in parts:
            part.is_settled = True  # until it is reopened

    @property
    def is_close_enough(self) -> bool:
        return bool((self._values - self._bounds).sum() <= self._gap * self._gap_size())

    def reopen_parts(self) -> bool:
        """Take up the settled parts whose gap is too wide, and tell whether there is work to do.

        Where costs cancel, one part's gain shrinks what another was allowed when it settled.
        """
        has_reopened, uncancelled = False, self._uncancelled()
        for part in self._parts:
            part.uncancelled = uncancelled
            if part.is_settled and not part.is_close_enough:
                part.is_settled, has_reopened = False, True
        return has_reopened and not self.is_close_enough

    def follow(self, part: ObjectivePart) -> None:
        """Take note of a part's turn.

        Checking the whole after each gain in one of many parts would take most of the time. So the
        record's schedule may lag behind the parts'.
        """
        self._read(part)
        part.uncancelled = self._uncancelled()
        part.is_settled = part.is_close_enough
        widest_gap = (self._values - self._bounds).max() or 1
        part.urgency = max(part.gap / widest_gap, _LEAST_URGENCY)
        if self._solver.effort >= self._shown_at + self._wait:
            self._offer_schedule()
        self._record.raise_bound(self._unavoidable + self._bounds.sum())

    def show(self) -> None:
        """Bring the record up to date."""
        for part in self._parts:
            self._read(part)
        self._offer_schedule()
        value, bound = self._record.value, self._unavoidable + self._bounds.sum()
        if value is not None and math.isclose(bound, value, rel_tol=_ROUNDING_OF_SUMS):
            bound = value
        self._record.raise_bound(bound)

    def show_last(self) -> None:
        """Time was kept back for this. Cutting it short would lose what the parts have found."""
        with pacing(None):
            self.show()

    def _offer_schedule(self) -> None:
        if self._values.sum() < self._shown_value:
            schedule = {name: own for part in self._parts for name, own in part.schedule.items()}
            self._record.offer(self._objective, schedule)
            self._shown_value, self._shown_at = self._values.sum(), self._solver.effort

    def _read(self, part: ObjectivePart) -> None:
        self._figures[:, self._places[part]] = part.value, part.bound, part.magnitude, part.gap_size

    def _gap_size(self) -> float:
        return max(abs(self._values.sum()), tolerances.NEAR_ZERO * self._magnitudes.sum())

    def _uncancelled(self) -> float:
        return min(self._gap_size() / (self._gap_sizes.sum() or 1), 1.0)
