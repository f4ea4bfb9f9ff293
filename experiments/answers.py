"""Renew data/answers.json, the known answers of the instances that we ship.

    python -m experiments.answers [SET...]

No verdict or value of the solver is taken on trust: only a schedule that passes the checker here,
or a proof that does, enters the file. Earlier answers stay, unless a better value is found.
"""

import argparse
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Final

import cecsp
from cecsp import Instance, Result, Status
from cecsp.generators.packed.challenge import challenge
from cecsp.harness import known
from cecsp.harness.config import INSTANCE_SETS, bundled
from cecsp.harness.entries import instance_hash
from cecsp.instances import discover
from cecsp.model.result import is_below
from cecsp.model.schedule import Schedule
from cecsp.objectives import NAMES, OBJECTIVES, eases_problem

FORMAT: Final = 1
SECONDS_TO_DECIDE: Final = 10.0
SECONDS_TO_PROVE: Final = 60.0
SECONDS_TO_IMPROVE: Final = 0.3


class ContradictionError(RuntimeError):
    """Two answers on one instance cannot both hold, so the solver or a checker is at fault."""


@dataclass
class Answer:
    """What is known of the instance of this name. Each value is the least that we have seen."""

    instance: str
    status: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    grade: str | None = None
    """Easy, hard or open, in the set `challenge`. `experiments.challenge` gives it."""

    def settle(self, status: Status) -> None:
        if self.status not in (None, status):
            raise ContradictionError(f"{self.instance} is both feasible and infeasible")
        self.status = status.value
        if self.grade == "open":
            self.grade = "hard"

    def improve(self, objective: str, value: float) -> None:
        self.values[objective] = min(value, self.values.get(objective, value))

    def to_json(self) -> str:
        entry = asdict(self)
        if self.grade is None:
            del entry["grade"]
        return json.dumps(entry)


Answers = dict[str, Answer]
"""By the instance's hash. One with weights has a second hash, for the objectives that read them."""


def shipped(name: str) -> list[Instance]:
    paths, _ = discover(bundled("data") / name)
    return [cecsp.load(path) for path in paths]


def hashes(instance: Instance) -> list[str]:
    return sorted({instance_hash(instance, objective) for objective in NAMES})


def read(path: Path) -> Answers:
    entries = json.loads(path.read_bytes())["answers"]
    return {key: Answer(**entry) for key, entry in entries.items()}


def write(answers: Answers, path: Path) -> None:
    lines = ",\n".join(f'"{key}": {each.to_json()}' for key, each in answers.items())
    text = f'{{"format": {FORMAT}, "answers": {{\n{lines}\n}}}}\n'
    path.write_text(text, encoding="utf-8", newline="\n")


def carried_over(earlier: Answers, instances: Iterable[Instance]) -> Answers:
    """Return an entry for each of these instances, and for no other."""
    return {
        key: earlier.get(key, Answer(instance.name))
        for instance in instances
        for key in hashes(instance)
    }


def renew(answers: Answers, instance: Instance) -> None:
    """Search for a status if there is none, and for better values."""
    answer = answers[instance_hash(instance)]
    if answer.status is None:
        result = _solve(answers, instance, "none", SECONDS_TO_DECIDE)
        if result.status == Status.INFEASIBLE:
            proof = cecsp.prove(instance, time_limit=SECONDS_TO_PROVE)
            if proof:
                add_proof(answers, instance, proof)
    for objective in OBJECTIVES:
        if answer.status == Status.FEASIBLE or eases_problem(objective):
            _solve(answers, instance, objective, SECONDS_TO_IMPROVE)


def add_schedule(answers: Answers, instance: Instance, schedule: Schedule, objective: str) -> None:
    """Check a schedule that was made for this objective, and count it for all that it answers."""
    violations = OBJECTIVES[objective].violations if objective in OBJECTIVES else cecsp.check
    if faults := violations(instance, schedule):
        raise ContradictionError(f"a schedule of {instance.name} fails the check: {faults[0]}")
    if not cecsp.check(instance, schedule):
        _settle(answers, instance, Status.FEASIBLE)
    for name, each in OBJECTIVES.items():
        if not each.violations(instance, schedule):
            answers[instance_hash(instance, name)].improve(name, each.value(instance, schedule))


def add_proof(answers: Answers, instance: Instance, proof: dict) -> None:
    if faults := cecsp.check_proof(instance, proof):
        raise ContradictionError(f"a proof for {instance.name} fails the check: {faults[0]}")
    _settle(answers, instance, Status.INFEASIBLE)


def _settle(answers: Answers, instance: Instance, status: Status) -> None:
    for key in hashes(instance):
        answers[key].settle(status)


def _solve(answers: Answers, instance: Instance, objective: str, seconds: float) -> Result:
    result = cecsp.solve(instance, objective=objective, time_limit=seconds, steady=False)
    if result.schedule:
        add_schedule(answers, instance, result.schedule, objective)
    value = answers[instance_hash(instance, objective)].values.get(objective)
    if value is not None and result.status == Status.INFEASIBLE:
        raise ContradictionError(f"the solver refutes {instance.name}, which has a schedule")
    if value is not None and result.bound is not None and is_below(value, result.bound):
        raise ContradictionError(
            f"the solver bounds the {objective} of {instance.name} by {result.bound:.9g}, "
            f"but a schedule has {value:.9g}"
        )
    return result


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Renew the known answers.")
    parser.add_argument("sets", nargs="*", metavar="SET", help="the default is all of them")
    names = parser.parse_args(arguments).sets or INSTANCE_SETS
    if not set(names) <= set(INSTANCE_SETS):
        parser.error(f"a set is one of {', '.join(INSTANCE_SETS)}")
    sets = {name: shipped(name) for name in INSTANCE_SETS}
    answers = carried_over(read(known.FILE), (each for name in sets for each in sets[name]))
    planted = {instance_hash(instance): schedule for instance, schedule in challenge()}
    for name in names:
        for instance in sets[name]:
            if schedule := planted.get(instance_hash(instance)):
                add_schedule(answers, instance, schedule, "none")
            renew(answers, instance)
            print(f"{instance.name}: {answers[instance_hash(instance)].status}", flush=True)
        write(answers, known.FILE)


if __name__ == "__main__":
    main()
