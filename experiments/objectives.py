"""Measure the gaps under an objective, with 10 s and one core for each solve.

python -m experiments.objectives benchmark [guided|milp]
python -m experiments.objectives OBJECTIVE CASES.jsonl [END_OF_NAME]

A case may have a `floor`, with which its value is compared. The cases' schedules are steadied, and
their segments counted.
"""

import json
import math
import sys
from pathlib import Path
from statistics import fmean, median

from joblib import Parallel, delayed

import cecsp
from cecsp import Instance, Result
from cecsp.objectives import OBJECTIVES
from cecsp.search import warm_up
from experiments.cases import benchmark, read_cases


def solve_all(
    instances: list[Instance], objective: str, search: str = "guided", steady: bool = False
) -> list[Result]:
    solve = delayed(cecsp.solve)
    results: list[Result] = Parallel(-1)(
        solve(each, objective=objective, search=search, solver="highs", steady=steady)
        for each in instances
    )
    gaps = [math.inf if result.gap is None else result.gap for result in results]
    print(
        f"{objective}, search={search}: {sum(map(math.isfinite, gaps))} of {len(gaps)} have a",
        f"schedule, {sum(bool(result.optimal) for result in results)} are optimal;",
        f"median gap {median(gaps):.3%}, worst {max(gaps):.3%}",
        flush=True,
    )
    return results


def on_cases(objective: str, path: Path, ending: str = "") -> None:
    floors = [json.loads(line).get("floor") for line in path.read_text("utf-8").splitlines()]
    cases = zip(read_cases(path), floors, strict=True)
    chosen = [(each, floor) for (each, _), floor in cases if each.name.endswith(ending)]
    results = solve_all([each for each, _ in chosen], objective, steady=True)
    for result, (_, floor) in zip(results, chosen, strict=True):
        above = f"{result.value / floor - 1:.3%} above" if floor and result.value else ""
        counts = [len(segments) for segments in (result.schedule or {}).values()] or [0]
        print(result, above, f"segments a task: mean {fmean(counts):.1f}, most {max(counts)}")


if __name__ == "__main__":
    warm_up()
    match sys.argv[1:]:
        case ["benchmark", *searches]:
            feasible = [each for each, _ in benchmark() if cecsp.solve(each, steady=False).schedule]
            for search in searches or ("guided", "milp"):
                solve_all(feasible, "cost", search)
        case [objective, path, *ending] if objective in OBJECTIVES and len(ending) < 2:
            on_cases(objective, Path(path), *ending)
        case _:
            sys.exit(__doc__)
