"""List each instance of the set `challenge` as easy, hard or open, in data/answers.json.

cecsp run instances=challenge out=RUN
python -m experiments.challenge RUN
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Final

import pandas as pd

from cecsp import Status
from cecsp.harness import known, store
from cecsp.harness.entries import instance_hash
from experiments import answers

GRADING_RUN: Final = {
    "search": "guided",
    "method": "",
    "test": "both",
    "epsilon": 0.1,
    "objective": "none",
    "time_limit": 10,
}


def grade(entries: answers.Answers, results: pd.DataFrame) -> None:
    """Set the grade of each instance that the run has a row for."""
    for key, status in zip(results["instance_hash"], results["status"], strict=True):
        answer = entries[key]
        if status == Status.UNKNOWN:
            answer.grade = "hard" if answer.status else "open"
        elif answer.status in (None, status):
            answer.grade = "easy"
        else:
            raise answers.ContradictionError(f"the run finds {answer.instance} {status}")


def objection(results: pd.DataFrame) -> str | None:
    """Return why this run cannot grade the set, if it cannot."""
    shipped = [instance_hash(instance) for instance in answers.shipped("challenge")]
    if sorted(results["instance_hash"]) != sorted(shipped):
        return "it does not have one row for each instance of the set"
    for column, wanted in GRADING_RUN.items():
        if (results[column] != wanted).any():
            return f"its {column} is not {wanted!r}"
    if (results["status"] == Status.ERROR).any():
        return "it has errors"
    if (store.starved(results) & (results["status"] == Status.UNKNOWN)).any():
        return "an undecided solve lacked a core; repeat the run on an idle machine"
    return None


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Grade the set `challenge`.")
    parser.add_argument("run", type=Path, help="the folder of `cecsp run instances=challenge`")
    options = parser.parse_args(arguments)
    results = store.read_results(options.run)
    if reason := objection(results):
        parser.error(f"{options.run} cannot grade the set: {reason}")
    entries = answers.read(known.FILE)
    grade(entries, results)
    answers.write(entries, known.FILE)
    counts = Counter(entries[key].grade for key in results["instance_hash"])
    print(", ".join(f"{counts[name]} {name}" for name in ("easy", "hard", "open")))


if __name__ == "__main__":
    main()
