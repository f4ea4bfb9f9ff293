"""``cecsp check``: is anyone's schedule valid?"""

import argparse
from collections import Counter
from pathlib import Path

from cecsp.cli import printing
from cecsp.cli.options import add_instance, read_instance
from cecsp.instances.schedules import read_entries
from cecsp.model.objectives import OBJECTIVES, at_capacity, value_of
from cecsp.model.schedule import check


def _parser() -> argparse.ArgumentParser:
    parser = printing.Parser(
        prog="cecsp check",
        description="Check a schedule against an instance. Print each violation and exit with 1, "
        "or print 'valid'.",
        epilog="example: cecsp check foundry.json schedule.csv",
    )
    add_instance(parser, "INSTANCE")
    parser.add_argument(
        "result",
        metavar="RESULT",
        type=Path,
        help="a JSON result, which needs only its schedule, or a table of task, start, end, usage",
    )
    parser.add_argument(
        "--objective",
        choices=OBJECTIVES,
        default="none",
        help="print the schedule's value too; capacity ignores the instance's own",
    )
    return parser


@printing.printable_messages()
def main(argv: list[str]) -> int:
    """Print the violations, and return 1 if there are any."""
    arguments = _parser().parse_args(argv)
    instance = read_instance(arguments)
    entries = read_entries(arguments.result, instance, arguments.encoding)
    counts = Counter(name for name, _ in entries)
    faults = [f"task {name!r} is listed {n} times" for name, n in counts.items() if n > 1]
    schedule, objective, limited = dict(entries), arguments.objective, instance
    if objective == "capacity" and 0 < abs(peak := value_of(instance, schedule, objective)) < 1e50:
        limited = at_capacity(instance, peak)
    faults += check(limited, schedule) if entries else ["the result holds no schedule"]
    lines = [*faults, *printing.hours_note(instance)] if faults and entries else faults
    print("\n".join(map(printing.printable, lines)) or "valid")
    if objective != "none" and not faults:
        print(f"{objective} {value_of(instance, schedule, objective):.12g}")
    return 1 if faults else 0
