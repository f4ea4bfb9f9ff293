"""How good the values of each run are, by the primal gap and integral of Berthold (2013)."""

from collections.abc import Sequence
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cecsp.analysis.claims import is_unverified_claim
from cecsp.analysis.runs import INSTANCE, labelled
from cecsp.analysis.seeds import seed_shares, totals
from cecsp.analysis.tables import group_keys
from cecsp.harness.known import known_answer
from cecsp.harness.store import read_marks

MET: Final = 2e-4
"""Values within this share of each other tie. Two optimal ones may differ by half of it."""

_QUESTION: Final = ["instance_hash", "objective"]


def relative_difference(value: ArrayLike, other: ArrayLike) -> NDArray[np.float64]:
    """Return the difference as a share of the larger size. Between 0 and 0 it is 0."""
    size = np.maximum(np.abs(value), np.abs(other))
    difference: NDArray[np.float64] = np.subtract(value, other) / np.where(size == 0, 1.0, size)
    return difference


def primal_gap(value: ArrayLike, best: ArrayLike) -> NDArray[np.float64]:
    """Return how far each value is from the best: 1 if it is missing, or of the other sign.

    >>> primal_gap([125, 0, 3, -75, 1, np.nan], [100, 0, 0, -100, -1, 5]).tolist()
    [0.2, 0.0, 1.0, 0.25, 1.0, 1.0]
    """
    return np.fmin(np.abs(relative_difference(value, best)), 1.0)


def is_better(value: Any, other: Any) -> Any:
    """Tell whether each value is lower than the other by more than `MET`."""
    return relative_difference(value, other) < -MET


def with_best(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves under an objective, with their instance's `best` and their `primal_gap`.

    Unreadable files are left out, and so are the instances that are proved infeasible.
    """
    if "primal_gap" in results:  # a part of such rows keeps the best of the whole
        return results
    rows = labelled(results)
    rows = rows[(rows["objective"] != "none") & (rows["instance_hash"].fillna("") != "")]
    known = [known_answer(*question) for question in rows[_QUESTION].to_numpy()]
    is_refuted = (rows["status"] == "infeasible") & ~is_unverified_claim(rows)
    is_refuted |= np.array([answer.status == "infeasible" for answer in known], dtype=bool)
    rows = rows.assign(
        value=rows["value"].astype(float),
        published=rows.get("published", np.nan),
        known=np.array([answer.value for answer in known], dtype=float),
    )
    questions = [rows[column] for column in _QUESTION]
    least = rows[["value", "published", "known"]].min(axis=1)
    rows["best"] = least.groupby(questions).transform("min")
    rows["primal_gap"] = primal_gap(rows["value"], rows["best"])
    return rows[~is_refuted.groupby(questions).transform("any").astype(bool)]


def gap_steps(solve: dict[Any, Any]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the times at which a solve improved, from 0 on, and its gap from each."""
    seconds, values = read_marks(solve["value_history"])
    if not len(seconds):  # an older release kept only when the last value came
        seconds = np.array([np.fmin(solve["improved_at"], solve["seconds"])])
        values = np.array([solve["value"]])
    return np.append(0.0, seconds), np.append(1.0, primal_gap(values, solve["best"]))


def with_integrals(results: pd.DataFrame) -> pd.DataFrame:
    """Add the column `primal_integral`, unless it is there: long histories take seconds to read."""
    results = labelled(results)
    if "primal_integral" in results:
        return results
    rows = with_best(results)
    integrals = [_primal_integral(solve) for solve in solves_of(rows)]
    return results.assign(primal_integral=pd.Series(integrals, rows.index, dtype=float))


def solves_of(rows: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return what `gap_steps` reads of each row of `with_best`."""
    columns = ["value_history", "value", "best", "improved_at", "seconds", "time_limit"]
    return rows[columns].to_dict("records")


def _primal_integral(solve: dict[Any, Any]) -> float:
    seconds, gaps = gap_steps(solve)
    shares = np.minimum(seconds / solve["time_limit"], 1.0)
    return float(gaps @ np.diff(shares, append=1.0))


def values(results: pd.DataFrame, by: Sequence[str] = ("run",)) -> pd.DataFrame:
    """Count the best values met and the published ones beaten, and give the mean gap and integral.

    A pool's counts are means per seed.
    """
    rows = with_best(with_integrals(results))
    measures = {
        "solves": 1,
        "feasible": rows["value"].notna(),
        "best_met": rows["primal_gap"] <= MET,
        "published_beaten": is_better(rows["value"], rows["published"]),
    }
    keys, shares = group_keys(rows, by), seed_shares(rows)
    table = totals(pd.DataFrame(measures).astype(int), shares, keys)
    gaps = rows[["primal_gap", "primal_integral"]].rename(columns={"primal_gap": "mean_gap"})
    means = totals(gaps, shares, keys).div(table["solves"], axis=0)
    return table.join(means).reset_index()


def instances(results: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each instance, with `best`, any `published` value, and each run's.

    A pool has its mean over the seeds, and no value unless each seed found a schedule.
    """
    rows = with_best(results).sort_values(["objective", "tasks"], kind="stable")
    keys = [*INSTANCE, "objective"]
    solves = rows.groupby([*keys, "run"])["value"]
    means = solves.mean().where(solves.count() == solves.size()).unstack("run")
    table = rows.groupby(keys, sort=False)[["best", "published"]].first()
    table = table.join(means[list(rows.sort_index()["run"].unique())]).reset_index()
    unused = ["instance_hash"]
    if table["objective"].nunique() < 2:
        unused.append("objective")
    if table["published"].isna().all():
        unused.append("published")
    return table.drop(columns=unused)
