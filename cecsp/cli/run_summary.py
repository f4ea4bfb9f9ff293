"""What ``cecsp run`` prints before and after each run."""

import sys
from pathlib import Path
from typing import Final

import pandas as pd

from cecsp.analysis import figures, tables
from cecsp.analysis.claims import false_claims, is_unverified_claim, is_verified_claim
from cecsp.analysis.meaning import reported
from cecsp.analysis.runs import labelled
from cecsp.analysis.statistics import charged_seconds, shifted_geometric_mean
from cecsp.analysis.tables import PROOFS
from cecsp.analysis.tidying import clipped
from cecsp.cli.printing import printable
from cecsp.harness.config import RunConfig
from cecsp.harness.store import is_ours

SHOWN_ERRORS: Final = 10
SHOWN_OUTPUT: Final = 4
"""The lines at the end of an error's message. Its first line, the cause, is shown too."""

LONGEST_LINE: Final = 400
LEGENDS: Final = {
    "by W/E/F/S": "Proved by Windows, Energetic reasoning or Flow at the root, or by Search.",
    "verified": "Verified: the method claimed infeasible, and we proved it.",
    "claimed": "Claimed: infeasible on the method's word alone. proofs=true tries to verify that.",
    "seconds": "Seconds: shifted geometric mean, undecided at the limit.",
    "nodes": "Nodes: median.",
    "MILPs": "MILPs: total.",
}


def announce(run: RunConfig) -> None:
    """Print the search, with those of its test, its hooks and epsilon that have an effect."""
    settings, plugin = run.settings, run.plugin_columns()
    words = [f"search={plugin.get('search', settings.search)}"]
    if run.is_ours and settings.search != "milp":
        words.append(f"test={settings.test}")
        if not (run.plugin and "branching" in run.plugin.functions):  # that picks its own leaves
            words.append(f"epsilon={settings.epsilon:.15g}")
        words += [f"{key}={plugin[key]}" for key in ("extra_test", "branching") if plugin[key]]
        if settings.search == "guided":
            words.append("(search=paper runs the published rule)")
    print(printable(f"Running {' '.join(words)}"), flush=True)


def draw(results: pd.DataFrame, folder: Path) -> None:
    """Put the run's figures into its folder."""
    figures.save_figure(figures.solved_against_time(results), folder / "solved_against_time.png")
    rows = tables.optimised(results)
    if rows["bound"].notna().any():
        figures.save_figure(figures.gap_against_time(rows), folder / "gap_against_time.png")


def present(results: pd.DataFrame, folder: Path) -> None:
    """Print the run's summary and its errors."""
    summary = summary_table(results)
    print(f"\n{summary.to_string(index=False)}")
    print("\n".join(legend for column, legend in LEGENDS.items() if column in summary))
    rows = tables.optimised(results)
    if rows["value"].notna().any():
        print(f"Mean value of the {rows['value'].count()} schedules: {rows['value'].mean():.7g}.")
    if rows["bound"].notna().any():
        (line,) = tables.gaps(rows).to_dict("records")
        print(f"Optimal: {line['optimal']} of {line['solves']}.", end=" ")
        print(f"Median gap: {line['median_gap']:.2%}.".replace("inf%", "none"))
        if "claimed_optimal" in line:
            print(f"Claimed optimal: {line['claimed_optimal']} of {line['solves']}.", end=" ")
            print(f"Median claimed gap: {line['claimed_median_gap']:.2%}.".replace("inf%", "none"))
    if partial := tables.partial_plans(results):
        print(f"Feasible only in part, since tasks miss energy: {partial}.")
    for line in tables.proofs(results).to_dict("records"):
        disproved = f", and {line['disproved']} disproved" if "disproved" in line else ""
        print(f"Proofs: {line['verified']} of {line['infeasible']} verified{disproved}.")
    refusals = tables.refusals(results)[["instance", "message"]].to_numpy()
    if len(refusals):
        name, text = refusals[0]
        print(printable(f"Refused, and so unknown: {len(refusals)}. In {name!r}, {text}."))
    errors = tables.errors(results)[["instance", "message"]].to_numpy()
    print_faults([f"Error in {name!r}: {_excerpt(text)}" for name, text in errors], "errors")
    print(f"Results are in {printable(str(folder))}\n", flush=True)


def print_faults(faults: list[str], noun: str) -> None:
    """Print the first few on the standard error."""
    sys.stdout.flush()  # so that a log of both streams keeps their order
    for fault in faults[:SHOWN_ERRORS]:
        print(fault, file=sys.stderr)
    if len(faults) > SHOWN_ERRORS:
        print(f"... and {len(faults) - SHOWN_ERRORS} more {noun}", file=sys.stderr)


def _excerpt(message: str) -> str:
    """Return an error's cause, and below it the last lines of what the method printed."""
    lines = [clipped(line, LONGEST_LINE).rstrip() for line in message.splitlines()]
    cause, *output = [line for line in lines if line] or [""]
    return "\n    ".join([cause, *output[-SHOWN_OUTPUT:]])


def disproved_claims(finished: dict[Path, pd.DataFrame]) -> list[str]:
    """Return a line on each claim that another run of the sweep disproves."""
    if len(finished) < 2:
        return []
    results = pd.concat([rows.assign(folder=folder.name) for folder, rows in finished.items()])
    return [
        f"False claim of {run!r} on {name!r}: {claim}, against {evidence}"
        for name, run, claim, evidence in false_claims(results).to_numpy()
    ]


def summary_table(results: pd.DataFrame) -> pd.DataFrame:
    """Count the verdicts by family and size, without the columns that say nothing of this run."""

    def line(family: str, tasks: object, rows: pd.DataFrame) -> dict[str, object]:
        outcomes, proofs = rows["outcome"].value_counts(), rows["proved_by"].value_counts()
        nodes = rows.loc[rows["status"] != "error", "nodes"].dropna()
        milps = rows["milps"].dropna()
        return {
            "family": repr(family)[1:-1] or "-",  # escaped, but without the quotes
            "tasks": tasks,
            **{each: outcomes.get(each, 0) for each in ("feasible", "infeasible")},
            "by W/E/F/S": "/".join(str(proofs.get(each, 0)) for each in PROOFS),
            **{each: outcomes.get(each, 0) for each in ("verified", "claimed", "unknown", "error")},
            "seconds": f"{shifted_geometric_mean(charged_seconds(rows)):.3f}",
            "nodes": round(nodes.median()) if len(nodes) else "-",
            "MILPs": round(milps.sum()) if len(milps) else "-",
        }

    results = labelled(results)
    outcome = results["status"].mask(is_verified_claim(results), "verified")
    outcome = outcome.mask(is_unverified_claim(results), "claimed")
    results = results.assign(
        outcome=outcome, nodes=reported(results, "nodes"), milps=reported(results, "milps")
    )
    groups = results.groupby(["family", "tasks"])
    lines = [line(family, tasks or "-", rows) for (family, tasks), rows in groups]
    unused = {"verified", "claimed"} - set(outcome)
    if not is_ours(results).any():
        unused.add("by W/E/F/S")
        if (results["status"] == "infeasible").any():  # each is a claim, and counted as that
            unused.add("infeasible")
    if results["nodes"].isna().all():
        unused.add("nodes")
    if results["milps"].isna().all():
        unused.add("MILPs")
    return pd.DataFrame([*lines, line("all", "", results)]).drop(columns=list(unused))
