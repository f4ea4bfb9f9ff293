"""The best schedule and bound so far, which is what a solve returns whenever it is stopped."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Final

from cecsp.model.instance import Instance
from cecsp.model.result import (
    Mark,
    Result,
    Statistics,
    Status,
    add_mark,
    bound_beside,
    gap_between,
    gap_scale_of,
)
from cecsp.model.schedule import Schedule
from cecsp.objectives.kinds import Objective
from cecsp.settings import Settings

AIM: Final = 0.9
"""The share of the user's gap that a search aims at, so that rounding cannot keep it short."""


class Record:
    """Values and bounds are in the user's units."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        statistics: Statistics,
        on_progress: Callable[[Result], object] | None,
    ) -> None:
        self._instance, self._settings, self._statistics = instance, settings, statistics
        self._on_progress, self._began = on_progress, time.perf_counter()
        self._history: list[Mark] = []
        self._magnitude, self._is_spared = 0.0, False
        self.schedule: Schedule | None = None
        self.value: float | None = None
        self.bound: float | None = None

    @property
    def is_close_enough(self) -> bool:
        """Whether the gap is the one that the user asked for, or less."""
        gap = gap_between(self.value, self.bound, self._gap_scale)
        return gap is not None and gap <= self._settings.gap

    @property
    def gap_size(self) -> float:
        """What the difference between value and bound is a share of."""
        return self._gap_scale or abs(self.value or 0.0)

    @property
    def _gap_scale(self) -> float | None:
        return None if self.value is None else gap_scale_of(self.value, self._magnitude)

    def offer(self, objective: Objective, found: Schedule) -> None:
        """Take a schedule that passes the check and is no worse. It may leave tasks out.

        One of the same value may give more to the tasks of weight 0.
        """
        instance = self._instance
        schedule = {task.name: found.get(task.name, ()) for task in instance.tasks}
        value = objective.value(instance, schedule)
        if self.value is not None and value > self.value:
            return
        if objective.violations(instance, schedule):
            self._statistics.schedules_rejected += 1
            return
        self.take(objective, schedule, value)

    def take(self, objective: Objective, schedule: Schedule, value: float) -> None:
        """Like `offer`, for a whole schedule that the caller has checked and valued."""
        instance = self._instance
        if self.value is not None and value > self.value:
            return
        magnitude = objective.magnitude(instance, schedule)
        self._is_spared = objective.is_spared(instance, schedule)
        is_news = value != self.value
        # Only now, since the time limit may end any of the above.
        self.schedule, self.value, self._magnitude = schedule, float(value), magnitude
        if is_news:
            self._note()

    def raise_bound(self, bound: float) -> None:
        """Take a proved bound, if it is the best so far."""
        if self.bound is None or bound > self.bound:
            self.bound = float(bound)
            self._note()

    def result(self) -> Result:
        """Return a snapshot, which shares nothing that either side could change."""
        return Result(
            self._instance.name,
            Status.FEASIBLE if self.schedule else Status.UNKNOWN,
            time.perf_counter() - self._began,
            self.schedule and {name: tuple(own) for name, own in self.schedule.items()},
            statistics=replace(self._statistics),
            origin=self._instance.origin,
            objective=self._settings.objective,
            value=self.value,
            bound=self.bound,
            history=tuple(self._history),
            gap_scale=self._gap_scale,
        )

    def _note(self) -> None:
        if self.schedule and self.value is not None and self.bound is not None:
            self.bound = bound_beside(
                self._instance,
                self.schedule,
                self.value,
                self.bound,
                self._magnitude,
                self._is_spared,
            )
        add_mark(self._history, Mark(time.perf_counter() - self._began, self.value, self.bound))
        if self._on_progress:
            self._on_progress(self.result())
