"""Study 4: our weighted completion times, or our penalties, beside Utrecht's published ones.

python experiments/study_completion.py FOLDER PUBLISHED.csv [penalty]

FOLDER holds their instances. The table has the columns instance, best and optimal (yes or no).
"""

import sys
from pathlib import Path

import pandas as pd

from cecsp import InstanceError, harness
from cecsp.analysis.studies import completion
from cecsp.analysis.studies.reference import destination, store_findings, store_runs

RESULTS = Path(__file__).resolve().parents[1] / "results"
MEASURES = {"completion": "difference", "penalty": "excess"}
"""Each objective has a run and results of its own. A penalty may be 0, so it has no shares."""


def main(
    folder: str,
    table: str,
    results: Path = RESULTS,
    time_limit: float = 10,
    objective: str = "completion",
) -> None:
    published, target = pd.read_csv(table), results / "reference" / objective
    measure = MEASURES[objective]
    keys = {"objective": objective, "time_limit": time_limit, "solver": "highs"}
    run = harness.run(instances=folder, out=results / "studies" / objective, **keys)
    target = destination([run], target)
    compared = completion.compare(store_runs([run], target), published)
    compared.to_csv(target / "compared.csv", index=False, float_format="%.8g")
    ordered, listed = compared.sort_values(measure), ["instance", "value", measure]
    store_findings(
        target,
        {
            "By size": completion.by_size(compared, measure),
            "Beaten": ordered.loc[ordered["difference"] < -completion.MET, listed],
            "Missed": ordered.loc[ordered["difference"] > completion.MET, listed],
        },
        {"differences": completion.differences(compared, measure)},
    )


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[3:] not in ([], ["penalty"]):
        sys.exit(__doc__)
    try:
        main(sys.argv[1], sys.argv[2], objective="penalty" if sys.argv[3:] else "completion")
    except (InstanceError, OSError) as error:
        sys.exit(str(error))
