"""The options that say how to read a file."""

import reprlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Final
from zoneinfo import ZoneInfo

from cecsp.model.dates import as_zone
from cecsp.model.errors import SettingError
from cecsp.model.instance import NUMBER_FIELDS
from cecsp.parsing import fields

DATE_ORDERS: Final = ("day-first", "month-first", "year-first")
SERIES: Final = ("base_load", "generation", "prices")
CHARGE_FIELDS: Final = ("battery", "soc_start", "soc_end")
DUE_FIELDS: Final = ("penalty_after", "penalty")
_AMOUNTS: Final = (*NUMBER_FIELDS, "efficiency", "weight", "capacity", *CHARGE_FIELDS, *DUE_FIELDS)
DEFAULTS: Final = (*_AMOUNTS, "may_pause", *SERIES)
TASK_COLUMNS: Final = ("name", *_AMOUNTS, "may_pause", "penalties", "release_day", "deadline_day")
COLUMNS: Final = (
    *TASK_COLUMNS,
    *(series + part for series in SERIES for part in ("", "_start", "_end")),
    "base_load_total",
    "generation_total",
)


@dataclass(frozen=True)
class Reading:
    """The keywords of `load`, validated."""

    capacity: Any = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    skip_bad_rows: bool = False
    timezone: str | None = None
    date_order: str | None = None
    base_load: Any = None
    prices: Any = None
    generation: Any = None
    where: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", _by_field(self.columns, "columns", COLUMNS))
        object.__setattr__(self, "defaults", _by_field(self.defaults, "defaults", DEFAULTS))
        where = _entries(self.where, "where", "header")
        object.__setattr__(self, "where", {str(k): str(v) for k, v in where if v is not None})
        if self.timezone is not None:
            object.__setattr__(self, "timezone", as_zone(self.timezone).key)
        if self.date_order not in (None, *DATE_ORDERS):
            raise SettingError(
                f"date_order must be {' or '.join(DATE_ORDERS)}, not {self.date_order!r}"
            )
        if self.skip_bad_rows not in (True, False):
            raise SettingError(f"skip_bad_rows must be true or false, not {self.skip_bad_rows!r}")

    @property
    def zone(self) -> ZoneInfo | None:
        """The zone of dates that name none."""
        return as_zone(self.timezone) if self.timezone else None


def _entries(given: Any, option: str, key: str) -> list[tuple[Any, Any]]:
    if not isinstance(given, Mapping | None):
        raise SettingError(f"{option} is {reprlib.repr(given)}; give a dict with a {key} as key")
    return [*(given or {}).items()]


def _by_field(given: Any, option: str, allowed: Collection[str]) -> dict[str, Any]:
    entries = _entries(given, option, "field")
    names = {fields.plain(name): name for name in allowed}
    for key, _ in entries:
        if fields.plain(key) not in names:
            raise SettingError(f"{option}: {key!r} is no field; choose from {', '.join(allowed)}")
    return {names[fields.plain(key)]: value for key, value in entries if value is not None}
