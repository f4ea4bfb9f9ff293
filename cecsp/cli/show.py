"""``cecsp show``: print what was read from an instance's files, and how."""

import argparse
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from cecsp.cli import printing
from cecsp.cli.options import add_instance, reading_options
from cecsp.cli.outputs import PICTURES, prepare_output
from cecsp.exports import Account, Reading, Understanding, quote_some, shown
from cecsp.instances.files import understand
from cecsp.instances.formats import json_format
from cecsp.model.series import Series
from cecsp.parsing.text import ReadingWarning

_SUFFIXES: Final = {"out": (".json",), "plot": PICTURES}
_FIRST_ROWS: Final = 5


def _parser() -> argparse.ArgumentParser:
    parser = printing.Parser(
        prog="cecsp show",
        description="Print what was read from an instance's files, and how. Nothing is solved, "
        "and no capacity is needed.",
        epilog="example: cecsp show sessions.csv --prices prices.csv --plot sessions.png",
    )
    add_instance(parser, "FILE")
    add = parser.add_argument
    add("--out", metavar="FILE", type=Path, help="save the instance (.json)")
    add("--plot", metavar="FILE", type=Path, help="draw the instance (.png, .pdf or .svg)")
    return parser


def main(argv: list[str]) -> int:
    """Read the instance, write the files that were asked for, and print the account of it."""
    arguments = _parser().parse_args(argv)
    read, notices = _read(arguments)
    for option, suffixes in _SUFFIXES.items():
        if getattr(arguments, option):
            prepare_output(arguments, option, suffixes)
    if arguments.out:
        text = json_format.dumps(read.instance, read.has_capacity)
        arguments.out.write_text(text, "utf-8", newline="\n")
    if arguments.plot:
        from cecsp.analysis.instance_plot import plot_instance  # matplotlib is slow to import

        plot_instance(read.instance, read.has_capacity, *read.units).savefig(arguments.plot)
    # Printing comes last, since a closed pipe ends the command.
    parts = [_overview(read), _tasks(read), *_series(read), _notices(notices)]
    print("\n\n".join(printing.printable_lines("\n".join(lines)) for lines in parts))
    return 0


def _read(arguments: argparse.Namespace) -> tuple[Understanding, list[str]]:
    reading = Reading(**reading_options(arguments))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReadingWarning)
        read = understand(arguments.instance, reading, needs_capacity=False)
    return read, [*dict.fromkeys(str(each.message) for each in caught)]


def _overview(read: Understanding) -> list[str]:
    instance, power = read.instance, read.units.power
    count = "1 task" if len(instance.tasks) == 1 else f"{len(instance.tasks)} tasks"
    capacity = f"capacity {_amount(instance.capacity, power)}"
    start, end = shown(instance, instance.start), shown(instance, instance.end)
    zone = f", in {instance.timezone}" if instance.timezone else ""
    return [
        f"{instance.name}: {count}, {capacity if read.has_capacity else 'no capacity'}",
        f"from {start} to {end}{zone} ({_amount(instance.horizon, read.units.time)})",
    ]


def _tasks(read: Understanding) -> list[str]:
    instance, (power, time) = read.instance, read.units
    tasks, first = instance.tasks, instance.tasks[:_FIRST_ROWS]
    has_curves = any(task.efficiency for task in tasks)
    energy = f"{power}h" if power and time == "h" and not has_curves else ""
    rows = []
    for task in first:
        window = [shown(instance, task.release), shown(instance, task.deadline)]
        amounts = map(_amount, (task.energy, task.min_usage, task.max_usage))
        rows.append([task.name, *window, *amounts])
    total = _amount(sum(task.energy for task in tasks), energy)
    body = [
        _table(
            ["task", "release", "deadline", "energy", "min_usage", "max_usage"], rows, len(tasks)
        ),
        f"energy: {total} in all, and {_range([task.energy for task in tasks], energy)} a task",
        f"windows: {_range([task.deadline - task.release for task in tasks], time)}",
        f"min_usage: {_range([task.min_usage for task in tasks], power)}",
        f"max_usage: {_range([task.max_usage for task in tasks], power)}",
    ]
    if any(task.weight != 1 for task in tasks):
        body.append(f"weights: {_range([task.weight for task in tasks], '')}")
    if has_curves:
        body.append(f"tasks with an efficiency: {sum(bool(task.efficiency) for task in tasks)}")
    if dented := sum(not task.is_concave for task in tasks):
        body.append(f"tasks whose efficiency is not concave: {dented}")
    if pausing := sum(task.may_pause for task in tasks):
        body.append(f"tasks that may pause: {pausing}")
    if steps := [step for task in tasks for step in task.penalties or ()]:
        times, fines = zip(*steps, strict=True)
        body += [
            f"tasks with penalties: {sum(bool(task.penalties) for task in tasks)}",
            f"penalties: {_range(fines, '')} a step, and {_amount(sum(fines))} in all, "
            f"due from {shown(instance, min(times))} to {shown(instance, max(times))}",
        ]
    account = next((each for each in read.accounts if each.role == "tasks"), None)
    return _section("tasks", account, body)


