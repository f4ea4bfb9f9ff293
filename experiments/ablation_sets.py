"""The sets on which the ablation measures, each under one objective. Ours are all generated."""

import json
import random
from collections import defaultdict
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import cecsp
from cecsp import Instance, Status, Task
from cecsp.generators.families import generate, generate_with_status
from cecsp.instances import discover
from experiments.cases import ROOT, Case, benchmark, close_calls, labelled, read_cases, shapes

PROOF = "proof"
"""In place of an objective: an instance counts as decided once it has a checked proof."""

_PRICE_STEPS = 12
_SIZES = {"up to 10": range(11), "11 to 20": range(11, 21), "over 20": range(21, 10**6)}


class CaseSet(NamedTuple):
    name: str
    objective: str
    cases: list[Case]
    test: str = "both"

    @property
    def title(self) -> str:
        return self.name if self.objective == "none" else f"{self.name}, `{self.objective}`"


def own_sets() -> list[CaseSet]:
    """Return our sets. Most solves under an objective use their whole budget, so those are few."""
    the_129, rigid = benchmark(), labelled("rigid") + labelled("fleets")
    overloaded = [each for each, _ in the_129 if not cecsp.solve(each, steady=False).schedule]
    few = [each for each, _ in the_129 if each not in overloaded][::12]
    tiny = [each for each, status in labelled("small") if status == Status.FEASIBLE][::6]
    curved = [each for each, _ in labelled("curved")]
    small_general = [each for each, status in labelled("general") if status == Status.FEASIBLE][::4]
    priced_tiny = [_with_prices(each) for each in tiny + small_general]
    wide = [generate(family, 80, 1) for family in ("sites", "fluid", "mixed", "pausing")]
    stiff = [generate(family, 30, 1) for family in ("rigid", "nearly-rigid", "fleets")]
    planted = [generate("planted", size, seed) for size, seed in product((12, 20, 60), (1, 2, 3))]
    long = [generate("planted", size, 1) for size in (300, 1000)]
    week = generate("sites", 800, 1)
    critical = [each for each, _ in the_129 if each.family == "critical"][2::5]
    challenge = map(cecsp.load, sorted((ROOT / "data" / "challenge").glob("*.json")))

    def unlabelled(name: str, objective: str, instances: list[Instance]) -> CaseSet:
        return CaseSet(name, objective, [(each, None) for each in instances])

    def infeasible(cases: list[Case]) -> list[Instance]:
        return [each for each, status in cases if status == Status.INFEASIBLE]

    return [
        CaseSet("The 129", "none", the_129),
        CaseSet("Close calls", "none", close_calls()[::5]),
        CaseSet("Shapes", "none", shapes()),
        CaseSet("Rigid cases", "none", labelled("rigid")),
        CaseSet("Fleets", "none", labelled("fleets")),
        CaseSet(
            "Pausing fleets", PROOF, [(_pausing_fleet(size), "infeasible") for size in (160, 320)]
        ),
        CaseSet("Shapes, `test=energetic`", "none", shapes()[1::2], test="energetic"),
        CaseSet("Large shapes", "none", _drawn(("rigid", "nearly-rigid", "fleets", "mixed"), 500)),
        CaseSet("Pausing", "none", _drawn(("pausing", "pausing-on-off", "curved-wide"), 40, 200)),
        CaseSet("Small", "none", labelled("traps") + labelled("small")),
        CaseSet("General", "none", labelled("general") + labelled("curved")),
        CaseSet("Frontier", "none", labelled("frontier")),
        unlabelled("The 129", PROOF, overloaded),
        unlabelled("Long", "none", long),
        unlabelled("Long, overloaded", "none", [_with_late_overload(each) for each in long]),
        unlabelled("Challenge", "none", list(challenge)),
        unlabelled("Few of the 129", "capacity", few),
        unlabelled("Curved", "capacity", curved[:16:3]),
        unlabelled("Curved, pausing", "capacity", curved[3:16:4]),
        unlabelled("Few of the 129", "cost", few),
        unlabelled("Tiny", "cost", priced_tiny),
        unlabelled("Tiny, `test=energetic`", "cost", priced_tiny)._replace(test="energetic"),
        unlabelled("Priced", "cost", [_with_prices(each) for each in few[::2] + curved[:12:3]]),
        unlabelled("Priced shapes", "cost", [_with_prices(each) for each in wide + stiff]),
        unlabelled("Few of the 129", "completion", few),
        unlabelled("Shapes", "completion", wide + stiff + long[:1]),
        unlabelled("Few of the 129", "shortfall", few),
        unlabelled("The 129", "shortfall", overloaded),
        unlabelled("Tiny", "shortfall", infeasible(labelled("small") + labelled("general"))[::8]),
        unlabelled("Shapes", "shortfall", infeasible(shapes() + rigid)[::4]),
        unlabelled("Planted", "penalty", [_with_steps(each) for each in planted]),
        unlabelled("Shapes", "penalty", [_with_steps(each) for each in wide + stiff]),
        unlabelled("Long", "penalty", [_with_steps(each) for each in long]),
        unlabelled("Far deadlines", "penalty", [_with_far_deadlines(_with_steps(week))]),
        unlabelled("Due dates", "penalty", [_with_due_dates(each) for each in critical]),
    ]


