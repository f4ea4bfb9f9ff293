"""The known answers of the instances that we ship, by which any method's answer is judged.

``python -m experiments.answers`` renews the file. Each answer rests on a checked schedule or on a
verified proof.
"""

import json
from functools import cache
from typing import Final

from cecsp.harness.config import bundled
from cecsp.harness.jobs import Known
from cecsp.model.result import Status
from cecsp.objectives import eases_problem

FILE: Final = bundled("data") / "answers.json"


def known_answer(instance_hash: str, objective: str) -> Known:
    entry = _answers().get(instance_hash, {})
    value = entry.get("values", {}).get(objective)
    if value is not None:
        return Known(Status.FEASIBLE, value)
    if eases_problem(objective) or not entry.get("status"):
        return Known()
    return Known(Status(entry["status"]))


@cache
def _answers() -> dict[str, dict]:
    answers: dict[str, dict] = json.loads(FILE.read_bytes())["answers"]
    return answers