def _series(read: Understanding) -> list[list[str]]:
    accounts = {each.role: each for each in read.accounts}
    steps = {
        "base_load": read.instance.base,
        "generation": Series(),
        "prices": Series(read.instance.prices or ()),
    }
    steps |= {role: accounts[role].steps for role in steps if role in accounts}
    sections = [
        _section(role, accounts.get(role), _steps(read, each, role == "prices"))
        for role, each in steps.items()
        if each
    ]
    if "generation" in accounts:
        sections.append(
            _section("base_load less generation", None, _steps(read, read.instance.base, False))
        )
    return sections


def _steps(read: Understanding, steps: Series, is_price: bool) -> list[str]:
    instance, (power, time) = read.instance, read.units
    energy = f"{power}h" if power and time == "h" else ""
    unit = power
    if is_price:
        unit = f"per {energy}" if energy else ""
    rows = [[shown(instance, start), _amount(value)] for start, value in steps[:_FIRST_ROWS]]
    body = [_table(["from", unit or "value"], rows, len(steps))]
    if values := [value for _, _, value in steps.between(instance.start, instance.end)]:
        total = steps.integral(instance.start, instance.end)
        summary = f"{_amount(total, energy)} in all"
        if is_price:
            summary = f"{_amount(total / instance.horizon)} on average"
        body.append(f"while the tasks may run: {_range(values, unit)}, and {summary}")
    return body


def _section(role: str, account: Account | None, body: Sequence[str]) -> list[str]:
    """Return a heading, where each field was read if that was a table, and the body."""
    if account is None:
        return [role, *map(_indented, body)]
    lines = [f"rows: {account.rows}" + (f", which cover {account.span}" if account.span else "")]
    for field, source, unit in account.sources:
        lines.append(f"{field}: {source}" + (f" ({unit})" if unit else ""))
    if account.unused:
        lines.append(f"columns not used: {', '.join(map(repr, account.unused))}")
    if account.titles:
        lines.append(f"lines around the table: {quote_some(account.titles)}")
    return [f"{role}, from {account.place}", *map(_indented, [*lines, "", *body])]


def _notices(notices: Sequence[str]) -> list[str]:
    if not notices:
        return ["Nothing was skipped, converted or assumed."]
    return ["skipped, converted or assumed", *map(_indented, notices)]


def _table(header: list[str], rows: list[list[str]], count: int) -> str:
    rest = f"\nand {count - len(rows)} more" if count > len(rows) else ""
    rows = [[*map(printing.printable, row)] for row in rows]
    return f"{printing.aligned([header, *rows])}{rest}\n"


def _range(values: Sequence[float], unit: str) -> str:
    least, most = _amount(min(values)), _amount(max(values))
    span = least if least == most else f"{least} to {most}"
    return f"{span} {unit}".strip()


def _amount(value: float, unit: str = "") -> str:
    digits = ".0f" if 1e6 <= abs(value) < 1e15 else ".6g"
    return f"{value:z{digits}} {unit}".strip()


def _indented(text: str) -> str:
    return textwrap.indent(text, "  ")
