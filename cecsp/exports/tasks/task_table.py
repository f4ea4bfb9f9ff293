"""The table format: a header, and one task a row."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from cecsp.exports.table import counts, faults
from cecsp.exports.table.account import (
    STAND_IN_CAPACITY,
    Account,
    FieldSource,
    Understanding,
    account_of,
)
from cecsp.exports.table.columns import Column, Table, option
from cecsp.exports.table.reading import TASK_COLUMNS, Reading
from cecsp.exports.tasks import bare_usages, task_roles, task_units
from cecsp.exports.tasks.charges import Charges
from cecsp.exports.tasks.task_amounts import Amounts, given_amount
from cecsp.exports.tasks.task_headers import TIMES
from cecsp.exports.tasks.task_penalties import Penalties
from cecsp.exports.tasks.task_windows import HOUR, Windows, time_columns
from cecsp.model import tolerances
from cecsp.model.errors import InstanceError
from cecsp.model.instance import NUMBER_FIELDS, Instance, Task
from cecsp.parsing import fields
from cecsp.parsing.text import notice


def build(table: Table, name: str, reading: Reading, needs_capacity: bool = True) -> Understanding:
    """Build an instance from a table. A capacity that is not needed may be absent."""
    rows = _Rows(table, reading)
    tasks, broken = rows.read()
    if broken and not (reading.skip_bad_rows and tasks):
        hint = "\nAdd --skip-bad-rows to leave out what is broken" if tasks else ""
        raise InstanceError(faults.summary(broken) + hint)
    if not tasks:
        raise InstanceError("there are no tasks; add a row for each below the header")
    capacity = rows.capacity()
    if capacity is None and needs_capacity:
        raise InstanceError(
            "the capacity is missing; add a capacity column, or give --capacity "
            "(capacity= in Python)"
        )
    rows.amounts.convert.report(any(task.efficiency for task in tasks))
    if broken:
        notice(f"skipped {len(broken)} of {len(table.places)} rows:{faults.describe(broken)}")
    calendar: dict[str, Any] = {}
    if rows.windows:
        origin = rows.windows.origin(min(rows.values[task.name]["release"] for task in tasks))
        calendar = rows.windows.calendar(origin)
        if origin != rows.origin:
            tasks = [_as_task(rows.values[task.name], origin) for task in tasks]
    instance = Instance(
        STAND_IN_CAPACITY if capacity is None else capacity, tasks, name, **calendar
    )
    units = rows.amounts.convert.units
    return Understanding(instance, units, (rows.account(),), has_capacity=capacity is not None)


def _as_task(values: Mapping[str, Any], origin: datetime | None) -> Task:
    """Build a task from a row's values. Each date becomes the hours after the origin."""

    def hours(when: Any) -> Any:
        return (when - origin) / HOUR if isinstance(when, datetime) and origin else when

    times = {field: hours(values[field]) for field in TIMES}
    steps = [(hours(when), amount) for when, amount in values["penalties"]]
    return Task(**{**values, **times, "penalties": steps})


