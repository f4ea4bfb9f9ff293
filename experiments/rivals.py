"""cecsp beside CP-SAT on rigid sets, and beside the time-indexed MILP on charging sites.

    python -m experiments.rivals [--rigid CASES.jsonl ...] [--sites CASES.jsonl ...]

It writes each set to a folder, runs the harness on it with one worker, and prints a table.
CP-SAT needs the extra: pip install -e ".[rivals]".
"""

import argparse
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import cecsp
from cecsp import Status
from cecsp.analysis.statistics import shifted_geometric_mean
from cecsp.harness import run
from cecsp.harness.store import read_results
from experiments.cases import ROOT, Case, labelled, loosened, read_cases, times_pi


def compare(label: str, cases: list[Case], searches: list[str], limit: float, out: Path) -> None:
    """Print a row for each search. A solve without a right verdict is charged the limit."""
    if not cases:
        return
    folder = out / "instances"
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob("*.json"):
        stale.unlink()
    labels = {}
    for number, (instance, expected) in enumerate(cases, 1):
        name = f"{number}-{instance.name}"
        labels[name] = expected
        cecsp.save(replace(instance, name=name), folder / f"{number}.json")
    keys = {"instances": str(folder), "time_limit": limit, "n_jobs": 1, "fresh": True}
    for search in searches:
        solver = {"solver": "highs"} if search == "guided" else {}
        results = read_results(run(search=search, out=str(out / search), **solver, **keys))
        expected = results["instance"].map(labels)
        has_verdict = results["status"].isin([Status.FEASIBLE, Status.INFEASIBLE])
        contradicts = has_verdict & expected.notna() & (results["status"] != expected)
        is_decided = has_verdict & ~contradicts
        wrong = (contradicts | (results["status"] == Status.ERROR)).sum()
        seconds = results["seconds"].where(is_decided, limit)
        times = f"{shifted_geometric_mean(seconds):.3f}", f"{seconds.max():.3f}"
        print(_row(label, search, f"{is_decided.sum()} of {len(cases)}", wrong, *times), flush=True)


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _is_rigid(case: Case) -> bool:
    return all(task.min_usage == task.max_usage for task in case[0].tasks)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = partial(parser.add_argument, nargs="+", action="extend", type=Path, default=[])
    add("--rigid", metavar="CASES", help="more .jsonl files for CP-SAT")
    add("--sites", metavar="CASES", help=".jsonl files for the MILP")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds (default: 10)")
    parser.add_argument("--first", type=int, metavar="N", help="only so many cases of each set")
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "rivals", help="a folder")
    arguments = parser.parse_args()
    if missing := [path for path in arguments.rigid + arguments.sites if not path.is_file()]:
        parser.error(f"there is no file {missing[0]}")
    if not find_spec("ortools"):
        parser.error('OR-Tools is missing; run pip install -e ".[rivals]"')
    return arguments


def main() -> None:
    arguments, rigid = _arguments(), labelled("rigid")
    sets = [
        ("rigid", rigid, ["cpsat"]),
        ("fleets, fixed", list(filter(_is_rigid, labelled("fleets"))), ["cpsat"]),
        *((path.stem, read_cases(path), ["cpsat"]) for path in arguments.rigid),
        ("rigid, times pi", times_pi(rigid), []),
        ("rigid, loosened", loosened(rigid), []),
        *((path.stem, read_cases(path), ["time-indexed"]) for path in arguments.sites),
    ]
    print(_row("Set", "Search", "Decided", "Wrong or failed", "Mean (s)", "Slowest (s)"))
    print(_row("---", "---", *["---:"] * 4))
    for number, (label, cases, rivals) in enumerate(sets, 1):
        out = arguments.out / f"set-{number}"
        compare(label, cases[: arguments.first], ["guided", *rivals], arguments.time_limit, out)
    print("\nThe mean is geometric, shifted by 0.1 s, and charges the limit for no verdict.")


if __name__ == "__main__":
    main()
