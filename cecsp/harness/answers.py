"""All that a method hands over during one job: each answer is judged, and the best is its row."""

import math
import pickle
from dataclasses import replace

from cecsp.harness.jobs import Job
from cecsp.harness.judge import as_error, judged
from cecsp.model.result import Mark, Result, Statistics, Status, add_mark


class Answers:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._unchecked: list[bytes] = []
        self._is_empty = True
        self._fault: str | None = None
        self._best: Result | None = None
        """The best schedule that came in time, or else an "infeasible"."""
        self._bound: float | None = None
        self._history: list[Mark] = []
        self._statistics = Statistics()

    def add(self, pickled_result: bytes) -> None:
        self._unchecked.append(pickled_result)
        self._is_empty = False

    def check(self) -> None:
        """Judge those that have been added since. One that came late can only count against it."""
        for result in map(pickle.loads, self._unchecked):
            self._take(result, is_in_time=result.seconds <= self._job.settings.time_limit)
        self._unchecked.clear()

    def has_answer(self) -> bool:
        """Tell whether a method that has to be killed has said enough for a row of its own."""
        self.check()
        return self._best is not None or self._bound is not None or self._fault is not None

    def row(self, last: Result) -> Result:
        """Return the judged result of the whole job, given the one with which the method ended."""
        if self._is_empty or last.status == Status.ERROR:
            return judged(self._job, last)
        self.check()
        self._take(last, is_in_time=True)  # the judge knows how late a last answer may be
        last = replace(last, statistics=self._statistics)
        if self._fault:
            return as_error(last, self._fault)
        best = self._best or Result(last.instance, Status.UNKNOWN)
        bound = None if best.status == Status.INFEASIBLE else self._bound
        # Once more, since the best bound may contradict the best schedule.
        whole = judged(self._job, replace(best, bound=bound, message=last.message))
        whole = replace(whole, seconds=last.seconds, statistics=last.statistics)
        return replace(whole, history=tuple(self._history)) if whole.history else whole

    def _take(self, answer: Result, is_in_time: bool) -> None:
        if self._fault:
            return
        if answer.statistics != Statistics():
            self._statistics = answer.statistics
        result = judged(self._job, answer)
        verdicts = {result.status, self._best.status if self._best else Status.UNKNOWN}
        if result.status == Status.ERROR:
            self._fault = f"after {answer.seconds:.3g} s, {result.message}"
        elif verdicts == {Status.FEASIBLE, Status.INFEASIBLE}:
            self._fault = 'its "infeasible" is false: it also handed over a schedule'
        elif is_in_time:
            self._improve(result)

    def _improve(self, result: Result) -> None:
        old_value = self._best.value if self._best else None
        is_lower = old_value is not None and result.value is not None and result.value < old_value
        is_better = is_lower or (self._best is None and result.status != Status.UNKNOWN)
        old_bound = -math.inf if self._bound is None else self._bound
        is_tighter = result.bound is not None and result.bound > old_bound
        if is_better:
            self._best = result
        if is_tighter:
            self._bound = result.bound
        if is_better or is_tighter:
            value = self._best.value if self._best else None
            add_mark(self._history, Mark(result.seconds, value, self._bound))
