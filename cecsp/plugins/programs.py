"""Runs a command on one instance. Files of fixed names carry the instance and the result."""

import json
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final

import psutil

from cecsp.instances.formats.schedules import entries_from_json
from cecsp.instances.parsing import json_text
from cecsp.instances.parsing.text import read_text
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import PartialObjective
from cecsp.plugins.plugin import filled
from cecsp.plugins.progress import Progress, latest_answer
from cecsp.plugins.returns import Misconduct, from_parts

_LOOK_INTERVAL: Final = 0.01
_WAIT_PER_READING: Final = 20
"""After reading a result we wait this many times as long, so that we take little of the cores."""

_MUTE: Final = "it was stopped at the time limit, with no readable schedule written"

_SECONDS_TO_EXIT: Final = 0.5
"""Between SIGTERM and SIGKILL."""


def run_program(
    words: Sequence[str],
    values: Mapping[str, Any],
    instance: Instance,
    scratch: Path,
    start_clock: Callable[[], Progress],
) -> Result:
    """Fill in the placeholders, and watch the program until it ends or has to be stopped."""
    with TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
        given, answer = Path(folder, "instance.json"), Path(folder, "result.json")
        text = json.dumps(instance.to_dict()).encode()
        given.write_bytes(text)
        values = {**values, "instance": str(given), "result": str(answer)}
        progress = start_clock()
        try:
            program = subprocess.Popen([filled(word, values) for word in words])
        except OSError as error:
            raise Misconduct(f"the program could not be started: {error.strerror}") from None
        file = _ResultFile(answer, instance, progress.settings.objective)
        has_ended = _watch(program, file, progress)
        seconds = progress.seconds
        last_words = None if has_ended else _stop(program, file)
        if has_ended and program.returncode != 0:
            raise Misconduct(f"the program failed ({cause_of_death(program.returncode)})")
        if given.is_file() and given.read_bytes() != text:
            raise Misconduct("the program changed its instance")
        if has_ended:
            return replace(file.read(), seconds=seconds)
        seconds = min(seconds, latest_answer(progress.settings.time_limit))
        nothing = Result(
            instance.name, Status.UNKNOWN, message=None if progress.has_sent else _MUTE
        )
        return replace(last_words or nothing, seconds=seconds)


class _ResultFile:
    """The file that a program may write again and again."""

    def __init__(self, path: Path, instance: Instance, objective: str) -> None:
        self._path, self._instance, self._objective = path, instance, objective
        self._text: str | None = None

    def read(self) -> Result:
        """Return the last word of a program that has ended, or raise `Misconduct`."""
        if not self._path.is_file():
            raise Misconduct("the program wrote no result")
        try:
            return self._parse(read_text(self._path, None))
        except InstanceError as error:
            raise Misconduct(f"the program's result cannot be read: {error}") from None

    def news(self) -> Result | None:
        """Return the result if it has changed. A half-written one is passed over."""
        with suppress(InstanceError, Misconduct, OSError):
            if self._path.is_file() and (text := read_text(self._path, None)) != self._text:
                self._text = text
                return self._parse(text)
        return None

    def _parse(self, text: str) -> Result:
        return _read(json_text.decode(text), self._instance, self._objective)


def _watch(program: subprocess.Popen[bytes], file: _ResultFile, progress: Progress) -> bool:
    """Hand over each schedule or bound. Return True if the program ends before it has to."""
    deadline, wait = latest_answer(progress.settings.time_limit), _LOOK_INTERVAL
    while progress.seconds < deadline:
        with suppress(subprocess.TimeoutExpired):
            program.wait(min(wait, deadline - progress.seconds))
            return True
        began = time.perf_counter()
        result = file.news()
        wait = max(_LOOK_INTERVAL, _WAIT_PER_READING * (time.perf_counter() - began))
        # Any other status may be a placeholder, which counts only if the program leaves it.
        if result and (result.schedule is not None or result.bound is not None):
            progress.hand_over(result, stops_clock=False)
            if progress.settles(result):
                break
    return False


def _stop(program: subprocess.Popen[bytes], file: _ResultFile) -> Result | None:
    """End the program and its children. Return what it wrote on being told to, if it then ended."""
    processes = _with_descendants([psutil.Process(program.pid)])
    for process in processes:
        with suppress(psutil.Error):
            process.terminate()
    _, survivors = psutil.wait_procs(processes, _SECONDS_TO_EXIT)
    survivors = _with_descendants(survivors)  # they may have started more
    for process in survivors:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(survivors, _SECONDS_TO_EXIT)
    program.wait()
    return None if survivors else file.news()


def _with_descendants(processes: list[psutil.Process]) -> list[psutil.Process]:
    found = list(processes)
    for process in processes:
        with suppress(psutil.Error):
            found += process.children(recursive=True)
    return found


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
