"""The origin, which ties an instance's hours to the calendar."""

import reprlib
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from cecsp.model.errors import InstanceError


def as_zone(name: object) -> ZoneInfo:
    """Return the zone of this name, or raise `InstanceError`."""
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        raise InstanceError(
            f"timezone {reprlib.repr(name)} is not known; give a name such as Europe/Oslo"
        ) from None


def as_origin(value: object) -> str:
    """Return a date and time as ISO 8601 text, or raise `InstanceError`."""
    text = value.isoformat() if hasattr(value, "isoformat") else str(value)
    try:
        if isinstance(value, int | float):
            raise ValueError
        datetime.fromisoformat(text)
    except ValueError:
        raise InstanceError(
            f"origin is {reprlib.repr(value)}; give an ISO 8601 date and time, "
            "such as 2026-03-02T00:00+01:00"
        ) from None
    return text


def date_at(origin: str, hours: float, timezone: str | None = None) -> datetime:
    """Return the moment this many true hours after the origin, on the zone's clock.

    >>> date_at("2026-03-29T00:00+01:00", 3, "Europe/Oslo").isoformat()
    '2026-03-29T04:00:00+02:00'
    """
    start = datetime.fromisoformat(origin)
    zone = as_zone(timezone) if timezone else start.tzinfo
    if not zone:
        return start + timedelta(hours=hours)
    start = start if start.tzinfo else start.replace(tzinfo=zone)
    return (start.astimezone(UTC) + timedelta(hours=hours)).astimezone(zone)
