"""Study 5: as more tasks run at once, what does pausing save, and how far off are the hulls?"""

import random
import shutil
from pathlib import Path

from cecsp import Instance, harness, save
from cecsp.analysis.studies import general
from cecsp.analysis.studies.reference import destination, store_findings, store_runs
from cecsp.generators.shapes.curved import plant_curved

RESULTS = Path(__file__).resolve().parents[1] / "results"
AT_ONCE = (2, 4, 8, 16, 32)
SEEDS = (1, 2, 3)
ROUNDS = 3  # an instance has this many times as many tasks as run at once
TIME_LIMIT = 2


def main(results: Path = RESULTS) -> None:
    work, target = results / "studies" / "general", results / "reference" / "general"
    folder = work / "instances"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for at_once in AT_ONCE:
        for seed in SEEDS:
            rng = random.Random(f"general-{at_once}-{seed}")
            capacity, tasks, _ = plant_curved(rng, ROUNDS * at_once, at_once, pausing_share=0)
            for variant in general.variants(Instance(capacity, tasks), at_once, seed):
                save(variant, folder / f"{variant.name}.json")
    keys = {"objective": "capacity", "time_limit": TIME_LIMIT, "solver": "highs"}
    run = harness.run(instances=folder, out=work / "run", **keys)
    target = destination([run], target)
    table = general.shares(store_runs([run], target))
    store_findings(
        target,
        {"Mean shares in percent, each with its proved range": table},
        {"shares": general.shares_against_width(table)},
    )


if __name__ == "__main__":
    main()
