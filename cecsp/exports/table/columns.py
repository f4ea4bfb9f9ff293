"""A table as columns, each with its kind and with what the file says of it."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Final

from cecsp.exports.cells.cell_kinds import DATA_KINDS, Kind, has_offset, is_day, kind_of
from cecsp.model.errors import InstanceError
from cecsp.parsing import fields, money, units

_SAMPLE: Final = 100
_MOST_CHOICES: Final = 12


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    `label` is unique in the table. `names` are all the headers that it goes by, which are several
    under a header of several rows. `statements` may give a unit or a zone, the weightiest first.
    """

    at: int
    label: str
    cells: Sequence[Any]
    names: tuple[str, ...] = ()
    statements: tuple[str, ...] = ()

    def __str__(self) -> str:
        is_renamed = self.names and self.label not in self.names  # its header stands twice
        return f"{self.label!r} ({self.names[0]})" if is_renamed else repr(self.label)

    @cached_property
    def sample(self) -> list[Any]:
        """Some cells that are not missing, from the top and from all over the column."""
        stride = len(self.cells) // _SAMPLE | 1
        spread = [*self.cells[: _SAMPLE // 4], *self.cells[_SAMPLE // 4 :: stride]]
        filled = [cell for cell in spread if not fields.is_missing(cell)]
        return filled or [cell for cell in self.cells if not fields.is_missing(cell)][:_SAMPLE]

    @cached_property
    def kind(self) -> Kind:
        """What most cells hold. Words such as "open" in many rows do not hide the data."""
        counts = Counter(map(kind_of, self.sample))
        data = max(DATA_KINDS, key=counts.__getitem__)
        if counts[data] and 4 * counts[data] >= len(self.sample):
            return data
        if 2 * counts["weekdays"] > len(self.sample):
            return "weekdays"
        return "text" if self.sample else "missing"

    @cached_property
    def holds_days(self) -> bool:
        """Whether these are dates without a time of day."""
        if self.kind != "date" or not all(map(is_day, self.sample)):
            return False
        return all(map(is_day, {cell for cell in self.cells if not isinstance(cell, list | dict)}))

    @cached_property
    def has_offsets(self) -> bool:
        """Whether these are dates that each bring their own zone."""
        return self.kind == "date" and all(map(has_offset, self.sample))

    @cached_property
    def texts(self) -> list[str]:
        """The different cells that are not missing, as text."""
        different = dict.fromkeys(map(str, self.cells))
        return [text for text in different if not fields.is_missing(text)]

    @cached_property
    def words(self) -> list[str]:
        """The words of its headers."""
        return [word for name in self.names for word in fields.words(name)]

    @property
    def plains(self) -> set[str]:
        """Its headers, without units, letter case, spaces and punctuation."""
        return set(map(fields.plain, self.names))

    def holding(self, cells: Sequence[Any]) -> "Column":
        """Return a column with the same header and other cells."""
        return replace(self, cells=cells)

    def filled_with(self, default: Any) -> "Column":
        """Return the column with this in place of each missing cell."""
        return self.holding([default if fields.is_missing(cell) else cell for cell in self.cells])

    def stated_unit(self, kind: Mapping[str, int]) -> str:
        """Return the unit of this kind that is stated for the column, or else any other."""
        stated = [
            units.in_header(text, kind) or units.known(fields.unit(text)) or units.foreign_in(text)
            for text in self.statements
        ]
        stated.sort(key=lambda unit: bool(money.currency_in(unit)))  # € does not say per what
        return next(filter(None, stated), "")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length.

    For each row, `places` says where it stands, and `positions` counts it from the header.
    `faults` names the places whose cells are shifted. `titles` are the lines around the table.
    `filters` are the headers by which rows were left out. `most_cells` counts the filled ones of
    the fullest among the first rows.
    """

    columns: Sequence[Column]
    places: Sequence[str]
    positions: Sequence[int]
    decimal_mark: tuple[str, bool] = (".", True)
    faults: Mapping[str, str] = field(default_factory=dict)
    titles: Sequence[str] = ()
    blocks: int = 1
    most_cells: int = 0
    filters: Sequence[str] = ()

    def find(self, name: object) -> list[Column]:
        """Return the columns that go by this name: exactly, or else nearly."""
        text = str(name).strip()
        exact = [each for each in self.columns if text in (each.label, f"column {each.at + 1}")]
        exact = exact or [each for each in self.columns if text in each.names]
        return exact or [each for each in self.columns if _nearly_has(each, text)]

    def named(self, field: str, name: object) -> Column:
        """Return the column that the user named. A unit or a zone may be added in brackets."""
        text, added = str(name).strip(), fields.unit(name)
        found = self.find(text)
        if not found and added:  # to a header that has brackets of its own
            found = self.find(fields.without_unit(text))
            found = [each for each in found if not _contradicts(each, added)]
        if len(found) != 1:
            cause = "several columns have" if found else "no column has"
            raise InstanceError(f"{cause} the header {text!r}, given for {field}. {self.listing}")
        column = found[0]
        if added and text not in (column.label, *column.names):
            return replace(column, statements=(text, *column.statements))
        return column

    def of_kind(self, *kinds: Kind) -> list[Column]:
        """Return the columns of these kinds."""
        return [each for each in self.columns if each.kind in kinds]

    def besides(self, taken: Iterable[Column | None]) -> list[Column]:
        """Return the other columns."""
        positions = {column.at for column in taken if column}
        return [each for each in self.columns if each.at not in positions]

    def only_rows(self, rows: Sequence[int]) -> "Table":
        """Return the table with these rows."""
        return replace(
            self,
            columns=[each.holding([each.cells[row] for row in rows]) for each in self.columns],
            places=[self.places[row] for row in rows],
            positions=[self.positions[row] for row in rows],
        )

    @property
    def listing(self) -> str:
        """A sentence that lists the headers."""
        shown = (each for each in self.columns if each.names or each.kind != "missing")
        return "The headers are " + ", ".join(map(str, shown))


def _nearly_has(column: Column, text: str) -> bool:
    unit = fields.unit(text).casefold()
    names = (*column.names, f"column {column.at + 1}")
    return any(
        fields.plain(name) == fields.plain(text)
        and (not unit or fields.unit(name).casefold() in ("", unit))
        for name in names
    )


def _contradicts(column: Column, added: str) -> bool:
    """Tell whether the header has another unit. Then the user may mean another column."""
    own = units.in_header(fields.unit(column.label), units.SIZES)
    return bool(own) and own != units.in_header(added, units.SIZES)


def option(field: str, header: str, flag: str = "--column") -> str:
    """Return the option that puts the field in this column, ready to be pasted into a shell."""
    pair = "".join(each if each.isprintable() else " " for each in f"{field}={header}")
    if re.fullmatch(r"[\w=.-]+", pair):
        return f"{flag} {pair}"
    is_safe = not re.search(r'["$`\\!]', pair)
    return f'{flag} "{pair}"' if is_safe else f"{flag} {shlex.quote(pair)}"


def keeping_one(column: Column) -> str:
    """Return the advice to keep some rows: by a first word that several share, or by their text."""
    words = Counter(text.partition(" ")[0] for text in column.texts)
    shared = [word for word, count in words.items() if 1 < count < len(column.texts)]
    choices = [option(column.label, text, "--where") for text in (*shared, *column.texts)]
    return f"keep one with {' or '.join(choices[:_MOST_CHOICES])}"