def _drawn(families: tuple[str, ...], *sizes: int) -> list[Case]:
    return [generate_with_status(*each) for each in product(families, sizes, range(1, 5))]


def _with_late_overload(instance: Instance) -> Instance:
    """Add two tasks that each need most of the capacity, in a window that holds one and a half."""
    usage, start = 0.9 * instance.capacity, instance.start + 0.9 * instance.horizon
    pair = [Task(name, start, start + 3, 2 * usage, 0, usage) for name in ("extra-1", "extra-2")]
    return replace(instance, tasks=[*instance.tasks, *pair])


def _pausing_fleet(size: int) -> Instance:
    """The capacity holds 12.9 chargers, and the energy needs 12.05 of them at a time."""
    energy = 12.05 * 6.6 * 8 / size
    return Instance(
        85, [Task(f"c{n}", 0, 8, energy, 6.6, 6.6, may_pause=True) for n in range(size)]
    )


def _with_prices(instance: Instance) -> Instance:
    rng, step = random.Random(instance.name), instance.horizon / _PRICE_STEPS
    times = [instance.start + number * step for number in range(_PRICE_STEPS)]
    return replace(instance, prices=[(time, rng.uniform(1, 5)) for time in times])


def _with_steps(instance: Instance) -> Instance:
    """Give each task three penalties, at random times within its window."""
    rng = random.Random(instance.name)

    def with_steps(task: Task) -> Task:
        window = task.deadline - task.release
        times = sorted(task.release + window * rng.uniform(0.2, 1) for _ in range(3))
        return replace(task, penalties=[(time, rng.randint(1, 20)) for time in times])

    return replace(instance, tasks=list(map(with_steps, instance.tasks)))


def _with_far_deadlines(instance: Instance) -> Instance:
    deadline = instance.end + instance.horizon
    return replace(instance, tasks=[replace(task, deadline=deadline) for task in instance.tasks])


def _with_due_dates(instance: Instance) -> Instance:
    """Let each task pay its energy if it ends after what was its deadline."""
    tasks = [replace(task, penalties=[(task.deadline, task.energy)]) for task in instance.tasks]
    return _with_far_deadlines(replace(instance, tasks=tasks))


def sets_of(path: Path) -> list[CaseSet]:
    """Return the sets of a file of cases, or of a folder of instances."""
    return _sets_of_folder(path) if path.is_dir() else _sets_of_file(path)


def _sets_of_file(path: Path) -> list[CaseSet]:
    """A case may name its objective. Else that is `cost` if it has prices."""
    lines = filter(str.strip, path.read_text("utf-8").splitlines())
    by_objective = defaultdict(list)
    for line, case in zip(lines, read_cases(path), strict=True):
        usual = "cost" if case[0].prices else "none"
        by_objective[json.loads(line).get("objective", usual)].append(case)
    return [CaseSet(path.stem, objective, cases) for objective, cases in by_objective.items()]


def _sets_of_folder(folder: Path) -> list[CaseSet]:
    """Decide all. Minimise the penalties if there are some, and else any weighted ends."""
    paths, _ = discover(folder)
    cases: list[Case] = [(cecsp.load(path), None) for path in paths]
    tasks = [task for instance, _ in cases for task in instance.tasks]
    sets = [CaseSet(folder.name, "none", cases)]
    if any(task.penalties for task in tasks):
        sets.append(CaseSet(folder.name, "penalty", cases))
    elif any(task.weight != 1 for task in tasks):
        for name, sizes in _SIZES.items():
            chosen = [case for case in cases if len(case[0].tasks) in sizes]
            sets.append(CaseSet(f"{folder.name}, {name} tasks", "completion", chosen))
    return [each for each in sets if each.cases]
