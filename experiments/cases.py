"""The sets of instances that the experiments share, each with the statuses that are known."""

import csv
import json
import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import cecsp
from cecsp import Instance, Result, Status, Task
from cecsp.generators import families
from cecsp.generators.families import generate
from cecsp.inference.critical_load import critical_load

ROOT = Path(__file__).resolve().parents[1]
Case = tuple[Instance, str | None]


def labelled(name: str) -> list[Case]:
    """Return the cases of `traps`, `small`, `frontier`, `rigid` or `fleets`."""
    return read_cases(ROOT / "tests" / "cases" / f"{name}.jsonl")


def read_cases(path: Path) -> list[Case]:
    """Read a file whose lines are ``{"expected": STATUS or null, "instance": {...}}``."""
    lines = filter(str.strip, path.read_text("utf-8").splitlines())
    return [
        (cecsp.from_dict(case["instance"]), case.get("expected")) for case in map(json.loads, lines)
    ]


def benchmark() -> list[Case]:
    """Return the 129 generated instances."""
    instances = map(cecsp.load, sorted((ROOT / "data" / "benchmark").glob("*.json")))
    return [(each, "feasible" if each.family == "planted" else None) for each in instances]


def shapes() -> list[Case]:
    """Return the 48 of `data/shapes`, generated again since only that gives their statuses."""
    return list(families.shapes())


def close_calls() -> list[Case]:
    """Generate 200 `random` instances at 98% to 99.8% of the load that fails the flow."""
    cases: list[Case] = []
    for size, seed in product((8, 12, 16, 20, 30), range(200, 240)):
        instance = generate("random", size, seed)
        load = (0.98, 0.99, 0.995, 0.998)[seed % 4] * critical_load(instance, "flow")
        cases.append((instance.with_load(load), None))
    return cases


def utrecht(folder: Path) -> list[Case]:
    """Return the Utrecht instances that the folder's `expected.csv` lists."""
    rows = csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines())
    return [(cecsp.load(folder / row["instance"]), row["status"]) for row in rows]


def times_pi(cases: list[Case]) -> list[Case]:
    """Multiply times and energies by pi, which keeps each status and takes dates off integers."""

    def stretch(task: Task) -> Task:
        release, deadline = math.pi * task.release, math.pi * task.deadline
        task = replace(task, release=release, deadline=deadline, energy=math.pi * task.energy)
        return replace(task, penalties=[(math.pi * t, fine) for t, fine in task.penalties or ()])

    return [(replace(each, tasks=[*map(stretch, each.tasks)]), status) for each, status in cases]


def loosened(cases: list[Case]) -> list[Case]:
    """Return the feasible cases, with usages that may go 10% lower and higher.

    The tasks must have no efficiency, since it would not cover the wider range.
    """

    def loosen(task: Task) -> Task:
        return replace(task, min_usage=0.9 * task.min_usage, max_usage=1.1 * task.max_usage)

    return [
        (replace(each, tasks=[*map(loosen, each.tasks)]), status)
        for each, status in cases
        if status == Status.FEASIBLE
    ]


def is_wrong(case: Case, result: Result) -> bool:
    instance, expected = case
    if result.schedule and cecsp.check(instance, result.schedule):
        return True
    return expected is not None and result.status not in (expected, Status.UNKNOWN)
