"""Study 2: where does the hybrid beat both a pure tree and a pure MILP?"""

import shutil
from pathlib import Path

import cecsp
from cecsp import harness
from cecsp.analysis import figures, tables
from cecsp.analysis.studies.reference import destination, store_findings, store_runs

ROOT = Path(__file__).resolve().parents[1]
PURE_TREE = 1e-6  # leaves so narrow that the MILP has only ties left to order


def main(results: Path = ROOT / "results", subset: str = "*-10-*", time_limit: float = 2) -> None:
    work, target = results / "studies" / "epsilon", results / "reference" / "epsilon"
    instances = work / "instances"
    shutil.rmtree(instances, ignore_errors=True)  # an earlier call may have had another subset
    instances.mkdir(parents=True)
    for path in (ROOT / "data" / "benchmark").glob(f"{subset}.json"):
        cecsp.save(cecsp.load(path), instances / path.name)
    keys = {"instances": instances, "time_limit": time_limit, "solver": "highs", "out": work}
    folders = harness.sweep(preset="epsilon", **keys)
    folders += harness.sweep(search="paper", epsilon=PURE_TREE, **keys)
    folders += harness.sweep(search="milp", **keys)
    target = destination(folders, target)
    rows = store_runs(folders, target)
    store_findings(
        target,
        {
            "By run": tables.summarise(rows),
            "Speed-ups": tables.speedups(rows, f"paper, both, ε={PURE_TREE:g}", "milp"),
        },
        {"epsilon_effect": figures.epsilon_effect(rows)},
    )


if __name__ == "__main__":
    main()
