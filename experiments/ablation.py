"""What the guided search loses without each of its parts, on every shape and with three seeds.

    python -m experiments.ablation [FILE.jsonl...] [PART...]

The files make one more set. Parts are switched off by patching, since users have no need for such
options.
"""

import sys
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

import cecsp
from cecsp import Result, Status
from cecsp.analysis.statistics import shifted_geometric_mean
from cecsp.search import warm_up
from cecsp.search.guided.deciding import METHODS
from experiments.cases import Case, benchmark, close_calls, is_wrong, labelled, read_cases, shapes

TIME_LIMIT = 1
SEEDS = range(3)
PARTS: dict[str, dict[str, Any]] = {
    "nothing": {},
    **{
        name: {f"search.guided.{name}.share": lambda _: 0}
        for name in (vars(method)["__name__"].rpartition(".")[2] for method in METHODS)
    },
    "offered orders": {"search.core.part.Part.offer": lambda *_: None},
    "LP on spans": {"tuning.NEAR_MISS": 0},
    "dual feasible functions": {"tuning.DUAL_FEASIBLE_FUNCTIONS": 0},
    "symmetry breaking": {"rigid.grid.Rectangles.twins": lambda _: np.empty((0, 2), dtype=int)},
    "lattice": {"search.guided.rectangle_packing.find_lattice": lambda _: None},
    "descent": {"heuristic.warm_order.WarmOrder.descend": lambda _, trial: trial},
    "shortage penalties": {"tuning.SHORTAGE_PENALTY_GAIN": 0},
    "packing": {"tuning.PACKING_DEPTH": 0},
    "focus": {"tuning.REWARD_SPREAD": 1},
    "strong branching": {"tuning.STRONG_BRANCHING_CANDIDATES": 1},
}


def solve_without(part: str, case: Case, seed: int) -> Result:
    warm_up()
    with ExitStack() as patches:
        for name, stand_in in PARTS[part].items():
            patches.enter_context(patch(f"cecsp.{name}", stand_in))
        result = cecsp.solve(
            case[0], solver="highs", time_limit=TIME_LIMIT, seed=seed, steady=False
        )
    if is_wrong(case, result):
        raise SystemExit(f"wrong without {part}: {result}")
    return result


def main(arguments: list[str]) -> None:
    files = [Path(each) for each in arguments if each.endswith(".jsonl")]
    parts = [each for each in arguments if not each.endswith(".jsonl")]
    if not PARTS.keys() >= set(parts):
        sys.exit(f"the parts are: {', '.join(PARTS)}")
    warm_up()
    sets = {
        "Critical": [case for case in benchmark() if case[0].family == "critical"],
        "Close": close_calls()[::5],
        "Shapes": shapes() + labelled("rigid") + labelled("fleets"),
        **({"Files": [case for file in files for case in read_cases(file)]} if files else {}),
    }
    print("| Without |", *(f"{name}, {len(SEEDS) * len(each)} |" for name, each in sets.items()))
    print("| --- |", *("---: |" for _ in sets))
    with Parallel(n_jobs=-1, batch_size=1) as parallel:
        for part in parts or PARTS:
            cells = [part]
            for cases in sets.values():
                jobs = (delayed(solve_without)(part, *each) for each in product(cases, SEEDS))
                results = parallel(jobs)
                mean = shifted_geometric_mean([min(each.seconds, TIME_LIMIT) for each in results])
                decided = sum(each.status != Status.UNKNOWN for each in results)
                cells.append(f"{decided}, {1000 * mean:.0f} ms")
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
