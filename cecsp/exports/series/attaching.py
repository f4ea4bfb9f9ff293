"""Giving an instance its base load and prices, in its own times and units."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from cecsp.exports.cells.cell_kinds import kind_of
from cecsp.exports.framing import sources
from cecsp.exports.series import conversion, placing, series_table
from cecsp.exports.series.intervals import Readings
from cecsp.exports.series.measure import Site
from cecsp.exports.series.series_headers import wanted_series
from cecsp.exports.table import faults
from cecsp.exports.table.account import Account, Understanding
from cecsp.exports.table.columns import Table
from cecsp.exports.table.reading import SERIES, Reading
from cecsp.model.errors import InstanceError
from cecsp.model.series import Series, as_series
from cecsp.parsing import json_text
from cecsp.parsing.text import as_text, is_workbook, located, read_bytes


def read_series(source: Any, field: str, **options: Any) -> Readings:
    """Read a whole table of "base_load", "generation" or "prices", with the keywords of `load`."""
    if field not in SERIES:
        raise InstanceError(f"field is {field!r}; give {' or '.join(SERIES)}")
    reading = Reading(**options)
    with located(_place(source, field)), _without_collecting():
        series, account = series_table.read(_table(source, field, reading), field, reading, Site())
        _require_filters([account], reading)
        if holes := {row.place: series.holes[row.place] for row in series.intervals if row.is_hole}:
            raise InstanceError(faults.summary(holes))
    return series


def file_of(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """Return the file of a series, and the sheet that follows a ``#``."""
    path, mark, sheet = os.fspath(source).rpartition("#")
    if mark and not os.path.exists(source):  # noqa: PTH110 - Path.exists raises on a long name
        return Path(path), sheet
    return Path(source), None


def attach(read: Understanding, reading: Reading) -> Understanding:
    """Add the series that the options name, cut to the instance's horizon."""
    instance, own, accounts = read.instance, read.units, [*read.accounts]
    if instance.origin:
        own = own._replace(time="h")
        if reading.timezone and not instance.timezone:
            instance = replace(instance, timezone=reading.timezone)
        if instance.timezone != "UTC":  # which says nothing of the site's own clock
            reading = replace(reading, timezone=reading.timezone or instance.timezone)
    read = replace(read, instance=instance, units=own)
    for field in SERIES:
        steps: Any = getattr(reading, field)
        if steps is None:
            continue
        if _is_file(steps) or hasattr(steps, "notna") or _has_dates(steps):
            with located(_place(steps, field)), _without_collecting():
                steps, account = _steps(steps, field, read, reading)
            accounts.append(account)
        if field == "generation":
            instance = replace(instance, base_load=_less(instance.base, as_series(steps, field)))
        else:
            instance = replace(instance, **{field: steps})
    _require_filters(accounts, reading)
    return replace(read, instance=instance, accounts=tuple(accounts))


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The rows hold no cycles, and looking for some would take a quarter of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _steps(
    source: Any, field: str, read: Understanding, reading: Reading
) -> tuple[list[tuple[float, float]], Account]:
    instance, own = read.instance, read.units
    strongest = max((task.max_usage for task in instance.tasks), default=0)
    capacity = instance.capacity if read.has_capacity else None
    site = Site(bool(instance.origin), own.power, strongest, capacity, _is_file(source))
    series, account = series_table.read(_table(source, field, reading), field, reading, site)
    series = replace(series, intervals=conversion.in_units(series, field, own))
    rows = placing.in_time(series, instance, own)
    span = f"every {series.kind.replace('clock', 'day')}"
    if series.kind in ("date", "number") or len(rows) == len(series.intervals):
        span = " to ".join(placing.shown(instance, time) for time in (rows[0].start, rows[-1].end))
    steps = placing.within(rows, series, instance)
    return steps, replace(account, place=_place(source, field), span=span, steps=Series(steps))


def _less(load: Series, generation: Series) -> list[tuple[float, float]]:
    loads, generated = dict(load), dict(generation)
    steps, used, produced = [], 0.0, 0.0
    for time in sorted(loads | generated):
        used, produced = loads.get(time, used), generated.get(time, produced)
        steps.append((time, used - produced))
    return steps


def _require_filters(accounts: Sequence[Account], reading: Reading) -> None:
    """A misspelt header would keep all the rows."""
    used = {header for account in accounts for header in account.filters}
    for header in reading.where:
        if header not in used:
            raise InstanceError(f"no table has the header {header!r}, given for --where")


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _place(source: Any, field: str) -> str:
    return os.fspath(source) if _is_file(source) else field


def _has_dates(steps: Any) -> bool:
    return (
        isinstance(steps, list | tuple)
        and all(isinstance(step, list | tuple) and len(step) == 2 for step in steps)
        and any(kind_of(step[0]) in ("date", "clock") for step in steps)
    )


def _table(source: Any, field: str, reading: Reading) -> Table:
    if _is_file(source):
        table = _from_file(source, field, reading)
    elif not hasattr(source, "notna"):
        places = [f"row {number}" for number in range(1, len(source) + 1)]
        table = sources.from_rows([["time", field]], source, places)
    elif not hasattr(source, "itertuples"):
        table = sources.from_frame(source.to_frame(source.name or field), "time")
    else:
        has_times = source.index.name or source.index.inferred_type != "integer"
        index_as = source.index.name or "time" if has_times or source.shape[1] == 1 else None
        table = sources.from_frame(source, index_as)
    return sources.filtered(table, reading.where)


def _from_file(source: str | os.PathLike[str], field: str, reading: Reading) -> Table:
    path, part = file_of(source)
    content: Any = read_bytes(path)
    if not is_workbook(content):
        content = as_text(content, reading.encoding)
        if path.suffix.lower() == ".json" or json_text.resembles(content):
            content = json_text.decode(content)
    return sources.from_content(content, part, f"{path.name}#NAME", wanted_series(field, reading))
