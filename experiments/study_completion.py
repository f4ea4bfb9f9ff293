"""Study 4: our weighted completion times, or our penalties, beside Utrecht's published ones.

python experiments/study_completion.py FOLDER PUBLISHED.csv [penalty]

This renews the stored reference. FOLDER holds their instances, and the table is as for
``cecsp report --best-known``, such as data/published/utrecht-completion.csv.
"""

import sys
from pathlib import Path

from cecsp import InstanceError, harness
from cecsp.analysis import figures, tables, values
from cecsp.analysis.best_known import contradictions, read_best_known, with_published
from cecsp.analysis.loading import load_runs
from cecsp.analysis.studies.completion import compare
from cecsp.analysis.studies.reference import destination, store_findings, store_runs

RESULTS = Path(__file__).resolve().parents[1] / "results"


def main(
    folder: str,
    table: str,
    results: Path = RESULTS,
    time_limit: float = 10,
    objective: str = "completion",
) -> None:
    published = read_best_known(table)
    keys = {"objective": objective, "time_limit": time_limit, "solver": "highs"}
    run = harness.run(instances=folder, out=results / "studies" / objective, **keys)
    rows = with_published(load_runs(run), published)
    if len(found := contradictions(rows)):
        raise InstanceError(f"{found['instance'].iloc[0]} has {found['finding'].iloc[0]}")
    target = destination([run], results / "reference" / objective)
    store_runs([run], target)
    compare(rows).to_csv(target / "compared.csv", index=False, float_format="%.8g")
    store_findings(
        target,
        {
            "Values by size": values.values(rows, ["tasks"]),
            "Gaps by size": tables.gaps(rows, ["tasks"]),
            "Instances": values.instances(rows),
        },
        {"value_against_time": figures.value_against_time(rows)},
    )


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[3:] not in ([], ["penalty"]):
        sys.exit(__doc__)
    try:
        main(sys.argv[1], sys.argv[2], objective="penalty" if sys.argv[3:] else "completion")
    except (InstanceError, OSError) as error:
        sys.exit(str(error))
