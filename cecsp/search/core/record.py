"""The best schedule and bound so far, which is what a solve returns whenever it is stopped."""

import time
from collections.abc import Callable
from typing import Final

from cecsp.model import tolerances
from cecsp.model.instance import Instance
from cecsp.model.result import Mark, Result, Statistics, Status, gap_between
from cecsp.model.schedule import Schedule

AIMED_GAP: Final = 0.9 * tolerances.OPTIMAL
"""The relative gap that a search works toward, so that rounding cannot keep it from `OPTIMAL`."""

_SPACING: Final = 1.1
"""Within this factor in time, the history keeps only three marks, so that it stays short."""


class Record:
    """Values and bounds are in the user's units."""

    def __init__(
        self,
        instance: Instance,
        objective: str,
        statistics: Statistics,
        on_progress: Callable[[Result], object] | None,
    ) -> None:
        self._instance, self._objective, self._statistics = instance, objective, statistics
        self._on_progress, self._began = on_progress, time.perf_counter()
        self._history: list[Mark] = []
        self.schedule: Schedule | None = None
        self.value: float | None = None
        self.bound: float | None = None

    @property
    def is_optimal(self) -> bool:
        gap = gap_between(self.value, self.bound)
        return gap is not None and gap <= tolerances.OPTIMAL

    def improve(self, schedule: Schedule, value: float) -> None:
        """Take a schedule that has passed the checker, if it is the best so far."""
        if self.value is None or value < self.value:
            self.schedule, self.value = schedule, float(value)
            self._note()

    def raise_bound(self, bound: float) -> None:
        """Take a proved bound, if it is the best so far."""
        if self.bound is None or bound > self.bound:
            self.bound = float(bound)
            self._note()

    def result(self) -> Result:
        return Result(
            self._instance.name,
            Status.FEASIBLE if self.schedule else Status.UNKNOWN,
            time.perf_counter() - self._began,
            self.schedule,
            statistics=self._statistics,
            origin=self._instance.origin,
            objective=self._objective,
            value=self.value,
            bound=self.bound,
            history=tuple(self._history),
        )

    def _note(self) -> None:
        if self.value is not None and self.bound is not None:
            self.bound = min(self.bound, self.value)  # the checker forgives more than bounds do
        history, seconds = self._history, time.perf_counter() - self._began
        if len(history) > 2 and seconds < _SPACING * history[-3].seconds:
            is_first_of_its_value = history[-1].value != history[-2].value
            del history[-2 if is_first_of_its_value else -1]
        history.append(Mark(seconds, self.value, self.bound))
        if self._on_progress:
            self._on_progress(self.result())
