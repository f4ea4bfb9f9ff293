"""The Utrecht formats: a folder with ``constants.csv``, and the tasks in files without a header.

They stand in ``jobs.csv``, or with penalties in three files that each have a row for each task.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile, islice
from pathlib import Path
from typing import Final

from cecsp.model.errors import InstanceError
from cecsp.model.instance import MAX_TASKS, Instance, Task
from cecsp.parsing import fields
from cecsp.parsing.numbers import NumberReader, is_number
from cecsp.parsing.sheet import MAX_TITLE_ROWS, SEPARATORS, Row, split
from cecsp.parsing.text import located, notice, read_text

_CONSTANTS: Final = "constants.csv"
_JOBS: Final = "jobs.csv"
_PROPERTIES: Final = "properties.csv"
_JUMP_POINTS: Final = "jumppoints.csv"
_WEIGHTS: Final = "weights.csv"
_STEP_FILES: Final = (_PROPERTIES, _JUMP_POINTS, _WEIGHTS)

_COLUMNS: Final = ("energy", "min_usage", "max_usage", "release", "deadline")
_WIDTH: Final = 7  # a weight follows, and a constant of their objective


def is_instance(folder: Path) -> bool:
    """Tell whether the folder is one instance. A ``jobs.csv`` alone may be anyone's table."""
    return os.path.isfile(folder / _CONSTANTS)  # noqa: PTH113 - Path raises on a long name


def files_of(folder: Path) -> tuple[str, ...]:
    """Return the names of the files that this kind of folder needs."""
    has_steps = any((folder / name).exists() for name in _STEP_FILES)
    is_second_kind = has_steps and not (folder / _JOBS).exists()
    return (_CONSTANTS, *_STEP_FILES) if is_second_kind else (_CONSTANTS, _JOBS)


def read(
    folder: Path,
    name: str,
    capacity: float | None,
    encoding: str | None,
    default_capacity: float | None = None,
) -> Instance:
    """Build an instance from the folder's files."""
    files = {}
    for file in files_of(folder):
        with located(file):
            rows = _rows(read_text(folder / file, encoding))
            files[file] = rows if file == _CONSTANTS else list(dropwhile(_is_title, rows))
    numbers = NumberReader(cell for rows in files.values() for _, cells in rows for cell in cells)
    if capacity is None:
        with located(_CONSTANTS):
            capacity = _capacity(files[_CONSTANTS], numbers, default_capacity)
    if _JOBS not in files:
        return Instance(capacity, _tasks_with_steps(files, numbers), name)
    with located(_JOBS):
        tasks = [_task(str(position), row, numbers) for position, row in enumerate(files[_JOBS])]
    return Instance(capacity, tasks, name)


def _rows(text: str) -> list[Row]:
    last_line = text.rstrip("\n " + SEPARATORS).rpartition("\n")[2]
    separator = next((each for each in ";\t|," if each in last_line), ";")
    rows = list(islice(split(text, separator), MAX_TASKS + MAX_TITLE_ROWS + 1))
    if len(rows) > MAX_TASKS + MAX_TITLE_ROWS:
        raise InstanceError(f"there are more rows than the limit of {MAX_TASKS}")
    return rows


def _is_title(row: Row) -> bool:
    place, cells = row
    if fields.count_known(cells, fields.TASK) > 2:  # it may give another order than ours
        raise InstanceError(f"{place}: a Utrecht file has no header; remove it")
    return not any(map(is_number, cells))


def _capacity(rows: list[Row], numbers: NumberReader, default: float | None) -> float:
    found = [
        (place, cells) for place, cells in rows if fields.plain(cells[0]) == "resourceavailability"
    ]
    if not found and default is not None:
        return default
    filled_cells = [cell for _, cells in found for cell in cells if cell]
    if len(found) != 1 or len(filled_cells) != 2:
        raise InstanceError("give the capacity in exactly one row, as resource_availability;B")
    place, cells = found[0]
    with located(place):
        return numbers.read(cells[1], "resource_availability")


def _task(name: str, row: Row, numbers: NumberReader) -> Task:
    place, cells = row
    with located(place):
        if len(cells) < _WIDTH or any(cells[_WIDTH:]):
            raise InstanceError(
                f"there are {len(cells)} cells; give {_WIDTH}: W;bmin;bmax;r;d;weight;constant"
            )
        given = {f: numbers.read(cell, f) for f, cell in zip(_COLUMNS, cells, strict=False)}
        task = Task(name, **given, efficiency=None, may_pause=False, penalties=None)
        with suppress(InstanceError):  # only one objective needs it
            return replace(task, weight=numbers.read(cells[len(_COLUMNS)], "weight"))
        notice("the weight is not a number of at least 0, and was read as 1")
        return task


def _tasks_with_steps(files: Mapping[str, Sequence[Row]], numbers: NumberReader) -> list[Task]:
    if len({len(files[file]) for file in _STEP_FILES}) > 1:
        counts = ", ".join(f"{len(files[file])} in {file}" for file in _STEP_FILES)
        raise InstanceError(f"the rows number {counts}; give each file a row for each task")
    tasks = []
    for position, rows in enumerate(zip(*(files[file] for file in _STEP_FILES), strict=True)):
        properties, jump_points, weights = rows
        with located(_PROPERTIES):
            energy, low, high = _numbers(properties, _COLUMNS[:3], numbers)
        steps = max(len(_filled(jump_points)) - 2, 0)
        with located(_JUMP_POINTS):
            meanings = ["release", *["time"] * steps, "deadline"]
            release, *times, deadline = _numbers(jump_points, meanings, numbers)
        with located(_WEIGHTS):
            _, *amounts = _numbers(weights, ["constant", *["amount"] * steps], numbers)
        penalties = list(zip(times, amounts, strict=True))
        tasks.append(Task(str(position), release, deadline, energy, low, high, penalties=penalties))
    return tasks


def _filled(row: Row) -> list[str]:
    """Return the cells without the empty ones at the end, with which a spreadsheet pads a row."""
    _, cells = row
    return list(dropwhile(fields.is_blank, reversed(cells)))[::-1]


def _numbers(row: Row, meanings: Sequence[str], numbers: NumberReader) -> list[float]:
    (place, _), cells = row, _filled(row)
    with located(place):
        if len(cells) != len(meanings):
            raise InstanceError(
                f"there are {len(cells)} cells; give {len(meanings)}: {';'.join(meanings)}"
            )
        return list(map(numbers.read, cells, meanings))
