"""Study 1: the three tests, under the published search and the guided one, beside three MILPs."""

from pathlib import Path

import pandas as pd

from cecsp import harness
from cecsp.analysis import figures, tables
from cecsp.analysis.studies.reference import destination, store_findings, store_runs

RESULTS = Path(__file__).resolve().parents[1] / "results"
MILPS = ["milp", "on-off", "time-indexed"]


def main(results: Path = RESULTS, instances: str = "benchmark", time_limit: float = 10) -> None:
    keys = {"instances": instances, "time_limit": time_limit, "solver": "highs"}
    work, target = results / "studies" / "tests", results / "reference" / "tests"
    folders = harness.sweep(preset="tests", out=work, **keys)
    folders += harness.sweep(search=MILPS, out=work, **keys)
    store(folders, destination(folders, target))


def store(folders: list[Path], target: Path) -> None:
    rows = store_runs(folders, target)
    summary = tables.summarise(rows)
    strongest_milp = summary[summary["run"].isin(MILPS)].set_index("run")["mean_seconds"].idxmin()
    published = rows[rows["search"] == "paper"]
    store_findings(
        target,
        {
            "By run": summary,
            "Speed-ups": tables.speedups(rows, "paper, both", strongest_milp, "guided, both"),
            "The published search by size": tables.comparison(published),
            "Microseconds for a node of it, without MILPs": time_of_a_node(published),
        },
        {"solved_against_time": figures.solved_against_time(rows)},
    )


def time_of_a_node(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the median by size and test, over the solves that went below the root."""
    trees = rows[rows["nodes"] > 1]
    microseconds = 1e6 * (trees["seconds"] - trees["seconds_milp"]) / trees["nodes"]
    medians = microseconds.groupby([trees["tasks"], trees["test"]]).median()
    return medians.round().astype("Int64").unstack().reset_index()


if __name__ == "__main__":
    main()
