"""Results of several runs in one table, with a short label for each run in the column `run`."""

import re
from typing import Final

import pandas as pd

SETTINGS: Final = {
    "search": "{}",
    "test": "{}",
    "objective": "{}",
    "epsilon": "ε={:g}",
    "solver": "{}",
    "time_limit": "{:g} s",
    "seed": "seed {}",
}
"""The settings that tell runs apart, each with its form in a label."""

TREE_SETTINGS: Final = ("test", "epsilon")
"""Those that mean nothing to ``search=milp``."""

INSTANCE: Final = ["instance", "instance_hash"]
"""Two rows are about the same instance if both of these match."""

LONGEST_FOLDER: Final = 20
"""If a folder's name is longer, labels keep only the words in which the names differ."""


def labelled(results: pd.DataFrame) -> pd.DataFrame:
    """Return the results with a `run` column, unless they have one, naming the settings that vary.

    Runs that this would not tell apart also get the name in their `folder` column.
    """
    if "objective" not in results:  # a table that was read from an older run
        results = results.assign(objective="none")
    if "run" in results:
        return results.reset_index(drop=True)
    trees = results[results["search"] != "milp"]
    shown = []
    for key in SETTINGS:
        concerned = trees if key in TREE_SETTINGS else results
        if key in ("search", "test", "objective") or concerned[key].nunique() > 1:
            shown.append(key)
    keys = [*SETTINGS, *results.columns.intersection(["folder"])]
    runs = results[keys].drop_duplicates()
    labels = pd.Series([_label(run, shown) for _, run in runs.iterrows()], dtype=str)
    names = pd.Series([str(name) for name in runs.get("folder", range(1, len(runs) + 1))])
    suffixed = labels + " (" + names.groupby(labels).transform(_differing_parts) + ")"
    runs["run"] = labels.mask(labels.duplicated(keep=False), suffixed).to_numpy()
    return results.merge(runs, on=keys, how="left")


def _differing_parts(names: pd.Series) -> list[str]:
    """Drop the words that long names share at either end, lest a legend cut out the others."""
    words = [re.split("([/-])", name) for name in names]
    if names.str.len().max() > LONGEST_FOLDER:
        for end in (-1, 0):
            while min(map(len, words)) > 1 and len({each[end] for each in words}) == 1:
                for each in words:
                    del each[end]
    return ["".join(each) for each in words]


def _label(run: pd.Series, shown: list[str]) -> str:
    keys = [key for key in shown if run["search"] != "milp" or key not in TREE_SETTINGS]
    return ", ".join(SETTINGS[key].format(run[key]) for key in keys if run[key] != "none")


def side_by_side(results: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """Return `values` with a column per run, and a row per instance that every run has."""
    results = labelled(results).assign(value=values.to_numpy(dtype=float))
    # Rows without a hash are unreadable files, which are no instance of any run.
    readable = results[results["instance_hash"].fillna("") != ""]
    table = readable.pivot(index=INSTANCE, columns="run", values="value")
    return table.reindex(columns=results["run"].unique()).dropna()
