"""Runs a command on one instance. Files of fixed names carry the instance and the result."""

import json
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cecsp.instances.formats.schedules import entries_from_json
from cecsp.instances.parsing import json_text
from cecsp.instances.parsing.text import read_text
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import PartialObjective
from cecsp.plugins.plugin import filled
from cecsp.plugins.returns import Misconduct, from_parts


def run_program(
    words: Sequence[str], values: Mapping[str, Any], instance: Instance, scratch: Path
) -> Result:
    """Fill in the placeholders, wait for the program, and read what it wrote."""
    with TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
        given, answer = Path(folder, "instance.json"), Path(folder, "result.json")
        text = json.dumps(instance.to_dict()).encode()
        given.write_bytes(text)
        values = {**values, "instance": str(given), "result": str(answer)}
        try:
            code = subprocess.call([filled(word, values) for word in words])
        except OSError as error:
            raise Misconduct(f"the program could not be started: {error.strerror}") from None
        if code != 0:
            raise Misconduct(f"the program failed ({cause_of_death(code)})")
        if given.is_file() and given.read_bytes() != text:
            raise Misconduct("the program changed its instance")
        if not answer.is_file():
            raise Misconduct("the program wrote no result")
        try:
            return _read(json_text.decode(read_text(answer, None)), instance, values["objective"])
        except InstanceError as error:
            raise Misconduct(f"the program's result cannot be read: {error}") from None


def cause_of_death(code: int | None) -> str:
    """Name the signal or the exit code that ended a process."""
    with suppress(TypeError, ValueError):
        return signal.Signals(-code).name  # type: ignore[operator]
    return f"exit code {code}"


def _read(data: Any, instance: Instance, objective: str) -> Result:
    """A result needs only its schedule, or else its status."""
    if not isinstance(data, dict) or data.keys().isdisjoint({"status", "schedule"}):
        raise InstanceError('give an object with a "schedule" or a "status"')
    entries = entries_from_json({"schedule": None, **data}, instance)
    schedule = dict(entries)
    if len(schedule) < len(entries):
        raise InstanceError("its schedule lists a task twice")
    # An empty list stands for no schedule, unless it can be a plan in which no task runs.
    is_empty_plan = (
        data.get("schedule") == []
        and data.get("status", Status.FEASIBLE) == Status.FEASIBLE
        and isinstance(OBJECTIVES.get(objective), PartialObjective)
    )
    given = schedule if schedule or is_empty_plan else None
    status = data.get("status", Status.UNKNOWN if given is None else Status.FEASIBLE)
    bound, message = data.get("bound"), data.get("message")
    return from_parts(instance.name, status, given, bound, message, counts=data)
