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
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import PartialObjective
from cecsp.parsing import json_text
from cecsp.parsing.text import read_text
from cecsp.plugins.plugin import filled
from cecsp.plugins.progress import Progress, latest_answer
from cecsp.plugins.returns import Misconduct, from_parts

_LOOK_INTERVAL: Final = 0.01
_WAIT_PER_READING: Final = 20
"""After reading a result we wait this many times as long, so that we take little of the cores."""

_MUTE: Final = "it was stopped at the time limit, with no readable schedule written"

_SECONDS_TO_EXIT: Final = 0.5
"""What a program gets to end by itself: after its work is done, and again after SIGTERM."""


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
        file = _ResultFile(answer, instance, progress)
        stopped_at = _watch(program, file, progress)
        seconds = progress.seconds
        if stopped_at is not None:
            _stop(program)
            file.hand_over_news()  # it may be in time, or else wrong
        elif program.returncode != 0:
            raise Misconduct(f"the program failed ({cause_of_death(program.returncode)})")
        if given.is_file() and given.read_bytes() != text:
            raise Misconduct("the program changed its instance")
        if stopped_at is None:
            return replace(file.read(), seconds=seconds)
        message = None if progress.has_sent else _MUTE
        return Result(instance.name, Status.UNKNOWN, stopped_at, message=message)


class _ResultFile:
    """The file that a program may write again and again."""

    def __init__(self, path: Path, instance: Instance, progress: Progress) -> None:
        self._path, self._instance, self._progress = path, instance, progress
        self._text: str | None = None
        self._last_look = 0.0

    def read(self) -> Result:
        """Return the last word of a program that has ended, or raise `Misconduct`."""
        if not self._path.is_file():
            raise Misconduct("the program wrote no result")
        try:
            data = json_text.decode(read_text(self._path, None))
            return _read(data, self._instance, self._progress.settings.objective)
        except InstanceError as error:
            raise Misconduct(f"the program's result cannot be read: {error}") from None

    def hand_over_news(self) -> bool:
        """Hand over a new schedule or bound. Tell whether that settles the solve."""
        progress, last_look = self._progress, self._last_look
        self._last_look = progress.seconds
        try:
            text = read_text(self._path, None)
            age = time.time() - self._path.stat().st_mtime
            written_at = max(progress.seconds - max(age, 0.0), last_look)
            if text == self._text:
                return False
            self._text, data = text, json_text.decode(text)
        except (InstanceError, OSError):  # it is missing, or half written
            return False
        if not isinstance(data, dict):
            return False
        try:
            result = _read(data, self._instance, progress.settings.objective)
        except (InstanceError, Misconduct) as error:
            if not data.get("schedule"):
                return False
            message = f"the program's result cannot be read: {error}"
            result = Result(self._instance.name, Status.ERROR, message=message)
        else:
            # A bare status may be a placeholder, which counts only if the program ends with it.
            if result.schedule is None and (result.bound is None or progress.settles(result)):
                return False
        progress.hand_over(result, written_at)
        return progress.settles(result)


def _watch(program: subprocess.Popen[bytes], file: _ResultFile, progress: Progress) -> float | None:
    """Return None once the program ends by itself, or else the seconds at which it was done."""
    limit, wait = progress.settings.time_limit, _LOOK_INTERVAL
    while progress.seconds < latest_answer(limit):
        # One look falls on the limit, before a late schedule can replace one that came in time.
        next_stop = limit if progress.seconds < limit else latest_answer(limit)
        if _ends_within(program, min(wait, next_stop - progress.seconds)):
            return None
        began = progress.seconds
        if file.hand_over_news():
            return None if _ends_within(program, _SECONDS_TO_EXIT) else began
        wait = max(_LOOK_INTERVAL, _WAIT_PER_READING * (progress.seconds - began))
    return progress.seconds


def _ends_within(program: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        program.wait(max(seconds, 0.0))
    return program.returncode is not None


def _stop(program: subprocess.Popen[bytes]) -> None:
    """End the program and its children: first by SIGTERM, and then by SIGKILL."""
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
