"""What was understood of the tables, for `cecsp show`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

from cecsp.exports.table.columns import Column, Table
from cecsp.model.instance import Instance
from cecsp.model.series import Series
from cecsp.parsing.units import Units

STAND_IN_CAPACITY: Final = 1.0


class FieldSource(NamedTuple):
    """Where a field was read, and the unit or the zone that it has there."""

    field: str
    source: str
    unit: str


@dataclass(frozen=True)
class Account:
    """How one table was read. `role` is "tasks" or the name of a series.

    A series has the `span` of all its rows, and the `steps` that the instance took from it.
    """

    role: str
    sources: Sequence[FieldSource]
    rows: str
    unused: Sequence[str]
    titles: Sequence[str]
    filters: Sequence[str]
    place: str = ""
    span: str = ""
    steps: Series = Series()  # noqa: RUF009 - it is a tuple


@dataclass(frozen=True)
class Understanding:
    """An instance, its units, and how each table was read.

    Unless it `has_capacity`, none was given, and the instance's is a stand-in.
    """

    instance: Instance
    units: Units = Units()  # noqa: RUF009 - it is a tuple
    accounts: tuple[Account, ...] = ()
    has_capacity: bool = True


def account_of(
    role: str, table: Table, sources: Sequence[FieldSource], used: Iterable[Column | None]
) -> Account:
    """Return the account of a table whose fields have these sources."""
    filters = [column for header in table.filters for column in table.find(header)]
    unused = [each.label for each in table.besides([*used, *filters]) if each.kind != "missing"]
    rows = f"{len(table.places)}, from {table.places[0]} to {table.places[-1]}"
    return Account(role, sources, rows, unused, table.titles, table.filters)
