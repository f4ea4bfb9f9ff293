"""A series from a table of times and values, or of intervals and values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from cecsp.exports.dates import zones
from cecsp.exports.dates.weekdays import read_weekdays
from cecsp.exports.series import (
    ordering,
    plausibility,
    reshaping,
    stamps,
    time_roles,
    totals,
    value_roles,
    weekly,
)
from cecsp.exports.series.advice import Advice
from cecsp.exports.series.intervals import DAY, Interval, Readings
from cecsp.exports.series.measure import Measure, Site
from cecsp.exports.series.series_rows import SeriesRow, SeriesTimes
from cecsp.exports.series.series_values import Sum
from cecsp.exports.series.spacing import Spacing
from cecsp.exports.table import faults
from cecsp.exports.table.account import Account, FieldSource, account_of
from cecsp.exports.table.columns import Column, Table
from cecsp.exports.table.reading import Reading
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields
from cecsp.parsing.text import notice, unreadable


def read(table: Table, field: str, reading: Reading, site: Site) -> tuple[Readings, Account]:
    """Return the series, or raise one `InstanceError` that names the rows with faulty times."""
    if not table.places:
        raise InstanceError("there are no values; add a row for each below the header")
    try:
        if all(place in table.faults for place in table.places):  # no header stands over its cells
            raise InstanceError(faults.summary({each: table.faults[each] for each in table.places}))
        table = reshaping.reshaped(table, field, value_roles.header_of(field, reading))
        series = _Series(table, field, reading, site)
        readings, account = series.read(), series.account()
    except InstanceError:
        reshaping.refuse_other_shapes(table)
        raise
    if readings.kind == "clock" and account.unused:  # such as a month or a season
        notice(f"every row holds, whatever stands under {faults.quote_some(account.unused)}")
    return readings, account


class _Series:
    """A table, with what its columns as a whole say about each row."""

    def __init__(self, table: Table, field: str, reading: Reading, site: Site) -> None:
        self._table, self._field, self._reading = table, field, reading
        header = value_roles.header_of(field, reading)
        named = value_roles.named(table, field, header) if header else []
        free = table.besides(named)
        self._layout = layout = time_roles.find(table, free, field, reading, site.has_dates)
        if not named and not layout.numbers:
            raise InstanceError(f"no column holds numbers beside the times. {table.listing}")
        self._is_named, self._advice = bool(named), Advice(table, field, layout.open_stamp)
        columns = value_roles.choose(named, layout.numbers, field, reading, self._advice)
        numeric = [when.time for when in layout.whens if when.time.kind == "number"]
        self._values = Sum(table, [*map(self._filled, columns)], field, numeric)
        self._measure = Measure(self._values, field, site, self._advice)
        self._times = SeriesTimes(table, layout, field, reading, self._values.parts[0].reader)
        self._holes: dict[str, str] = {}
        self._broken: dict[str, str] = {}
        self._spacing = Spacing(self._times.kind, self._holes, self._broken)
        self._form = "starts and ends"
        self._empty_rows = ("", "")

    def _filled(self, column: Column) -> Column:
        default = self._reading.defaults.get(self._field)
        if default is None or not (missing := sum(map(fields.is_missing, column.cells))):
            return column
        notice(f"took the default {default} for {missing} missing values of {column.label!r}")
        return column.filled_with(default)

    def read(self) -> Readings:
        """Return the whole series."""
        label, unit = self._values.label, self._values.unit
        rows = self._rows()
        has_zone, time_unit = self._times.has_zone, self._times.unit
        self._times.move_closing_midnights(rows)
        if self._layout.weekdays:
            intervals = self._week(rows, self._layout.weekdays)
        else:
            intervals = self._intervals(self._in_order(rows))
        self._refuse_broken_rows()
        for column in self._values.columns:
            self._vet(column)
        self._measure.vet_missing_unit()
        if self._times.kind == "date" and not rows[0].ends:
            plausibility.vet_lengths(self._table, intervals)
        if self._values.is_energy and not self._spacing.is_even:
            raise faults.beyond_options(
                f"{label!r} is energy, but the rows are not evenly spaced, so add a column of ends"
            )
        kind = "week" if self._layout.weekdays else self._times.kind
        holes, empty_rows = self._holes, self._empty_rows
        return Readings(intervals, kind, has_zone, label, unit, time_unit, holes, empty_rows)

    def _vet(self, column: Column) -> None:
        table, values = self._table, self._values
        plausibility.vet_unit(column, values.unit, self._field)
        doubts = [*plausibility.of_sign(table, column, values.numbers, self._field)]
        doubts += plausibility.of_factors(table, column)
        if self._times.kind == "clock" and not self._layout.weekdays:
            doubts += plausibility.of_every_day(table, column)
        for doubt in doubts:
            if not self._is_named:
                raise InstanceError(f"{doubt}. If not, add:{self._advice.of([column])}")
            notice(f"the values were read as they stand, but {doubt}")

    def _rows(self) -> list[SeriesRow]:
        rows = []
        for index in self._with_values():
            place = self._table.places[index]
            try:
                if place in self._table.faults:
                    raise InstanceError(self._table.faults[place])
                if row := self._times.read(index, self._values.numbers[index]):
                    rows.append(row)
            except InstanceError as error:
                self._broken[place] = str(error)
        if not rows:
            self._refuse_broken_rows()
            raise InstanceError(f"{self._values.label!r} has no values; name another column")
        for row in rows:
            if cause := self._values.holes.get(row.index):
                faulty = sum(row.index in each.holes for each in self._values.parts)
                if self._field != "prices" and sum(self._are_missing(row.index)) == faulty:
                    cause += f", or add --default {self._field}=0 if that is meant"
                self._holes[row.place] = cause
        return rows

    def _are_missing(self, row: int) -> list[bool]:
        return [fields.is_missing(each.cells[row]) for each in self._values.columns]

    def _with_values(self) -> range:
        """Leave out the rows at either end that have no value yet."""
        places, every = self._table.places, range(len(self._table.places))
        first = next((row for row in every if not all(self._are_missing(row))), 0)
        last = next((row for row in every[::-1] if not all(self._are_missing(row))), -1)
        self._empty_rows = _span(places[:first]), _span(places[last + 1 :])
        for span in filter(None, self._empty_rows):
            notice(f"left out {span}, without a value")
        return every[first : last + 1]

    def _in_order(self, rows: list[SeriesRow]) -> list[SeriesRow]:
        kept = ordering.in_order(rows, self._broken, self._times.kind)
        if kept[0].index > kept[-1].index:
            self._empty_rows = self._empty_rows[::-1]
        is_over_a_day = self._times.kind == "clock" and kept[-1].time - kept[0].time >= DAY
        if len(kept) < len(rows) or is_over_a_day:
            others = self._table.besides([*self._layout.columns, *self._values.columns])
            ordering.refuse_several_series(rows, replace(self._table, columns=others))
        return kept

    def _intervals(self, rows: list[SeriesRow]) -> list[Interval]:
        field, key = self._field, f"{self._field}_end"
        over_gaps = None if self._reading.columns.get(key) == "" else f"--column {key}="
        if self._measure.is_total(rows, self._times.unit, self._reading):
            self._form = "readings of a running total"
            return totals.differences(rows, self._values, self._holes, over_gaps)
        if rows[0].ends:
            return self._spacing.between_ends(rows)
        is_end = self._layout.has_only_ends
        if (stamp := self._layout.open_stamp) and not self._broken:
            is_end = stamps.are_ends(rows, stamp, self._table, field, self._values.is_energy)
        self._form = "ends" if is_end else "starts"
        return self._spacing.to_ends(rows) if is_end else self._spacing.from_starts(rows, over_gaps)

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
        # The rows of other days may fill what lies between these.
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
            currency = values.parts[0].currency or ""
            unit = f"{currency} per {unit}".strip() if unit else str(currency)
        sources = [
            FieldSource(self._form, " and ".join(labels), how),
            *(FieldSource("weekdays", repr(each.label), "") for each in [layout.weekdays] if each),
            FieldSource("values", repr(values.label), unit),
        ]
        used = [*layout.columns, *values.columns, *(each.unit_column for each in values.parts)]
        used += timeline.zone_columns.values() if timeline else ()
        return account_of(self._field, self._table, sources, used)


def _span(places: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys([*places[:1], *places[-1:]]))
