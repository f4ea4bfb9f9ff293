"""A series as it was read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Final, Literal, NamedTuple

MINUTE: Final = 60.0
HOUR: Final = 3600.0
DAY: Final = 86400.0
WEEK: Final = 7 * DAY

TimeKind = Literal["date", "clock", "week", "number"]


class Interval(NamedTuple):
    """One row of a series. Without a value it is a hole: a gap, or a cell that cannot be read."""

    place: str
    start: float
    end: float
    value: float = math.nan

    @property
    def is_hole(self) -> bool:
        """Whether the value is not known."""
        return math.isnan(self.value)


@dataclass(frozen=True)
class Readings:
    """A whole series, each interval beginning where the last one ends.

    Dates are seconds since 1970, clock times since 0:00, and a week's times since Monday 0:00.
    `holes` has the cause of each hole, by its place. `empty_rows` names those without a value that
    stand before the first interval, and those after the last.
    """

    intervals: list[Interval]
    kind: TimeKind
    has_zone: bool
    label: str
    unit: str
    time_unit: str
    holes: Mapping[str, str] = field(default_factory=dict)
    empty_rows: tuple[str, str] = ("", "")


def seconds(moment: datetime) -> float:
    """Return the seconds since 1970. A date without a zone counts as one in UTC."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
