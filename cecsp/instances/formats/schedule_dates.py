"""A schedule's hours as ISO 8601 dates, and back.

A `datetime` ends at the microsecond, which is too coarse for a very short segment or task. So the
fraction of a second is kept apart from it, and exact.
"""

import re
import reprlib
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import Final

from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance

_DATE: Final = re.compile(r"\d{4}-\d\d-\d\d")
_FRACTION: Final = re.compile(r"(?<=\d\d:\d\d:\d\d)[.,](\d{1,30})")
_END_OF_SECONDS: Final = len("2026-03-02T00:00:00")


def is_date(text: str) -> bool:
    """Return whether the text begins like an ISO 8601 date."""
    return bool(_DATE.match(text))


class Calendar:
    """The dates of an instance that has an origin."""

    def __init__(self, instance: Instance) -> None:
        origin = instance.date(0)
        self._zone = origin.tzinfo
        self._lead = Fraction(origin.microsecond, 10**6)
        self._anchor = (origin.astimezone(UTC) if self._zone else origin).replace(microsecond=0)

    def _ticks(self, hours: float, decimals: int) -> int:
        scale: int = 10**decimals
        return round((Fraction(hours) * 3600 + self._lead) * scale)

    def _hours(self, seconds: Fraction) -> float:
        return float((seconds - self._lead) / 3600)

    def rounded(self, hours: float, decimals: int) -> float:
        """Return the time that `read` gives for what `write` gives."""
        return self._hours(Fraction(self._ticks(hours, decimals), 10**decimals))

    def write(self, hours: float, decimals: int) -> str:
        """Return the date with so many decimals of a second, and its offset if there is one."""
        seconds, rest = divmod(self._ticks(hours, decimals), 10**decimals)
        date = self._anchor + timedelta(seconds=seconds)
        text = (date.astimezone(self._zone) if self._zone else date).isoformat()
        if not decimals:
            return text
        whole_seconds, offset = text[:_END_OF_SECONDS], text[_END_OF_SECONDS:]
        return f"{whole_seconds}.{rest:0{decimals}}{offset}"

    def read(self, text: str, field: str) -> float:
        """Return the hours since the origin. A date without an offset is on the origin's clock."""
        fraction = _FRACTION.search(text)
        digits = fraction[1] if fraction else "0"
        try:
            date = datetime.fromisoformat(_FRACTION.sub("", text, count=1))
        except ValueError:
            raise InstanceError(
                f"{field} is {reprlib.repr(text)}; give an ISO 8601 date and time, "
                f"such as {self.write(0, 0)}"
            ) from None
        if date.tzinfo and not self._zone:
            raise InstanceError(
                f"{field} {text!r} has an offset from UTC, but the instance's dates have none; "
                "give the instance's timezone"
            )
        if not date.tzinfo:
            date = date.replace(tzinfo=self._zone)
            if date.utcoffset() != date.replace(fold=1).utcoffset():
                raise InstanceError(
                    f"{field} {text!r} is skipped or repeated when the clocks change; "
                    "add its offset from UTC"
                )
        whole = Fraction((date - self._anchor) // timedelta(microseconds=1), 10**6)
        return self._hours(whole + Fraction(f"0.{digits}"))
