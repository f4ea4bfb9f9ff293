"""Tables of results, as DataFrames."""

from collections.abc import Sequence
from typing import Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cecsp.analysis.claims import (
    false_claims,
    has_claimed_bound,
    is_unverified_claim,
    is_verified_claim,
    without_false_claims,
)
from cecsp.analysis.meaning import reported
from cecsp.analysis.runs import is_shared, labelled, side_by_side
from cecsp.analysis.seeds import is_pooled, seed_shares, totals
from cecsp.analysis.statistics import (
    SHIFT,
    bootstrap_interval,
    charged_seconds,
    is_decided,
)
from cecsp.harness.store import is_ours
from cecsp.model.instance import REFUSAL
from cecsp.model.result import is_below
from cecsp.model.tolerances import OPTIMAL
from cecsp.objectives import eases_problem
from cecsp.objectives.remarks import PARTIAL

PROOFS: Final = ("windows", "energetic", "flow", "search")
EFFORTS: Final = ("nodes", "milps", "adjustments")
NO_FAMILY: Final = "(none)"


def summarise(
    results: pd.DataFrame, by: Sequence[str] = ("run",), efforts: Sequence[str] = EFFORTS
) -> pd.DataFrame:
    """Return a row for each value of the columns `by`, in which every solve is accounted for.

    `decided` is a share, and `mean_seconds` the shifted geometric mean with an undecided solve
    counting as its limit. The `efforts` are arithmetic means over the solves without an error.
    Claims and pools of seeds add columns if there are any. A pool's counts are means per seed.
    """
    results = labelled(results)
    keys = group_keys(results, by)
    each_once = pd.Series(1, results.index)
    if "seed" in by:
        return _summary(results, each_once, keys, efforts).reset_index()
    table = _summary(results, seed_shares(results), keys, efforts)
    if "run" in by and is_pooled(results).any():
        by_seed = _summary(results, each_once, [*keys, results["seed"]], efforts).reset_index()
        spread = by_seed.groupby(list(by), observed=True, dropna=False).agg(
            seeds=("seed", "size"),
            least_decided=("decided", "min"),
            most_decided=("decided", "max"),
            least_seconds=("mean_seconds", "min"),
            most_seconds=("mean_seconds", "max"),
        )
        seeds = spread.pop("seeds")
        table = pd.concat([seeds, table, spread.where(seeds > 1)], axis=1)
    return table.reset_index()


def group_keys(results: pd.DataFrame, by: Sequence[str]) -> list[pd.Series]:
    """Return the columns to group by. Our settings say nothing of anyone else's method."""
    keys = results[list(by)].replace("", None)
    for setting in keys.columns.intersection(["test", "epsilon", "solver"]):
        keys[setting] = keys[setting].where(is_ours(results))
    if "run" in keys:  # runs stay in the order given
        keys["run"] = pd.Categorical(keys["run"], keys["run"].unique())
    if "family" in keys:
        keys["family"] = keys["family"].astype(object).fillna(NO_FAMILY)
    return [keys[key] for key in by]


def _summary(
    results: pd.DataFrame, shares: pd.Series, keys: list[pd.Series], efforts: Sequence[str]
) -> pd.DataFrame:
    status = results["status"]
    claims = {
        "claims_verified": is_verified_claim(results),
        "claims_unverified": is_unverified_claim(results),
    }
    counts = {
        "solves": pd.Series(1, results.index),
        "feasible": status == "feasible",
        **{f"by_{proof}": results["proved_by"].isin([proof]) for proof in PROOFS},
        **{name: marks for name, marks in claims.items() if marks.any()},
        "unknown": status == "unknown",
        "error": status == "error",
    }
    table = totals(pd.DataFrame(counts).astype(int), shares, keys)
    measures = {
        "decided": is_decided(results),
        "on_its_word": claims["claims_unverified"],
        "log_seconds": np.log1p(charged_seconds(results) / SHIFT),
        **{name: reported(results, name).mask(status == "error") for name in efforts},
    }
    values = pd.DataFrame(measures).astype(float)
    means = totals(values, shares, keys) / totals(values.notna().astype(int), shares, keys)
    table.insert(1, "decided", means["decided"])
    if "claims_unverified" in table:
        table.insert(2, "on_its_word", means["on_its_word"])
    table["mean_seconds"] = SHIFT * np.expm1(means["log_seconds"])
    table[list(efforts)] = means[list(efforts)]
    return table


