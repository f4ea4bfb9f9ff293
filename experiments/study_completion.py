"""Study 4: our weighted completion times beside Utrecht's published ones.

python experiments/study_completion.py FOLDER PUBLISHED.csv

FOLDER holds their instances. The table has the columns instance, best and optimal (yes or no).
"""

import sys
from pathlib import Path

import pandas as pd

from cecsp import InstanceError, harness
from cecsp.analysis.studies import completion
from cecsp.analysis.studies.reference import store_findings, store_runs

RESULTS = Path(__file__).resolve().parents[1] / "results"


def main(folder: str, table: str, results: Path = RESULTS, time_limit: float = 10) -> None:
    published, target = pd.read_csv(table), results / "reference" / "completion"
    keys = {"objective": "completion", "time_limit": time_limit, "solver": "highs"}
    run = harness.run(instances=folder, out=results / "studies" / "completion", **keys)
    compared = completion.compare(store_runs([run], target), published)
    compared.to_csv(target / "compared.csv", index=False, float_format="%.8g")
    listed = compared[["instance", "value", "difference"]].sort_values("difference")
    store_findings(
        target,
        {
            "By size": completion.by_size(compared),
            "Beaten": listed[listed["difference"] < -completion.MET],
            "Missed": listed[listed["difference"] > completion.MET],
        },
        {"differences": completion.differences(compared)},
    )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(sys.argv[1], sys.argv[2])
    except (InstanceError, OSError) as error:
        sys.exit(str(error))
