"""Pooling the runs that differ only in their seed."""

from typing import Final

import pandas as pd

from cecsp.analysis.labels import run_labels
from cecsp.analysis.runs import INSTANCE, SETTINGS, labelled, run_keys

_ALL_BUT_SEED: Final = [key for key in SETTINGS if key != "seed"]


def pooled(results: pd.DataFrame) -> pd.DataFrame:
    """Return the results with one label in `run` for all the runs that differ only in their seed.

    The column `seed_share` says how much each solve counts, so that an instance counts once in a
    pool, as it does in a single run. Runs that repeat a seed stay apart, each with its own sweep
    if the column `parent` tells which runs lie in one folder. So do those that differ
    in `conditions`, a column in which `load_runs` sums up their code and their instances.
    """
    results = labelled(results)
    alike = [*_ALL_BUT_SEED, *results.columns.intersection(["conditions"])]
    keys = list(
        dict.fromkeys([*run_keys(results), *alike, *results.columns.intersection(["parent"])])
    )
    runs = results[keys].drop_duplicates(ignore_index=True)
    if "parent" in results:  # where a seed is repeated, each sweep keeps its own runs
        has_repeat = runs.duplicated([*alike, "seed"], keep=False)
        is_contested = has_repeat.groupby([runs[key] for key in alike], dropna=False).transform(
            "any"
        )
        runs["sweep"] = runs["parent"].where(is_contested, -1)
        alike.append("sweep")
    is_repeat = runs.duplicated([*alike, "seed"], keep=False)
    own_place = runs.index.to_series().where(is_repeat, -1)
    pool = runs.groupby([*alike, own_place], sort=False, dropna=False).ngroup()
    if pool.is_unique:
        return results
    pools = runs.groupby(pool).first().assign(seeds=pool.value_counts())
    runs["run"] = pool.map(run_labels(pools))
    results = results.drop(columns="run").merge(runs[[*keys, "run"]], on=keys, how="left")
    solves = results.groupby(["run", *INSTANCE], dropna=False)["seed"].transform("size")
    return results.assign(seed_share=1 / solves)


def seed_shares(results: pd.DataFrame) -> pd.Series:
    """Return how much each solve counts: 1, or a third in a pool of three seeds."""
    return results.get("seed_share", pd.Series(1, results.index))


def is_pooled(results: pd.DataFrame) -> pd.Series:
    """Mark the solves that belong to a pool."""
    return (seed_shares(results) < 1).groupby(results["run"]).transform("any").astype(bool)


def totals(values: pd.DataFrame, shares: pd.Series, keys: list[pd.Series]) -> pd.DataFrame:
    """Sum the values by these keys. A pool adds its mean over the seeds."""
    sums = values.mul(shares, axis=0).groupby(keys, observed=True, dropna=False).sum()
    return sums.round(12)  # lest ten tenths fall short of 1
