"""What the steps of steadying must keep, so that a linear objective gets no worse."""

from collections.abc import Sequence
from typing import Final, NamedTuple

from cecsp.model.schedule import Segment
from cecsp.model.series import Series

VALUE_ROUNDING: Final = 1e-11
"""A value that grows by no more than this share of itself has only been rounded otherwise."""


class Promises(NamedTuple):
    """Either, both or neither may be asked for."""

    keeps_ends: bool = False
    """If true, no task ends later than it did."""
    tariff: Series | None = None
    """If there is one, the tasks pay no more under it than they did."""

    def price_changes(self, start: float, end: float) -> list[float]:
        """Return the times between these two at which a step of the tariff begins."""
        if self.tariff is None:
            return []
        return [since for since, _, _ in self.tariff.between(start, end)]

    def is_as_cheap(self, new: Sequence[Segment], old: Sequence[Segment]) -> bool:
        """Tell whether a task pays no more for the new segments than for the old."""
        if self.tariff is None:
            return True
        before = _payment(self.tariff, old)
        # Half of the allowance is left for the rounding of the sum over all tasks.
        return _payment(self.tariff, new) <= before + VALUE_ROUNDING / 2 * abs(before)


def _payment(tariff: Series, segments: Sequence[Segment]) -> float:
    return sum(usage * tariff.integral(start, end) for start, end, usage in segments)
