"""What is known of a table before it is found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cecsp.model.errors import InstanceError
from cecsp.parsing import fields


class NoTableError(InstanceError):
    """A file holds nothing like the table that was looked for."""


@dataclass(frozen=True)
class Wanted:
    """The usual headers of each field, those that the user named, and a limit on the rows."""

    usual: fields.Spellings
    named: Sequence[str]
    max_rows: int
    is_series: bool

    def count_named(self, cells: Sequence[Any]) -> int:
        """Return how many of the headers that the user named stand in this row."""
        present = set(map(fields.plain, cells)) - {""}
        return sum(not present.isdisjoint(_spellings(name)) for name in self.named)

    def is_header(self, cells: Sequence[Any]) -> bool:
        """Tell whether the row's words alone show that it is a header."""
        return fields.count_known(cells, self.usual) >= (2 if self.is_series else 3)


def _spellings(name: str) -> set[str]:
    """A user may add a unit in brackets to a header that has brackets of its own."""
    return {fields.plain(name), fields.plain(fields.without_unit(name))}
