"""The LAAS text format: ``n B``, then for each task ``r d W bmin bmax P a1 c1 x1 ... aP cP``.

Piece ``p`` is ``f(b) = ap * b + cp`` up to the usage ``xp``. The last one runs to ``bmax``.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Final

from cecsp.model import tolerances
from cecsp.model.efficiency import Point
from cecsp.model.errors import InstanceError
from cecsp.model.instance import MAX_PIECES, MAX_TASKS, NUMBER_FIELDS, Instance, Task, as_number
from cecsp.parsing.numbers import NumberReader, is_number
from cecsp.parsing.sheet import MAX_TITLE_ROWS
from cecsp.parsing.text import located

_SAMPLE: Final = 100_000  # this many numbers are enough to show the decimal mark
# Only so many characters are read to find the first line, and to tell the format.
_TITLE_LENGTH: Final = 100_000
_GLANCE_LENGTH: Final = 10_000

Piece = tuple[float, float, float]
"""A slope, an intercept, and the usage at which the piece ends."""


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(re.finditer(r"(?m)^.*$", text), 1):
        content, _, _ = line.group().partition("#")
        if words := content.split():
            yield number, words


def _first_line(text: str) -> int | None:
    """Return the number of the first line of numbers. Any above it are a title."""
    for number, words in islice(_lines(text[:_TITLE_LENGTH]), MAX_TITLE_ROWS + 1):
        if all(map(is_number, words[:2])):
            return number
    return None


def resembles(text: str) -> bool:
    """Tell whether the text is meant to be in this format: most of its words are numbers."""
    words = [word for _, line in _lines(text[:_GLANCE_LENGTH]) for word in line]
    return len(words) > 1 and 2 * sum(map(is_number, words)) > len(words)


class _Numbers:
    """The file's numbers, one after another. Line breaks mean nothing, as in the authors' code."""

    def __init__(self, text: str, first_line: int) -> None:
        def words() -> Iterator[tuple[int, str]]:
            return ((n, word) for n, line in _lines(text) if n >= first_line for word in line)

        self.words = words()
        self.line = first_line
        self._reader = NumberReader(word for _, word in islice(words(), _SAMPLE))

    def take(self, field: str) -> float:
        self.line, word = next(self.words, (self.line, ""))
        if not word:
            raise InstanceError(
                f"the file ends before {field}: it is truncated, or a count is too high"
            )
        return as_number(self._reader.read(word, field), field)

    def count(self, field: str, limit: int) -> int:
        value = self.take(field)
        if not (value.is_integer() and 1 <= value <= limit):
            raise InstanceError(
                f"{field} is {value:g}; give an integer from 1 to the limit {limit}"
            )
        return int(value)


def parse(text: str, name: str, capacity: float | None) -> Instance:
    """Build an instance from LAAS text."""
    first_line = _first_line(text)
    if first_line is None:
        raise InstanceError(
            "this is neither JSON, nor a table with a header, nor LAAS text, "
            "which begins with the number of tasks and the capacity"
        )
    numbers = _Numbers(text, first_line)
    try:
        size = numbers.count("the number of tasks", MAX_TASKS)
        own_capacity = numbers.take("capacity")
        tasks = [_task(str(position + 1), numbers) for position in range(size)]
    except InstanceError as error:
        raise InstanceError(f"line {numbers.line}: {error}") from None
    if extra := next(numbers.words, None):
        line, _ = extra
        raise InstanceError(
            f"line {line}: there is more after task {size}; correct the number of tasks"
        )
    return Instance(own_capacity if capacity is None else capacity, tasks, name)


def _task(name: str, numbers: _Numbers) -> Task:
    with located(f"task {name!r}"):
        release, deadline, energy, low, high = (numbers.take(field) for field in NUMBER_FIELDS)
        count = numbers.count("the number of pieces", MAX_PIECES)
        pieces = [
            (
                numbers.take(f"the slope of piece {piece}"),
                numbers.take(f"the intercept of piece {piece}"),
                numbers.take(f"the end of piece {piece}") if piece < count else float("inf"),
            )
            for piece in range(1, count + 1)
        ]
        points = _points(pieces, low, high)
    return Task(name, release, deadline, energy, low, high, points)


def _points(pieces: list[Piece], low: float, high: float) -> list[Point]:
    """Return the breakpoints of the pieces on ``[low, high]``."""
    ends = [end for _, _, end in pieces]
    if ends != sorted(ends):
        raise InstanceError("the ends of the pieces do not rise; sort the pieces by usage")
    points: list[Point] = []
    noise = tolerances.CONCAVITY * max(abs(a * min(end, high) + c) for a, c, end in pieces)
    for slope, intercept, end in pieces:
        if end < low:
            continue
        usage = points[-1][0] if points else low
        rate = slope * usage + intercept
        if not points:
            points.append((usage, rate))
        elif abs(rate - points[-1][1]) > noise:
            raise InstanceError(
                f"efficiency is discontinuous: it jumps from {points[-1][1]:g} to {rate:g} "
                f"at usage {usage:g}; make the pieces meet"
            )
        if (stop := min(end, high)) > usage:
            points.append((stop, slope * stop + intercept))
        if end >= high:
            break
    return points
