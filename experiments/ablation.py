"""What the guided search loses without each of its parts, on the 129 and on the frontier.

    python -m experiments.ablation [close] [PART...]

With `close`, generated close calls take the place of both sets. Parts are switched off by
patching, since users have no need for such options.
"""

import sys
from typing import Any
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

import cecsp
from cecsp import Result, Status
from cecsp.analysis.statistics import shifted_geometric_mean
from cecsp.search import warm_up
from experiments.cases import Case, benchmark, close_calls, is_wrong, labelled

TIME_LIMIT = 10
PARTS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "annealing": {"heuristic.moves.Moves.propose": lambda _: None},
    "descent": {"heuristic.warm_order.WarmOrder.descend": lambda _, trial: trial},
    "stretches": {"heuristic.finder._FEWEST_EVENTS": 300},
    "weights": {"heuristic.finder._WEIGHT_GAIN": 0},
    "orders from flows": {"search.guided._Search._offer": lambda *_: None},
    "packing": {"inference.warm_flow._PACKING_DEPTH": 0},
    "narrowing": {"inference.warm_flow.narrow": lambda *_: np.inf},
    "focus": {"search.guided._SPREAD": 1},
    "trial splits": {"search.branching._TRIALS_PER_NODE": 1},
    "restarts": {"search.branching.GuidedRule.has_time": lambda _: True},
    "history": {"search.branching._TRUST_IN_HISTORY": 0},
}


def solve_without(part: str, case: Case) -> Result:
    warm_up()
    for name, stand_in in PARTS[part].items():
        patch(f"cecsp.{name}", stand_in).start()
    try:
        result = cecsp.solve(case[0], solver="highs", time_limit=TIME_LIMIT)
    finally:
        patch.stopall()
    if is_wrong(case, result):
        raise SystemExit(f"wrong without {part}: {result}")
    return result


def main(arguments: list[str]) -> None:
    parts = [part for part in arguments if part != "close"]
    if not PARTS.keys() >= set(parts):
        sys.exit(f"the parts are: {', '.join(PARTS)}")
    warm_up()
    sets = [close_calls()] if "close" in arguments else [benchmark(), labelled("frontier")]
    print("| Without |", *(f"Decided of {len(cases)} | Refuted | Mean (s) |" for cases in sets))
    print("| --- |", *("---: | ---: | ---: |" for _ in sets))
    with Parallel(n_jobs=-1, batch_size=1) as parallel:
        for part in parts or PARTS:
            cells = [part]
            for cases in sets:
                results = parallel(delayed(solve_without)(part, case) for case in cases)
                mean = shifted_geometric_mean([min(each.seconds, TIME_LIMIT) for each in results])
                cells += [
                    str(sum(each.status != Status.UNKNOWN for each in results)),
                    str(sum(each.status == Status.INFEASIBLE for each in results)),
                    f"{mean:.3f}",
                ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
