"""Naming rows in a message: all the broken ones at once, or many in a few words."""

from collections.abc import Mapping, Sequence
from typing import Final

from cecsp.model.errors import InstanceError

WAY_OUT: Final = 'change the file, or hand over a DataFrame: see "Other files" in docs/exports.md'
_IN_FULL: Final = 25
_MOST_LISTED: Final = 1000
_MOST_NAMED: Final = 8


def describe(faults: Mapping[str, str]) -> str:
    """Return a line for each row and its fault. Of many, the later rows are only named."""
    lines = [f"\n  {place}: {fault}" for place, fault in faults.items()]
    if rest := [place.removeprefix("row ") for place in [*faults][_IN_FULL:]]:
        others = f" and {len(rest) - _MOST_LISTED} more" if len(rest) > _MOST_LISTED else ""
        lines[_IN_FULL:] = [f"\n  and rows {', '.join(rest[:_MOST_LISTED])}{others}"]
    return "".join(lines)


def summary(faults: Mapping[str, str]) -> str:
    """Return the message of an error about these rows."""
    if len(faults) == 1:
        return describe(faults).lstrip()
    return f"{len(faults)} rows are broken:{describe(faults)}"


def beyond_options(cause: str) -> InstanceError:
    """Return the error for a file that no option can settle."""
    return InstanceError(f"{cause}. No option helps: {WAY_OUT}")


def quote_some(texts: Sequence[str]) -> str:
    """Return the first few texts in quotes, and count the others."""
    quoted = ", ".join(repr(text[:60]) for text in texts[:_MOST_NAMED]) or "nothing"
    others = len(texts) - _MOST_NAMED
    return f"{quoted} and {others} more" if others > 0 else quoted