def comparison(results: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each number of tasks and one for all, with columns such as "nodes: RUN".

    It covers the instances that every run has, and is empty if there are none. `decided`,
    `proofs` and `claims_unverified` are counts, and the others are the means of `summarise`.
    """
    results = labelled(results)
    # A run must not look faster because it gave up sooner.
    rows = results[is_shared(results)].assign(time_limit=results["time_limit"].max())
    if rows.empty:
        return pd.DataFrame()
    efforts = ["nodes", "refuted_extra"]
    by_size = summarise(rows, ["tasks", "run"], efforts)
    in_all = summarise(rows, ["run"], efforts).assign(tasks="all")
    summary = pd.concat([by_size, in_all]).set_index("tasks")
    summary["decided"] = (summary["decided"] * summary["solves"]).round(9)
    summary["proofs"] = summary.filter(regex="^by_|^claims_verified$").sum(axis=1)
    with_extra_test = set(rows.loc[rows["extra_test"] != "", "run"])
    columns = {}
    for run, own in summary.groupby("run", observed=True):
        names = ["decided", "mean_seconds", "nodes", "proofs"]
        if "claims_unverified" in own and own["claims_unverified"].any():
            names.append("claims_unverified")
        if run in with_extra_test:
            names.append("refuted_extra")
        columns["instances"] = own["solves"].round().astype(int)  # the same in every run
        columns |= {f"{name}: {run}": own[name] for name in names}
    return pd.DataFrame(columns).reset_index()


def speedups(results: pd.DataFrame, *baselines: str) -> pd.DataFrame:
    """Return how many times lower each run's mean time is than that of each run in `baselines`.

    The 95% interval comes from resampling the shared instances, so it leaves out timing noise.
    A pool takes part with its mean time over the seeds on each instance.
    """
    logs = side_by_side(results, np.log1p(charged_seconds(results) / SHIFT))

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


def refusals(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves that are unknown because the method cannot state what was asked."""
    results = labelled(results)
    has_words = results["message"].fillna("").astype(str).str.contains(REFUSAL, regex=False)
    return results.loc[has_words & (results["status"] == "unknown"), ["instance", "run", "message"]]


def partial_plans(results: pd.DataFrame) -> int:
    """Count the schedules in which tasks miss energy."""
    return sum(str(message).startswith(PARTIAL) for message in results["message"])


def disagreements(results: pd.DataFrame) -> pd.DataFrame:
    """Return every verdict on the instances that were called both feasible and infeasible.

    Instances are matched by their hash: two different files may well share a name.
    """
    results = labelled(results)
    verdicts = results[is_decided(results)]
    # Each objective that eases the problem asks a question of its own.
    eased = verdicts["objective"].map(lambda name: name if eases_problem(name) else "")
    questions = [verdicts["instance_hash"], eased]
    disputed = verdicts.groupby(questions)["status"].transform("nunique") > 1
    table = verdicts[disputed].sort_values(["instance_hash", "status"])
    return table[["instance", "run", "status", "proved_by"]]


def optimised(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves that have an objective, and whose instance may have a schedule."""
    results = labelled(results)
    is_open = results["status"].isin(["feasible", "unknown"])
    return results[(results["objective"] != "none") & is_open]


def gaps(results: pd.DataFrame, by: Sequence[str] = ("run",)) -> pd.DataFrame:
    """Return the gaps of the solves with an objective. One without a schedule has no finite gap.

    Nor has one whose bound is a claim, except in the columns that take the method at its word.
    """
    rows = optimised(results)
    keys = group_keys(rows, by)
    stated = rows["gap"].astype(float).fillna(np.inf)
    is_claimed = has_claimed_bound(rows)
    counts = {
        "solves": pd.Series(1, rows.index),
        "feasible": rows["value"].notna(),
        "optimal": rows["optimal"].astype(bool) & ~is_claimed,
        "claimed_optimal": is_claimed & (stated <= OPTIMAL),
    }
    table = totals(pd.DataFrame(counts).astype(int), seed_shares(rows), keys)
    claimed_optimal = table.pop("claimed_optimal")
    rows = rows.assign(proved=stated.mask(is_claimed, np.inf), stated=stated, claims=is_claimed)
    groups = rows.groupby(keys, observed=True, dropna=False)
    table["median_gap"] = groups["proved"].median()
    table["worst_gap"] = groups["proved"].max()
    if is_claimed.any():
        has_claims = groups["claims"].any()
        table["claimed_optimal"] = claimed_optimal.where(has_claims)
        table["claimed_median_gap"] = groups["stated"].median().where(has_claims)
        table["claimed_worst_gap"] = groups["stated"].max().where(has_claims)
    table["improved_at"] = groups["improved_at"].median()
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
    """Return, for each run that asked for proofs, how many of its "infeasible" are verified.

    One is `rejected` if its proof failed the check, and `disproved` if the search for a proof
    found a schedule. Either makes the solve an error.
    """
    results = labelled(results)
    rows = results[results["proof"] != ""]
    if rows.empty:
        return pd.DataFrame()
    outcomes = ["verified", "rejected"]
    if (rows["proof"] == "disproved").any():
        outcomes.append("disproved")
    values = {
        "infeasible": pd.Series(1, rows.index),
        **{outcome: (rows["proof"] == outcome).astype(int) for outcome in outcomes},
        "proof_bytes": rows["proof_bytes"],
        "solve_seconds": rows["seconds"],
        "proof_seconds": rows["proof_seconds"],
        "check_seconds": rows["check_seconds"],
    }
    return totals(pd.DataFrame(values), seed_shares(rows), group_keys(rows, ["run"])).reset_index()


def alarms(results: pd.DataFrame) -> list[str]:
    """Return a sentence on each run with false claims, each kind of disagreement, and errors."""
    found = [
        f"Checked schedules of other runs disprove {count} of the claims of {run!r}."
        for run, count in false_claims(results)["run"].value_counts(sort=False).items()
    ]
    sound = without_false_claims(results)
    counts = {
        "Verdicts disagree on {} of the instances.": disagreements(sound)["instance"].nunique(),
        "A value lies below a bound on {} of the instances.": (
            broken_bounds(sound)["instance"].nunique()
        ),
        "{} of the solves ended in an error.": len(errors(results)),
    }
    return found + [sentence.format(count) for sentence, count in counts.items() if count]
