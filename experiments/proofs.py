"""Prove what we refute in each set, and measure what that costs.

python -m experiments.proofs [CASES.jsonl | UTRECHT_FOLDER]...
"""

import sys
from pathlib import Path

import cecsp
from cecsp.analysis.statistics import shifted_geometric_mean
from cecsp.proofs.proving import attempt_proof
from cecsp.settings import Settings
from experiments.cases import Case, benchmark, labelled, read_cases, shapes, utrecht


def measure(name: str, cases: list[Case]) -> list[tuple[float, float, float]]:
    """Print one row of a Markdown table, and return the seconds to solve, prove and check."""
    seconds, sizes, unproved = [], [0], []
    for instance in (instance for instance, expected in cases if expected != "feasible"):
        result = cecsp.solve(instance, solver="highs", steady=False)
        if result.status == "infeasible":
            attempt = attempt_proof(instance, Settings(solver="highs"))
            seconds.append((result.seconds, attempt.seconds, attempt.check_seconds))
            sizes.append(len(attempt.text or ""))
            if attempt.outcome != "verified":
                unproved.append(f"{instance.name}: {attempt.message}")
    cells = [name, f"{len(seconds) - len(unproved)} of {len(seconds)}", *means(seconds)]
    cells += [f"{sum(each[2] for each in seconds):.2f}", f"{max(sizes) / 1000:,.0f}"]
    print(f"| {' | '.join(cells)} |", *unproved, flush=True)
    return seconds


def means(seconds: list[tuple[float, float, float]]) -> list[str]:
    return [f"{shifted_geometric_mean(column):.3f}" for column in zip(*seconds, strict=True)]


if __name__ == "__main__":
    sets = {"The 129": benchmark(), "shapes": shapes()}
    sets |= {name: labelled(name) for name in ("traps", "small", "fleets", "rigid", "frontier")}
    for path in map(Path, sys.argv[1:]):
        sets[path.stem] = utrecht(path) if path.is_dir() else read_cases(path)
    print("| Set | Verified | Solve | Prove | Check | All checks | Largest (kB) |")
    print("All:", *means([each for item in sets.items() for each in measure(*item)]))
