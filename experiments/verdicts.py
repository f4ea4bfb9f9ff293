"""Count decided and wrong verdicts on the labelled sets.

python -m experiments.verdicts guided [UTRECHT_FOLDER]
python -m experiments.verdicts published
"""

import sys
from itertools import product
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import cecsp
from cecsp import Status
from cecsp.search import warm_up
from experiments.cases import Case, is_wrong, labelled, utrecht

TESTS = ("energetic", "flow", "both")


def tally(label: str, cases: list[Case], n_jobs: int = 1, **settings: Any) -> set[str]:
    """Print one line, and return the names of the instances left open."""
    solve = delayed(cecsp.solve)
    results = Parallel(n_jobs)(solve(instance, solver="highs", **settings) for instance, _ in cases)
    left_open = {result.instance for result in results if result.status == Status.UNKNOWN}
    print(
        f"{label} {settings}: {len(cases) - len(left_open)} of {len(cases)} decided,",
        f"{sum(map(is_wrong, cases, results))} wrong,",
        f"{sum(result.seconds for result in results):.2f} s",
        *(sorted(left_open) if len(left_open) < 7 else []),
        flush=True,
    )
    return left_open


def guided(folder: str | None = None) -> None:
    for name, test in product(("traps", "small"), TESTS):
        tally(name, labelled(name), test=test)
    for seed in range(3):
        tally("frontier", labelled("frontier"), seed=seed)
    if folder:
        tally("utrecht", utrecht(Path(folder)))


def published() -> None:
    """Run the small cases under every test, search and three epsilons, at 1 s each."""
    cases, open_under_both = labelled("small"), []
    for search, test, epsilon in product(("paper", "guided"), TESTS, (0.1, 1, 5)):
        left_open = tally(
            "small", cases, -1, search=search, test=test, epsilon=epsilon, time_limit=1
        )
        if (search, test) == ("paper", "both"):
            open_under_both.append(left_open)
    tally("small", cases, -1, search="milp")
    print("open under search=paper test=both at every epsilon:", set.intersection(*open_under_both))


if __name__ == "__main__":
    warm_up()
    match sys.argv[1:]:
        case ["guided", *folder] if len(folder) < 2:
            guided(*folder)
        case ["published"]:
            published()
        case _:
            sys.exit(__doc__)
