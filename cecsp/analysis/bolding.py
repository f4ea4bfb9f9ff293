"""Which cells of the table `comparison` are the best of their row."""

from collections.abc import Mapping
from typing import Any, Final

import pandas as pd

_BEST: Final = {"decided": max, "mean_seconds": min, "nodes": min, "proofs": max}


def best_columns(row: Mapping[Any, Any], texts: Mapping[Any, str]) -> set[str]:
    """Return the columns that hold the best figure of their kind. Those that print alike tie."""
    found = set()
    for kind, best_of in _BEST.items():
        names = [name for name in row if str(name).startswith(f"{kind}: ") and pd.notna(row[name])]
        if len({texts[name] for name in names}) > 1:  # or else no run stands out
            best = texts[best_of(names, key=row.__getitem__)]
            found |= {name for name in names if texts[name] == best and _is_earned(row, name)}
    return found


def _is_earned(row: Mapping[str, Any], name: str) -> bool:
    kind, _, run = name.partition(": ")
    if kind == "proofs":
        return True
    if row.get(f"claims_unverified: {run}"):  # a wrong "infeasible" is quick, and takes no nodes
        return False
    if kind == "nodes":  # an undecided solve has only the nodes that it had time for
        return f"decided: {run}" in row and row[f"decided: {run}"] == row.get("instances")
    return True
