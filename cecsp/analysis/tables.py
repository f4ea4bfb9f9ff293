"""Tables of results, as DataFrames."""

from collections.abc import Sequence
from typing import Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cecsp.analysis.runs import labelled, side_by_side
from cecsp.analysis.statistics import (
    SHIFT,
    bootstrap_interval,
    charged_seconds,
    is_decided,
    shifted_geometric_mean,
)
from cecsp.model.result import is_below
from cecsp.objectives import ignores_capacity

PROOFS: Final = ("windows", "energetic", "flow", "search")
EFFORTS: Final = ("nodes", "milps", "adjustments")
NO_FAMILY: Final = "(none)"


def summarise(results: pd.DataFrame, by: Sequence[str] = ("run",)) -> pd.DataFrame:
    """Return a row for each value of the columns `by`, in which every solve is accounted for.

    `decided` is a share, and `mean_seconds` the shifted geometric mean with an undecided solve
    counting as its limit. The efforts are arithmetic means over the solves without an error.
    """
    results = labelled(results)
    status = results["status"]
    keys = results[list(by)].replace("", None)
    if "run" in keys:  # runs stay in the order given
        keys["run"] = pd.Categorical(keys["run"], keys["run"].unique())
    if "family" in keys:
        keys["family"] = keys["family"].astype(object).fillna(NO_FAMILY)
    measures = {
        "solves": (pd.Series(1, results.index), "sum"),
        "decided": (is_decided(results), "mean"),
        "feasible": (status == "feasible", "sum"),
        **{f"by_{proof}": (results["proved_by"].isin([proof]), "sum") for proof in PROOFS},
        "unknown": (status == "unknown", "sum"),
        "error": (status == "error", "sum"),
        "mean_seconds": (charged_seconds(results), shifted_geometric_mean),
        **{name: (results[name].astype(float).mask(status == "error"), "mean") for name in EFFORTS},
    }
    values = pd.DataFrame({name: column for name, (column, _) in measures.items()})
    groups = values.groupby([keys[key] for key in by], observed=True, dropna=False)
    return groups.agg({name: how for name, (_, how) in measures.items()}).reset_index()


def speedups(results: pd.DataFrame, *baselines: str) -> pd.DataFrame:
    """Return how many times lower each run's mean time is than that of each run in `baselines`.

    The 95% interval comes from resampling the shared instances, so it leaves out timing noise.
    """
    logs = np.log1p(side_by_side(results, charged_seconds(results)) / SHIFT)

    def ratio(pairs: NDArray[np.float64]) -> float:
        reference, own = np.expm1(pairs.mean(axis=0))
        return float(reference / own)

    rows = []
    for baseline in baselines:
        for run in logs.columns.drop(baseline):
            pairs = logs[[baseline, run]].to_numpy()
            rows.append((baseline, run, ratio(pairs), *bootstrap_interval(pairs, ratio)))
    return pd.DataFrame(rows, columns=["baseline", "run", "speedup", "low", "high"])


def errors(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves that ended in an error."""
    results = labelled(results)
    return results.loc[results["status"] == "error", ["instance", "run", "message"]]


def disagreements(results: pd.DataFrame) -> pd.DataFrame:
    """Return every verdict on the instances that were called both feasible and infeasible.

    Instances are matched by their hash: two different files may well share a name.
    """
    results = labelled(results)
    verdicts = results[is_decided(results)]
    # The least capacity is found whatever the instance's own may be.
    questions = [verdicts["instance_hash"], verdicts["objective"].map(ignores_capacity)]
    disputed = verdicts.groupby(questions)["status"].transform("nunique") > 1
    table = verdicts[disputed].sort_values(["instance_hash", "status"])
    return table[["instance", "run", "status", "proved_by"]]


def optimised(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves that have an objective, and whose instance may have a schedule."""
    results = labelled(results)
    is_open = results["status"].isin(["feasible", "unknown"])
    return results[(results["objective"] != "none") & is_open]


def gaps(results: pd.DataFrame, by: Sequence[str] = ("run",)) -> pd.DataFrame:
    """Return the gaps of the solves with an objective. One without a schedule has no finite gap."""
    rows = optimised(results)
    gap = rows["gap"].astype(float).fillna(np.inf)
    rows = rows.assign(gap=gap, has_value=rows["value"].notna(), family=rows["family"].fillna(""))
    table = rows.groupby(list(by), sort=list(by) != ["run"]).agg(
        solves=("gap", "size"),
        feasible=("has_value", "sum"),
        optimal=("optimal", "sum"),
        median_gap=("gap", "median"),
        worst_gap=("gap", "max"),
        improved_at=("improved_at", "median"),
    )
    return table.reset_index()


def broken_bounds(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves of the instances on which one run's value lies below another's bound."""
    rows = optimised(results)
    if rows.empty:
        return pd.DataFrame(columns=["instance", "run", "value", "bound"])
    same = rows.groupby(["instance_hash", "objective"])
    is_broken = is_below(same["value"].transform("min"), same["bound"].transform("max"))
    return rows[is_broken].sort_values("instance_hash")[["instance", "run", "value", "bound"]]


def proofs(results: pd.DataFrame) -> pd.DataFrame:
    """Return, for each run that asked for proofs, how many of its "infeasible" are verified."""
    results = labelled(results)
    outcome = results.get("proof", pd.Series("", results.index)).fillna("")
    rows = results[outcome != ""]
    if rows.empty:
        return pd.DataFrame()
    rows = rows.assign(verified=outcome == "verified", rejected=outcome == "rejected")
    table = rows.groupby("run", sort=False).agg(
        infeasible=("proof", "size"),
        verified=("verified", "sum"),
        rejected=("rejected", "sum"),
        proof_bytes=("proof_bytes", "sum"),
        solve_seconds=("seconds", "sum"),
        proof_seconds=("proof_seconds", "sum"),
        check_seconds=("check_seconds", "sum"),
    )
    return table.reset_index()


def alarms(results: pd.DataFrame) -> list[str]:
    """Return a sentence on each kind of disagreement and one on the errors, if there are any."""
    counts = {
        "Verdicts disagree on {} of the instances.": disagreements(results)["instance"].nunique(),
        "A value lies below a bound on {} of the instances.": (
            broken_bounds(results)["instance"].nunique()
        ),
        "{} of the solves ended in an error.": len(errors(results)),
    }
    return [sentence.format(count) for sentence, count in counts.items() if count]
