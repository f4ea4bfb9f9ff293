"""Explain each infeasible case of a JSON Lines file, and confirm every claim by solving again.

    python experiments/check_explanations.py [CASES.jsonl]

The event MILP alone confirms the claims. Where it cannot decide, the guided search with another
seed does, and is counted apart.
"""

import json
import math
import sys
import time
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import cecsp
from cecsp import Explanation, Instance, Status

CASES = Path(__file__).parents[1] / "tests" / "cases" / "small.jsonl"


def claims(instance: Instance, found: Explanation) -> Iterator[tuple[str, Instance, Status]]:
    """Yield each claim as its kind, an instance, and the verdict that this must have."""

    def only(names: Collection[str]) -> Instance:
        return replace(instance, tasks=[task for task in instance.tasks if task.name in names])

    if found.overload:
        yield "overload", only(found.overload.tasks), Status.INFEASIBLE
    yield "conflict", only(found.conflict), Status.INFEASIBLE
    for name in found.conflict:
        if name not in found.unproved and len(found.conflict) > 1:
            yield "conflict less one task", only(set(found.conflict) - {name}), Status.FEASIBLE
    if found.too_small == math.inf:
        ample = instance.capacity + sum(task.max_usage for task in instance.tasks)
        yield "no capacity", replace(instance, capacity=ample), Status.INFEASIBLE
    elif found.too_small:
        yield "capacity too small", replace(instance, capacity=found.too_small), Status.INFEASIBLE
    if found.enough:
        yield "capacity enough", replace(instance, capacity=found.enough), Status.FEASIBLE


def solve_again(instance: Instance) -> tuple[Status, str]:
    """Return a second verdict, and what gave it. The MILP's margin leaves close calls open."""
    status = cecsp.solve(instance, search="milp", time_limit=60).status
    if status != Status.UNKNOWN:
        return status, "MILP"
    return cecsp.solve(instance, epsilon=1e-6, time_limit=60, seed=1).status, "tree"


def main(path: Path) -> int:
    """Print the counts, and return 1 unless every claim was confirmed."""
    cases = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    instances = [cecsp.from_dict(c["instance"]) for c in cases if c["expected"] == "infeasible"]
    confirmed: Counter[str] = Counter()
    complete = failures = 0
    seconds = []
    cecsp.solve(instances[0])  # compiles
    for instance in instances:
        began = time.perf_counter()
        found = cecsp.explain(instance)
        seconds.append(time.perf_counter() - began)
        if found.capacity_proved and not found.unproved:
            complete += 1
        else:
            print(f"{instance.name} is not fully explained:\n{found}")
        for kind, variant, expected in claims(instance, found) if found.conflict else ():
            status, method = solve_again(variant)
            confirmed[f"{kind} ({method})"] += status == expected
            if status != expected:
                failures += 1
                print(f"{instance.name}: {kind} should be {expected}, but is {status}")
    print(f"{complete} of {len(instances)} explained with nothing unproved")
    print(f"seconds: median {sorted(seconds)[len(seconds) // 2]:.2f}, longest {max(seconds):.2f}")
    print("confirmed:", ", ".join(f"{kind} {count}" for kind, count in confirmed.items()))
    print(f"not confirmed: {failures}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else CASES))
