"""A series from a table of times and values, or of intervals and values."""

from collections import defaultdict
from collections.abc import Sequence

from cecsp.exports import faults
from cecsp.exports.account import Account, FieldSource, account_of
from cecsp.exports.columns import Column, Table, option
from cecsp.exports.dates import zones
from cecsp.exports.dates.weekdays import read_weekdays
from cecsp.exports.reading import Reading
from cecsp.exports.series import (
    ordering,
    plausibility,
    reshaping,
    series_roles,
    stamps,
    totals,
    weekly,
)
from cecsp.exports.series.intervals import DAY, Interval, Readings
from cecsp.exports.series.series_rows import SeriesRow, SeriesTimes
from cecsp.exports.series.series_values import Values
from cecsp.exports.series.spacing import Spacing
from cecsp.exports.words import says_start
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, units
from cecsp.parsing.text import notice, unreadable

_NO_VALUES = "there are no values; add a row for each below the header"


def read(
    table: Table, field: str, reading: Reading, dated: bool = True
) -> tuple[Readings, Account]:
    """Return the series, or raise one `InstanceError` that names the rows with faulty times.

    For tasks that are `dated`, numbers may count a spreadsheet's days or Unix time.
    """
    if not table.places:
        raise InstanceError(_NO_VALUES)
    if all(place in table.faults for place in table.places):  # no header stands over its cells
        raise InstanceError(faults.summary({place: table.faults[place] for place in table.places}))
    table = reshaping.reshaped(table, field, series_roles.named_values(field, reading))
    series = _Series(table, field, reading, dated)
    return series.read(), series.account()


