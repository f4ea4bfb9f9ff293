"""What makes the numbers of a report less certain, or less comparable, than they look."""

from typing import Any

import pandas as pd

from cecsp.analysis.claims import has_claimed_bound, is_unverified_claim
from cecsp.analysis.labels import METHOD
from cecsp.analysis.runs import INSTANCE
from cecsp.analysis.tables import partial_plans, refusals
from cecsp.harness.provenance import cpus
from cecsp.harness.store import idle, is_ours, starved

Records = dict[str, dict[str, Any]]


def caveats(results: pd.DataFrame, records: Records, shared: int) -> list[str]:
    """Return a sentence or two on each. `shared` counts the instances that every run has."""
    found = _about_claims(results)
    if partial := partial_plans(results):
        found.append(
            f'{partial} of the solves count as "feasible", but only in part: tasks miss energy.'
        )
    for run, refused in refusals(results).groupby("run", sort=False):
        first = refused.iloc[0]
        found.append(
            f"The run {run!r} refused {len(refused)} of its solves, which count as unknown and at "
            f"the time limit. In {first['instance']!r}, {first['message']}."
        )
    for name, record in records.items():
        done, planned = (results["folder"] == name).sum(), len(record.get("instances", ()))
        if done < planned:
            found.append(f"The run in {name!r} is unfinished: {done} of {planned} instances.")
    readable = results[results["instance_hash"] != ""].drop_duplicates(["run", *INSTANCE])
    if readable["run"].value_counts().max() > shared:
        paired = f"The comparison and figures that pair runs use the {shared} that every run has."
        found.append(
            "The runs cover different instances, so their totals and means are not comparable. "
            + (paired if shared else "")
        )
    is_starved = starved(results)
    if is_starved.any():
        unknown = (results.loc[is_starved, "status"] == "unknown").sum()
        found.append(
            f"{is_starved.sum()} of the solves were starved of a core, and {unknown} of those "
            "ended unknown. Repeat the run's command on an idle machine to solve them again."
        )
    if idle(results).any():
        found.append(
            f"{idle(results).sum()} of the solves by other methods than ours got less than a core. "
            "Unless they wait on purpose, run them again on an idle machine, with fresh=true."
        )
    if results["time_limit"].nunique() > 1:
        found.append(
            "The time limits differ, and an undecided solve counts as its own limit. "
            "In the comparison it counts as the longest. Primal integrals are not comparable."
        )
    if dated := (results["value"].notna() & (results["value_history"] == "")).sum():
        found.append(
            f"{dated} of the solves come from a release that stored only when the last value "
            "came. Until then they count as having no schedule, so their primal integrals may be "
            "too high. Run them again for the true ones."
        )
    found += _about_code(results, records)
    if len({cpu for record in records.values() for cpu in cpus(record)}) > 1:
        found.append("The solves ran on different CPUs, so their times are not comparable.")
    return found


def _about_claims(results: pd.DataFrame) -> list[str]:
    found = []
    if verdicts := is_unverified_claim(results).sum():
        found.append(
            f'{verdicts} of the solves ended in an "infeasible" that is only the method\'s claim. '
            "The tables and figures count those as decided. A run with proofs=true tries to "
            "verify them."
        )
    if bounds := has_claimed_bound(results).sum():
        found.append(
            f"{bounds} of the solves have a bound that is only the method's claim. "
            "The gaps that rest on those are marked as claimed."
        )
    return found


def _about_code(results: pd.DataFrame, records: Records) -> list[str]:
    def hashes(rows: pd.DataFrame, key: str) -> set[str]:
        return {str(records[name][key]) for name in rows["folder"] if key in records[name]}

    runs = results.drop_duplicates("folder")
    found = []
    if len(hashes(runs[is_ours(runs)], "code_hash")) > 1:
        found.append("The solver's code differs between the runs, and not only their settings.")
    for (name, *_), own in runs.groupby(METHOD, sort=False):
        if len(hashes(own, "method_hash")) > 1:
            found.append(f"The source of the user's code differs between the runs of {name!r}.")
    return found
