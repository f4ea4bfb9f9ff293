"""The Utrecht format: a folder with ``constants.csv`` and ``jobs.csv``, which has no header."""

from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile, islice
from pathlib import Path
from typing import Final

from cecsp.instances.parsing import fields
from cecsp.instances.parsing.numbers import NumberReader, is_number
from cecsp.instances.parsing.sheet import MAX_TITLE_ROWS, SEPARATORS, Row, split
from cecsp.instances.parsing.text import located, notice, read_text
from cecsp.model.errors import InstanceError
from cecsp.model.instance import MAX_TASKS, Instance, Task

_CONSTANTS: Final = "constants.csv"
_JOBS: Final = "jobs.csv"
FILES: Final = (_CONSTANTS, _JOBS)

_COLUMNS: Final = ("energy", "min_usage", "max_usage", "release", "deadline")
_WIDTH: Final = 7  # a weight follows, and a constant of their objective


def is_instance(folder: Path) -> bool:
    """Tell whether the folder is one instance. A ``jobs.csv`` alone may be anyone's table."""
    return (folder / _CONSTANTS).is_file()


def read(
    folder: Path,
    name: str,
    capacity: float | None,
    encoding: str | None,
    default_capacity: float | None = None,
) -> Instance:
    """Build an instance from the folder's two files."""
    with located(_CONSTANTS):
        constants = _rows(read_text(folder / _CONSTANTS, encoding))
    with located(_JOBS):
        jobs = _rows(read_text(folder / _JOBS, encoding))
        jobs = list(dropwhile(_is_title, jobs))
    numbers = NumberReader(cell for _, cells in constants + jobs for cell in cells)
    with located(_CONSTANTS):
        capacity = _capacity(constants, numbers, default_capacity) if capacity is None else capacity
    with located(_JOBS):
        tasks = [_task(str(position), row, numbers) for position, row in enumerate(jobs)]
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
