"""What rests on the word of someone else's method, and which of that another run disproves."""

import numpy as np
import pandas as pd

from cecsp.analysis.runs import labelled
from cecsp.harness.store import HISTORIES, MAY_BE_EMPTY
from cecsp.model.result import CLAIM, is_below
from cecsp.objectives import eases_problem


def is_verified_claim(results: pd.DataFrame) -> pd.Series:
    """Mark each "infeasible" that a method claimed, and that we then proved."""
    return results["proved_by"].isin([CLAIM]) & (results["proof"] == "verified")


def is_unverified_claim(results: pd.DataFrame) -> pd.Series:
    """Mark each "infeasible" that rests on the method's word alone."""
    return results["proved_by"].isin([CLAIM]) & (results["proof"] != "verified")


def has_claimed_bound(results: pd.DataFrame) -> pd.Series:
    return results["bound_by"] == CLAIM


def false_claims(results: pd.DataFrame) -> pd.DataFrame:
    """Return the solves whose claim another run disproves with a checked schedule."""
    results = labelled(results)
    least = results.groupby(["instance_hash", "objective"])["value"].transform("min")
    is_above_a_value = has_claimed_bound(results) & is_below(least, results["bound"])
    claims = results[is_unverified_claim(results) | is_above_a_value]
    feasible = results[results["status"] == "feasible"]
    schedules = feasible.groupby("instance_hash")
    found = {}
    for row, claim in claims[claims["instance_hash"].isin(feasible["instance_hash"])].iterrows():
        if fault := _fault(claim, schedules.get_group(claim["instance_hash"])):
            found[row] = (claim["instance"], claim["run"], *fault)
    columns = ["instance", "run", "claim", "disproved_by"]
    return pd.DataFrame(list(found.values()), list(found), columns)


def without_false_claims(results: pd.DataFrame) -> pd.DataFrame:
    """Make each false claim an `error`, as the harness does if it knows the answer."""
    results = labelled(results)
    is_false = pd.Series(results.index.isin(false_claims(results).index))
    error = {"status": "error", "proved_by": "", "bound_by": "", "optimal": False}
    error["message"] = "another run's checked schedule disproves its claim"
    cells = error | dict.fromkeys(HISTORIES, "") | dict.fromkeys(MAY_BE_EMPTY, np.nan)
    if not is_false.any():
        return results
    return results.assign(
        **{name: results[name].mask(is_false, cells[name]) for name in cells if name in results}
    )


def _fault(claim: pd.Series, schedules: pd.DataFrame) -> tuple[str, str] | None:
    """Return the claim in words and what disproves it, if any of these schedules does."""
    same_objective = schedules["objective"] == claim["objective"]
    if claim["status"] == "infeasible":
        fits = ~schedules["objective"].map(eases_problem).astype(bool)
        runs = schedules.loc[fits | same_objective, "run"]
        return ("infeasible", f"a schedule of {runs.iloc[0]}") if len(runs) else None
    better = schedules[same_objective & is_below(schedules["value"], claim["bound"])]
    if better.empty:
        return None
    run, value = better.sort_values("value")[["run", "value"]].iloc[0]
    return f"bound {claim['bound']:.8g}", f"the value {value:.8g} of {run}"
