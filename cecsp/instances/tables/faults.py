"""Reporting all the broken rows of a table at once."""

from collections.abc import Mapping
from typing import Final

IN_FULL: Final = 25


def describe(faults: Mapping[str, str]) -> str:
    """Return a line for each row and its fault. Of many, the later rows are only named."""
    lines = [f"\n  {place}: {fault}" for place, fault in faults.items()]
    if rest := [place.removeprefix("row ") for place in [*faults][IN_FULL:]]:
        lines[IN_FULL:] = [f"\n  and rows {', '.join(rest)}"]
    return "".join(lines)


def summary(faults: Mapping[str, str]) -> str:
    """Return the message of an error about these rows."""
    if len(faults) == 1:
        return describe(faults).lstrip()
    return f"{len(faults)} rows are broken:{describe(faults)}"