class _Rows:
    """A table, with what its columns as a whole say about each row."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table, self._reading = table, reading
        roles = task_roles.find(table, reading)
        self._columns, self._is_plain = roles.columns, roles.is_plain
        if reading.capacity is not None:
            self._columns.pop("capacity", None)
        self._read_counts_as_dates()
        self._whens = time_columns(table, self._columns, reading)
        in_hours = self._has_dates()
        self.amounts = Amounts(table, roles, reading, in_hours)
        self.windows = Windows(table, self._whens, reading) if in_hours else None
        self._penalties = Penalties(self.amounts, self.windows)
        self._charges = Charges(self.amounts, len(table.places)) if roles.has_charges else None
        self.values: dict[str, dict[str, Any]] = {}  # by name, since the origin may yet move
        self.origin: datetime | None = None
        self._capacities: dict[float, str] = {}

    def _read_counts_as_dates(self) -> None:
        times: dict[str, Column] = {f: self._columns[f] for f in TIMES if f in self._columns}
        are_bare = all(
            column.kind in ("number", "missing") and not task_units.stated_unit(column, field)
            for field, column in times.items()
        )
        if times and are_bare:
            if (due := self._columns.get("penalty_after")) and due.kind == "number":
                times["penalty_after"] = due
            # Under our own names, numbers are hours unless the user names their columns.
            naming = " ".join(option(field, each.label) for field, each in times.items())
            read = counts.as_times([*times.values()], naming if self._is_plain else "")
            self._columns |= zip(times, read, strict=True)

    def _has_dates(self) -> bool:
        kinds = [self._columns[field].kind for field in TIMES if field in self._columns]
        kinds = kinds or [self._whens[field].time.kind for field in TIMES]
        return "release_day" in self._columns or "date" in kinds or "clock" in kinds

    def read(self) -> tuple[list[Task], dict[str, str]]:
        """Return the tasks of the sound rows, and the fault of each other row."""
        tasks: dict[str, Task] = {}
        broken: dict[str, str] = {}
        too_slow: list[Task] = []
        names = self._columns["name"].cells if "name" in self._columns else self._table.positions
        for row, place in enumerate(self._table.places):
            try:
                if place in self._table.faults:
                    raise InstanceError(self._table.faults[place])
                if not self.amounts.is_blank("capacity", row):
                    self._capacities.setdefault(self.amounts.number("capacity", row), place)
                task = self._task(row, _name(names[row], tasks))
                if _is_total(task, tasks.values()):
                    raise InstanceError(f"{task.name!r} is the sum of the rows above; remove it")
                if self._reading.skip_bad_rows and (fault := _lack_of_time(task)):
                    too_slow.append(task)
                    raise InstanceError(fault)
                tasks[task.name] = task
            except InstanceError as error:  # a DataFrame's index may repeat
                broken[f"{place} (number {row + 1})" if place in broken else place] = str(error)
        if self.windows or not self._is_plain:  # limits in the wrong unit make every task too slow
            bare = bare_usages.given(self._reading, bool(self._capacities))
            bare_usages.vet(bare, self.amounts.convert.units.power, [*tasks.values(), *too_slow])
        return [*tasks.values()], broken

    def _task(self, row: int, name: str) -> Task:
        amounts = self.amounts
        values: dict[str, Any] = {"name": name}
        if self.windows:
            values["release"], values["deadline"] = self.windows.read(row)
            # This is the right origin if the rows are sorted.
            self.origin = self.origin or self.windows.origin(values["release"])
        if self._charges:
            values["energy"] = self._charges.energy(row)
        values |= {f: amounts.number(f, row) for f in NUMBER_FIELDS if f not in values}
        if not amounts.is_blank("weight", row):
            values["weight"] = amounts.number("weight", row)
        values["efficiency"], values["may_pause"] = amounts.curve(row), amounts.may_pause(row)
        values["penalties"] = self._penalties.read(row)
        self.values[name] = values
        return _as_task(values, self.origin)

    def capacity(self) -> float | None:
        """Return the user's capacity, or else the table's, or else the default."""
        if len(self._capacities) > 1:
            first, second, *_ = (f"{b:.12g} in {place}" for b, place in self._capacities.items())
            raise InstanceError(f"capacity is {first} but {second}; give one for all tasks")
        if self._capacities or "capacity" not in self.amounts.given:
            return min(self._capacities, default=None)
        value, unit = given_amount(self.amounts.given["capacity"], "capacity")
        return self.amounts.convert(value, "capacity", unit)

    def account(self) -> Account:
        """Return where each field was read."""
        sources = []
        for field in TASK_COLUMNS:
            places = [repr(self._columns[field].label)] if field in self._columns else []
            if field in self.amounts.given:
                places.append(f"the option's {self.amounts.given[field]}")
            unit = self.amounts.stated.get(field, "")
            if self.windows and field in self._whens:
                unit = self.windows.timeline.describe(self._whens[field])
            if places:
                sources.append(FieldSource(field, ", or else ".join(places), unit))
        used = [*self._columns.values(), *self.amounts.unit_columns.values()]
        if self.windows:
            used += self.windows.timeline.zone_columns.values()
        return account_of("tasks", self._table, sources, used)


def _lack_of_time(task: Task) -> str:
    most = task.rate(task.max_usage) * (task.deadline - task.release)
    if most >= task.energy * (1 - tolerances.ENERGY_MARGIN):
        return ""
    return (
        f"task {task.name!r} needs {task.energy:g}, but gets only {most:g} in its window "
        f"at max_usage {task.max_usage:g}"
    )


def _is_total(task: Task, above: Iterable[Task]) -> bool:
    return fields.plain(task.name) in fields.TOTALS and math.isclose(
        task.energy, sum(each.energy for each in above), rel_tol=1e-3
    )


def _name(cell: object, taken: Mapping[str, Task]) -> str:
    if fields.is_blank(cell):
        raise InstanceError("name is missing; give the task a name")
    if (name := str(cell).strip()) in taken:
        raise InstanceError(
            f"duplicate name {name!r}; give each task its own, or number them with --column name="
        )
    return name
