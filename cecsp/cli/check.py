"""``cecsp check``: is anyone's schedule, or proof, valid?"""

import argparse
import re
from collections import Counter
from pathlib import Path
from typing import Final

from cecsp.cli import printing
from cecsp.cli.options import add_instance, read_instance
from cecsp.instances.formats.schedules import read_entries
from cecsp.model.schedule import check
from cecsp.objectives import NAMES, OBJECTIVES
from cecsp.objectives.remarks import remarks_on
from cecsp.proofs.proving import check_proof

_PEEK_BYTES: Final = 4096  # read at each end of a file, to tell a proof from a schedule


def _parser() -> argparse.ArgumentParser:
    parser = printing.Parser(
        prog="cecsp check",
        description="Check a schedule, or a proof that there is none, against an instance. Print "
        "each fault and exit with 1, or print 'valid'.",
        epilog="example: cecsp check foundry.json schedule.csv",
    )
    add_instance(parser, "INSTANCE")
    parser.add_argument(
        "result",
        metavar="RESULT",
        type=Path,
        help="a JSON result, which needs only its schedule; a table of task, start, end, usage; "
        "or a proof",
    )
    parser.add_argument(
        "--objective",
        choices=NAMES,
        default="none",
        help="print the schedule's value too; capacity ignores the instance's own, and shortfall "
        "lets tasks miss energy",
    )
    return parser


def main(argv: list[str]) -> int:
    """Print the violations, and return 1 if there are any."""
    arguments = _parser().parse_args(argv)
    instance = read_instance(arguments)
    if _is_proof(arguments.result):
        faults = check_proof(instance, arguments.result)
        verdict = f"invalid: {faults[0]}" if faults else "valid: the instance has no schedule"
        print(printing.printable(verdict))
        return 1 if faults else 0
    entries = read_entries(arguments.result, instance, arguments.encoding)
    if not entries:
        print("the result holds no schedule")
        return 1
    counts = Counter(name for name, _ in entries)
    faults = [f"task {name!r} is listed {n} times" for name, n in counts.items() if n > 1]
    schedule = dict(entries)
    objective = OBJECTIVES.get(arguments.objective)
    faults += objective.violations(instance, schedule) if objective else check(instance, schedule)
    if faults:
        for line in (*faults, *printing.hours_note(instance)):
            print(printing.printable(line))
        return 1
    print("valid")
    if objective:
        print(f"{arguments.objective} {objective.value(instance, schedule):.12g}")
    if remarks := remarks_on(instance, schedule, arguments.objective):
        print(printing.remark_lines(remarks))
    return 0


def _is_proof(path: Path) -> bool:
    """Look at both ends only, since a proof may be huge or cut short."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_PEEK_BYTES)
        file.seek(max(path.stat().st_size - _PEEK_BYTES, 0))
        text = (head + file.read()).replace(b"\0", b"")  # UTF-16 too
    return bool(re.search(rb'"kind"\s*:\s*"proof"|"tree"\s*:\s*\[', text))