class _Series:
    """A table, with what its columns as a whole say about each row."""

    def __init__(self, table: Table, field: str, reading: Reading, dated: bool) -> None:
        self._table, self._field, self._reading = table, field, reading
        self._layout = layout = series_roles.find(table, field, reading, dated)
        numeric = [when.time for when in layout.whens if when.time.kind == "number"]
        self._values = Values(table, layout.value, field, numeric)
        self._times = SeriesTimes(table, layout, field, reading, self._values.reader)
        self._holes: dict[str, str] = {}
        self._broken: dict[str, str] = {}
        self._spacing = Spacing(self._times.kind, self._holes, self._broken)
        self._form = "starts and ends"
        self._has_24 = False

    def read(self) -> Readings:
        """Return the whole series."""
        table, field, column, unit = self._table, self._field, self._layout.value, self._values.unit
        rows = self._rows()
        has_zone = self._times.has_zone
        self._has_24 = self._times.move_closing_midnights(rows)
        if self._layout.weekdays:
            intervals = self._week(rows, self._layout.weekdays)
        else:
            intervals = self._intervals(self._in_order(rows))
        self._refuse_broken_rows()
        is_named = bool(series_roles.named_values(field, self._reading))
        plausibility.vet_unit(column, unit, field)
        plausibility.vet_sign(table, column, self._values.numbers, field, is_named)
        plausibility.vet_factors(table, column, field, is_named)
        if self._times.kind == "date" and not rows[0].ends:
            plausibility.vet_lengths(table, intervals)
        if self._times.kind == "clock" and not self._layout.weekdays:
            plausibility.vet_every_day(table, self._layout, field, is_named)
        if unit in units.ENERGY and field != "prices" and not self._spacing.is_even:
            raise InstanceError(
                f"{column.label!r} is energy, but the rows are not evenly spaced, so their "
                "lengths are not known; add a column of ends, or give power"
            )
        kind = "week" if self._layout.weekdays else self._times.kind
        return Readings(
            intervals, kind, has_zone, column.label, unit, self._times.unit, self._holes
        )

    def _rows(self) -> list[SeriesRow]:
        rows = []
        for index in self._with_values():
            place = self._table.places[index]
            try:
                if place in self._table.faults:
                    raise InstanceError(self._table.faults[place])
                row = self._times.read(index, has_value=index not in self._values.holes)
            except InstanceError as error:
                self._broken[place] = str(error)
                continue
            if row:
                row.value = self._values.numbers[index]
                rows.append(row)
                if index in self._values.holes:
                    self._holes[place] = self._values.holes[index]
        if not rows:
            self._refuse_broken_rows()
            raise InstanceError(_NO_VALUES)
        return rows

    def _with_values(self) -> range:
        """Leave out the rows at either end that have no value yet."""
        cells, places = self._layout.value.cells, self._table.places
        every = range(len(cells))
        first = next((row for row in every if not fields.is_missing(cells[row])), None)
        if first is None:
            raise InstanceError(f"{self._layout.value.label!r} has no values; name another column")
        last = next(row for row in reversed(every) if not fields.is_missing(cells[row]))
        for empty in filter(None, (every[:first], every[last + 1 :])):
            span = " to ".join(dict.fromkeys((places[empty[0]], places[empty[-1]])))
            notice(f"left out {span}, without a value")
        return every[first : last + 1]

    def _in_order(self, rows: list[SeriesRow]) -> list[SeriesRow]:
        kept = ordering.in_order(rows, self._broken, self._times.kind)
        is_over_a_day = self._times.kind == "clock" and kept[-1].time - kept[0].time >= DAY
        if len(kept) < len(rows) or is_over_a_day:
            ordering.refuse_several_series(rows, self._table, self._layout.columns)
        return kept

    def _intervals(self, rows: list[SeriesRow]) -> list[Interval]:
        field, named, stamp = self._field, self._reading.columns, self._times.stamp.time
        if self._are_totals(rows):
            self._form = "readings of a running total"
            return totals.differences(rows, self._holes)
        if rows[0].ends:
            return self._spacing.between_ends(rows)
        is_end = self._layout.start is None
        if not (is_end or named.get(f"{field}_start") or says_start(stamp) or self._broken):
            is_energy = self._values.unit in units.ENERGY and field != "prices"
            is_end = stamps.are_ends(rows, stamp, self._table, field, is_energy, self._has_24)
        self._form = "ends" if is_end else "starts"
        if is_end:
            return self._spacing.to_ends(rows)
        return self._spacing.from_starts(rows, holds_on=named.get(f"{field}_end") == "")

    def _are_totals(self, rows: Sequence[SeriesRow]) -> bool:
        field, column, unit = self._field, self._layout.value, self._values.unit
        named = self._reading.columns.get(f"{field}_total")
        if field == "prices" or named == "":
            return False
        if named and unit not in units.ENERGY:
            fix = option(f"{field}_total", f"{fields.without_unit(column.label)} (kWh)")
            cause = f"is in {unit}" if unit else f"has no unit; add one, as in {fix}"
            raise InstanceError(f"a running total is energy, but {column.label!r} {cause}")
        return bool(named) or totals.are_totals(rows, column, unit, field)

    def _week(self, rows: Sequence[SeriesRow], column: Column) -> list[Interval]:
        by_days = defaultdict(list)
        for row in rows:
            cell = column.cells[row.index]
            if days := read_weekdays(str(cell)):
                by_days[days].append(row)
            else:
                self._broken[row.place] = str(unreadable(cell, "the day", "days such as Mon-Fri"))
        groups = {days: self._one_day(group) for days, group in by_days.items()}
        self._refuse_broken_rows()
        notice(f"each row holds on the days under {column.label!r}")
        return weekly.over_the_week(groups, self._holes)

    def _one_day(self, rows: list[SeriesRow]) -> list[Interval]:
        if not rows[0].ends:
            intervals = self._intervals(self._in_order(rows))
            if intervals[-1].start - intervals[0].start >= DAY:
                self._broken[intervals[-1].place] = "its day has this time already; remove one"
            return intervals
        for row in rows:  # the rows of other days may fill what lies between these
            row.time = row.options[0]
        return [interval for row in rows for interval in self._spacing.between_ends([row])]

    def _refuse_broken_rows(self) -> None:
        if not self._broken:
            return
        broken = self._broken
        message = faults.summary({p: broken[p] for p in self._table.places if p in broken})
        if self._times.kind == "date" and not self._times.has_zone and len(broken) < 13:
            message += f"\nIf the clocks change there, {zones.ASK_ZONE}"
        raise InstanceError(message)

    def account(self) -> Account:
        """Return where the times and the values were read."""
        layout, values, timeline = self._layout, self._values, self._times.timeline
        labels = dict.fromkeys(repr(each.label) for when in layout.whens for each in when.columns)
        how = timeline.describe(self._times.stamp) if timeline else self._times.unit
        unit = values.unit
        if self._field == "prices":
            unit = (
                f"{values.currency or ''} per {unit}".strip()
                if unit
                else str(values.currency or "")
            )
        sources = [
            FieldSource(self._form, " and ".join(labels), how),
            *(FieldSource("weekdays", repr(each.label), "") for each in [layout.weekdays] if each),
            FieldSource("values", repr(layout.value.label), unit),
        ]
        used = [*layout.columns, values.unit_column]
        used += timeline.zone_columns.values() if timeline else ()
        return account_of(self._field, self._table, sources, used)
