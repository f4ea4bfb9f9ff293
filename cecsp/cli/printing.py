"""What the commands print: a schedule's table, and text that is safe for a terminal."""

import argparse
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Final, NoReturn

from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule, Segment
from cecsp.model.tolerances import REACH
from cecsp.objectives.remarks import Remarks

MAX_SEGMENTS: Final = 60
"""With more, about a screenful, the table has one line a task."""


def printable(text: str) -> str:
    """Spell out control characters, with which a name could rewrite the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def printable_lines(text: object) -> str:
    """Do as `printable`, but keep the ends of lines."""
    return "\n".join(map(printable, str(text).split("\n")))


class Parser(argparse.ArgumentParser):
    """A parser that is safe when a shell's wildcard hands it the names of others' files."""

    def error(self, message: str) -> NoReturn:
        """Print the usage and the message, and exit."""
        super().error(printable(message))


@contextmanager
def printable_messages() -> Iterator[None]:
    """Spell out control characters in errors and warnings, which quote paths and headers."""
    original = warnings.formatwarning
    warnings.formatwarning = lambda *given, **named: printable_lines(original(*given, **named))
    try:
        yield
    except InstanceError as error:
        error.args = (printable_lines(error),)
        raise
    except OSError as error:
        if error.filename:
            error.filename = printable(str(error.filename))
        raise
    finally:
        warnings.formatwarning = original


def hours_note(instance: Instance) -> list[str]:
    """Return a line that ties the times in a message to the calendar, if they have dates."""
    return [f"Times are hours after {instance.date(0).isoformat()}."] if instance.origin else []


def schedule_table(instance: Instance, schedule: Schedule) -> str:
    """Return a line for each segment, or for each task if they are many, in order of start."""
    entries = sorted(schedule.items(), key=lambda entry: entry[1][0].start)
    decimals = _decimals(min(task.max_usage for task in instance.tasks), digits=4)
    count = sum(map(len, schedule.values()))
    summarised = count > max(MAX_SEGMENTS, len(schedule))
    pausers = {task.name for task in instance.tasks if task.may_pause}

    def shown(name: str, usage: float) -> str:
        return "pause" if name in pausers and usage == 0 else f"{usage:z.{decimals}f}"

    def summary(name: str, segments: Sequence[Segment]) -> list[str]:
        usages = [usage for _, _, usage in segments if usage or name not in pausers]
        pauses = [str(len(segments) - len(usages))] if pausers else []
        return [shown(name, min(usages)), shown(name, max(usages)), *pauses]

    if summarised:
        header = ["task", "start", "end", "least", "most", *(["pauses"] if pausers else [])]
        lines = [(name, own[0].start, own[-1].end, summary(name, own)) for name, own in entries]
    else:
        header = ["task", "start", "end", "usage"]
        lines = [
            ("" if index else name, start, end, [shown(name, usage)])
            for name, segments in entries
            for index, (start, end, usage) in enumerate(segments)
        ]
    time = _time_format(instance, [(start, end) for _, start, end, _ in lines])
    rows = [[printable(name), time(start), time(end), *rest] for name, start, end, rest in lines]
    table = aligned([header, *rows])
    if not summarised:
        return table
    return (
        f"{table}\n\nThis is each task's range of usage. --out FILE.csv saves all {count} segments."
    )


def remark_lines(remarks: Remarks) -> str:
    """Return a line for each task that gives something up, and then the summary."""
    width = max((len(printable(name)) for name in remarks.tasks), default=0)
    lines = [f"{printable(name):{width}}  {each.text}" for name, each in remarks.tasks.items()]
    return "\n".join([*lines, remarks.summary])


def _time_format(instance: Instance, spans: list[tuple[float, float]]) -> Callable[[float], str]:
    """Return a format that is fine enough for the shortest of these spans."""
    shortest = min(end - start for start, end in spans)
    if not instance.origin:
        time_scale = min(instance.horizon, REACH * max(end - start for start, end in spans))
        decimals = max(_decimals(time_scale, digits=5), _decimals(shortest, digits=1))
        return lambda time: f"{time:z.{decimals}f}"
    lasts_a_minute = shortest >= 1 / 60
    unit, step = ("minutes", 60) if lasts_a_minute else ("seconds", 1)
    dates = {time: _later(instance.date(time), step / 2) for span in spans for time in span}
    # Only when the clocks change does a reader need the offset to tell how long a span is.
    if len({date.utcoffset() for date in dates.values()}) == 1:
        return lambda time: dates[time].replace(tzinfo=None).isoformat(" ", unit)
    return lambda time: dates[time].isoformat(" ", unit)


def _later(date: datetime, seconds: float) -> datetime:
    """Add true seconds: half a step makes `isoformat`, which cuts off, round."""
    step = timedelta(seconds=seconds)
    return (date.astimezone(UTC) + step).astimezone(date.tzinfo) if date.tzinfo else date + step


def aligned(rows: list[list[str]]) -> str:
    """Return a table of labels, and of numbers that end below each other."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([label.ljust(widths[0]), *map(str.rjust, numbers, widths[1:])])
        for label, *numbers in rows
    )


def _decimals(value: float, digits: int) -> int:
    """Return how many decimals show this many significant digits of the value."""
    return max(0, digits - 1 - math.floor(math.log10(value)))
