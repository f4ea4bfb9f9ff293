"""The cells of a JSON file that holds a list of records."""

from collections.abc import Iterator, Mapping
from typing import Any, Final, NamedTuple

from cecsp.exports.cells.cell_kinds import kind_of
from cecsp.exports.cells.lines import MAX_CELLS
from cecsp.model.errors import InstanceError

_DEEPEST: Final = 8


class Records(NamedTuple):
    """One list of records, and the plain values that stand around it, such as "unit: kWh"."""

    entries: list[Mapping[str, Any]]
    facts: list[str]

    def as_rows(self) -> tuple[list[str], list[list[Any]]]:
        """Return the keys, with nested ones joined by a point, and each record's cells."""
        flat = [dict(_flattened(entry)) for entry in self.entries]
        keys = [*dict.fromkeys(key for entry in flat for key in entry)]
        if len(keys) * len(flat) > MAX_CELLS:  # records with ever new keys would fill the memory
            raise InstanceError(f"the records have more cells than the limit of {MAX_CELLS}")
        return keys, [[entry.get(key, "") for key in keys] for entry in flat]


def lists_in(data: Any) -> dict[str, Records]:
    """Return the lists of records in a JSON value, each under its path of keys."""
    found = dict(_unwrapped(data))
    facts = [
        f"{key}: {value}"
        for key, value in found.items()
        if isinstance(value, str | int | float) and value != ""
    ]
    return {key: Records(value, facts) for key, value in found.items() if _are_records(value)}


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _unwrapped(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Flatten a value. A list of one record that has no time of its own only wraps its lists."""
    for key, inner in _flattened(value, path):
        if _are_records(inner) and len(inner) == 1 and depth < _DEEPEST:
            cells = [cell for _, cell in _flattened(inner[0])]
            if any(map(_are_records, cells)) and "date" not in map(kind_of, cells):
                yield from _unwrapped(inner[0], key, depth + 1)
                continue
        yield key, inner


def _flattened(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and depth < _DEEPEST:
        for key, inner in value.items():
            yield from _flattened(inner, f"{path}.{key}" if path else key, depth + 1)
    elif isinstance(value, str):
        yield path, value.strip()
    else:
        yield path, "" if value is None else value
