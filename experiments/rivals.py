"""cecsp beside CP-SAT on rigid sets, and beside a time-indexed MILP on charging sites.

    python -m experiments.rivals [--rigid CASES.jsonl ...] [--sites CASES.jsonl ...]

One solve runs at a time, on one core. CP-SAT needs the extra: pip install -e ".[rivals]".
"""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import cecsp
from cecsp import Instance, Result, Status
from cecsp.analysis.statistics import shifted_geometric_mean
from cecsp.search import warm_up
from experiments.cases import Case, is_wrong, labelled, loosened, read_cases, times_pi
from experiments.rival_cpsat import cpsat, on_integers
from experiments.rival_milp import TOO_COARSE, time_indexed

Solver = Callable[[Instance], Result]
NOTICEABLE = 0.05  # seconds by which a rival must be faster for a loss


class Outcome(NamedTuple):
    """One solve. Without a verdict in time, it is charged the limit."""

    verdict: str
    decided: bool
    wrong: bool
    too_coarse: bool
    seconds: float

    def __str__(self) -> str:
        return f"{self.verdict}, {self.seconds:.3f} s" if self.decided else self.verdict


def judge(case: Case, results: list[Result], time_limit: float) -> list[Outcome]:
    """Rate the solvers' results on one case. A checked schedule also shows a refutation wrong."""
    instance, expected = case
    if any(each.schedule and not cecsp.check(instance, each.schedule) for each in results):
        expected = expected or Status.FEASIBLE
    outcomes = []
    for result in results:
        wrong, in_time = is_wrong((instance, expected), result), result.seconds <= time_limit
        decided = in_time and not wrong and result.status != Status.UNKNOWN
        too_coarse = in_time and result.message == TOO_COARSE
        verdict = "wrong" if wrong else result.status if decided else Status.UNKNOWN
        seconds = result.seconds if decided else time_limit
        outcomes.append(Outcome(verdict, decided, wrong, too_coarse, seconds))
    return outcomes


def compare(
    label: str, cases: list[Case], solvers: dict[str, Solver], time_limit: float
) -> list[str]:
    """Print a row for each solver, and return the rows of the first one's losses."""
    if not cases:
        return []
    by_case = [
        judge(case, [solve(case[0]) for solve in solvers.values()], time_limit) for case in cases
    ]
    for name, outcomes in zip(solvers, zip(*by_case, strict=True), strict=True):
        seconds = [each.seconds for each in outcomes]
        decided = f"{sum(each.decided for each in outcomes)} of {len(cases)}"
        counts = sum(each.wrong for each in outcomes), sum(each.too_coarse for each in outcomes)
        times = f"{shifted_geometric_mean(seconds):.3f}", f"{max(seconds):.3f}"
        print(_row(label, name, decided, counts[0], counts[1] or "", *times), flush=True)
    return [
        _row(label, instance.name, ours, ", ".join(map(str, rivals)))
        for (instance, _), (ours, *rivals) in zip(cases, by_case, strict=True)
        if not ours.decided or any(each.seconds < ours.seconds - NOTICEABLE for each in rivals)
    ]


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = partial(parser.add_argument, nargs="+", action="extend", type=Path, default=[])
    add("--rigid", metavar="CASES", help="more .jsonl files for CP-SAT")
    add("--sites", metavar="CASES", help=".jsonl files for the MILP, with times in hours")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds (default: 10)")
    parser.add_argument("--first", type=int, metavar="N", help="only so many cases of each set")
    arguments = parser.parse_args()
    if missing := [path for path in arguments.rigid + arguments.sites if not path.is_file()]:
        parser.error(f"there is no file {missing[0]}")
    if not find_spec("ortools"):
        parser.error('OR-Tools is missing; run pip install -e ".[rivals]"')
    return arguments


def _for_cpsat(label: str, cases: list[Case]) -> list[Case]:
    kept = [case for case in cases if on_integers(case[0])]
    if left_out := len(cases) - len(kept):
        print(f"{label}: left out {left_out} that are not rigid on integers", file=sys.stderr)
    return kept


def main() -> None:
    arguments = _arguments()
    limit, rigid, fleets = arguments.time_limit, labelled("rigid"), labelled("fleets")
    rigid_sets = [("rigid", rigid), ("fleets, fixed", [c for c in fleets if on_integers(c[0])])]
    rigid_sets += [(path.stem, _for_cpsat(path.stem, read_cases(path))) for path in arguments.rigid]
    site_sets = [(path.stem, read_cases(path)) for path in arguments.sites]
    if hasattr(os, "sched_setaffinity"):  # CP-SAT's process inherits it
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    warm_up()
    ours: dict[str, Solver] = {"cecsp": partial(cecsp.solve, solver="highs", time_limit=limit)}
    milp = {"time-indexed MILP": partial(time_indexed, time_limit=limit)}
    losses: list[str] = []

    def measure(sets: list[tuple[str, list[Case]]], solvers: dict[str, Solver]) -> None:
        for label, cases in sets:
            losses.extend(compare(label, cases[: arguments.first], solvers, limit))

    print(_row("Set", "Solver", "Decided", "Wrong", "None on the steps", "Mean (s)", "Slowest (s)"))
    print(_row("---", "---", *["---:"] * 5))
    with cpsat(limit) as rival:
        measure(rigid_sets, ours | {"CP-SAT": rival})
    measure([("rigid, times pi", times_pi(rigid)), ("rigid, loosened", loosened(rigid))], ours)
    measure(site_sets, ours | milp)
    print(
        f"\nThe mean is geometric, shifted by 0.1 s, and charges {limit:g} s where there is no",
        "verdict. That the MILP has no schedule on its steps is no verdict in continuous time.\n",
        f"Where cecsp has no verdict, or a rival is over {NOTICEABLE:g} s faster:\n",
        sep="\n",
    )
    print(_row("Set", "Instance", "cecsp", "Rival"), _row(*["---"] * 4), *losses, sep="\n")


if __name__ == "__main__":
    main()
