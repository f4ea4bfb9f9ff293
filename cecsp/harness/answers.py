"""All that a method hands over during one job: each answer is judged, and the best is its row."""

import pickle
from dataclasses import dataclass, replace

from cecsp.harness.jobs import Job
from cecsp.harness.judge import as_error, judged
from cecsp.model.result import Mark, Result, Statistics, Status, add_mark
from cecsp.plugins.progress import latest_answer


@dataclass(slots=True)
class _Best:
    """The best of some judged results."""

    verdict: Result | None = None
    """The one with the best schedule, or else an "infeasible"."""
    bound: float | None = None

    @property
    def value(self) -> float | None:
        return self.verdict.value if self.verdict else None

    def improve(self, result: Result) -> bool:
        """Take over what is better, and tell whether anything was."""
        old, new = self.value, result.value
        is_lower = old is not None and new is not None and new < old
        is_better = is_lower or (self.verdict is None and result.status != Status.UNKNOWN)
        is_tighter = result.bound is not None and (self.bound is None or result.bound > self.bound)
        if is_better:
            self.verdict = result
        if is_tighter:
            self.bound = result.bound
        return is_better or is_tighter

    def as_one(self, name: str) -> Result:
        """Return the best verdict and the best bound together, for the judge."""
        result = self.verdict or Result(name, Status.UNKNOWN)
        return result if result.status == Status.INFEASIBLE else replace(result, bound=self.bound)


class Answers:
    """An answer that comes late is no help to the method, but can still show it to be wrong."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._unchecked: list[bytes] = []
        self._is_empty = True
        self._fault: str | None = None
        self._in_time, self._ever = _Best(), _Best()
        self._history: list[Mark] = []
        self._statistics = Statistics()

    def add(self, pickled_result: bytes) -> None:
        self._unchecked.append(pickled_result)
        self._is_empty = False

    def check(self) -> None:
        """Judge those that have been added since the last time."""
        for result in map(pickle.loads, self._unchecked):
            self._take(result, self._job.settings.time_limit)
        self._unchecked.clear()

    def has_answer(self) -> bool:
        """Tell whether a method that has to be killed has said enough for a row of its own."""
        self.check()
        return bool(self._history or self._fault)

    def row(self, last: Result) -> Result:
        """Return the judged result of the whole job, given the one with which the method ended."""
        job = self._job
        if self._is_empty or last.status == Status.ERROR:
            return judged(job, last)
        self.check()
        self._take(last, latest_answer(job.settings.time_limit))
        last = replace(last, statistics=self._statistics)
        # One answer's bound may exceed another's value.
        ever = judged(job, self._ever.as_one(last.instance))
        if self._fault or ever.status == Status.ERROR:
            return as_error(last, self._fault or str(ever.message))

        best = self._in_time.as_one(last.instance)
        message = last.message or best.message
        if self._ever.verdict and not self._in_time.verdict:
            message = "its answer came beyond the time limit"
        row = judged(job, replace(best, message=message))
        history = tuple(self._history) if row.history else ()
        return replace(row, seconds=last.seconds, statistics=last.statistics, history=history)

    def _take(self, answer: Result, deadline: float) -> None:
        if self._fault:
            return
        if answer.statistics != Statistics():
            self._statistics = answer.statistics
        result = judged(self._job, replace(answer, seconds=0.0))  # or a late one would be dropped
        earlier = self._ever.verdict.status if self._ever.verdict else Status.UNKNOWN
        if result.status == Status.ERROR:
            self._fault = f"after {answer.seconds:.3g} s, {result.message}"
        elif {result.status, earlier} == {Status.FEASIBLE, Status.INFEASIBLE}:
            self._fault = 'its "infeasible" is false: it also handed over a schedule'
        else:
            result = replace(result, message=answer.message)
            self._ever.improve(result)
            best = self._in_time
            if answer.seconds <= deadline and best.improve(result):
                add_mark(self._history, Mark(answer.seconds, best.value, best.bound))
