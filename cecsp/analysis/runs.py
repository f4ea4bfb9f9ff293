"""Results of several runs in one table, with a short label for each run in the column `run`."""

from typing import Final

import pandas as pd

from cecsp.analysis.labels import METHOD, run_labels
from cecsp.analysis.meaning import completed

SETTINGS: Final = [
    *METHOD,
    "params",
    "test",
    "objective",
    "epsilon",
    "solver",
    "time_limit",
    "gap_limit",
    "seed",
]
"""The columns that tell runs apart."""

INSTANCE: Final = ["instance", "instance_hash"]
"""Two rows are about the same instance if both of these match."""


def labelled(results: pd.DataFrame) -> pd.DataFrame:
    """Return the results with a `run` column, unless they have one, naming the settings that vary.

    Runs that this would not tell apart also get the name in their `folder` column.
    """
    results = completed(results).reset_index(drop=True)
    if "run" in results:
        return results
    keys = run_keys(results)
    runs = results[keys].drop_duplicates(ignore_index=True)
    return results.merge(runs.assign(run=run_labels(runs)), on=keys, how="left")


def run_keys(results: pd.DataFrame) -> list[str]:
    """Return the columns in which all the rows of one run agree."""
    return [*SETTINGS, *results.columns.intersection(["folder"])]


def is_shared(results: pd.DataFrame) -> pd.Series:
    """Mark the solves of the instances that every run has."""
    runs = results.groupby(INSTANCE)["run"].transform("nunique")
    # Rows without a hash are unreadable files, which are no instance of any run.
    return (results["instance_hash"].fillna("") != "") & (runs == results["run"].nunique())


def side_by_side(
    results: pd.DataFrame, values: pd.Series, over_seeds: str = "mean"
) -> pd.DataFrame:
    """Return `values` with a column per run, and a row per instance that every run has.

    `over_seeds` names the average that stands for the several solves of a pool.
    """
    results = labelled(results).assign(value=values.to_numpy(dtype=float))
    averages = results[is_shared(results)].groupby([*INSTANCE, "run"])["value"].agg(over_seeds)
    return averages.unstack("run").reindex(columns=results["run"].unique())
