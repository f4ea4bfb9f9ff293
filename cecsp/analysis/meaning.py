"""Which columns mean something on which rows. That depends on the method that gave the row."""

from typing import Final

import pandas as pd

from cecsp.analysis.statistics import is_decided
from cecsp.harness.store import MAY_BE_EMPTY, is_ours
from cecsp.model.tolerances import OPTIMAL
from cecsp.plugins.plugin import COLUMNS as PLUGIN_COLUMNS

_DEFAULTS: Final = {
    "objective": "none",
    "gap_limit": OPTIMAL,
    **dict.fromkeys((*PLUGIN_COLUMNS, "bound_by", "proof", "value_history"), ""),
    **dict.fromkeys(MAY_BE_EMPTY, float("nan")),
    "seconds_extra": 0.0,
}


def completed(results: pd.DataFrame) -> pd.DataFrame:
    """Fill in the columns that the rows of an older run lack."""
    filled = {
        column: results[column].astype(object).where(results[column].notna(), default).tolist()
        for column, default in _DEFAULTS.items()
        if column in results
    }
    return results.assign(**(_DEFAULTS | filled))


def is_milp(results: pd.DataFrame) -> pd.Series:
    """Mark the rows of our MILP alone, under any name."""
    methods = results["method"].where(results["method"] != "", results["search"])
    return methods == "milp"


def uses_tree(results: pd.DataFrame) -> pd.Series:
    """Mark the rows on which `test` and `epsilon` have an effect."""
    return is_ours(results) & ~is_milp(results)


def reported(results: pd.DataFrame, column: str) -> pd.Series:
    """Return a column of counts, with NaN where a 0 only means that the method did not tell.

    That is so if its run never gave the count, and on an undecided solve, which may have been
    stopped before it could.
    """
    counts = results[column].astype(float)
    ever_tells = (counts > 0).groupby(results["run"]).transform("any").astype(bool)
    return counts.where(is_ours(results) | (counts > 0) | (ever_tells & is_decided(results)))
