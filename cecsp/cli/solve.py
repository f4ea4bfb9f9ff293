"""``cecsp solve``: solve one instance, print the verdict, and write the files that were asked for.

Ctrl-C reports the best schedule and bound so far, if there are any.
"""

import argparse
import math
import sys
import time
from collections import deque
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, Final, NoReturn

import cecsp
from cecsp.cli import printing
from cecsp.cli.options import add_instance, read_instance
from cecsp.cli.outputs import PICTURES, prepare_output
from cecsp.cli.waiting import leave, wait_for
from cecsp.instances.formats import schedules
from cecsp.model.errors import SettingError, SolverError, Stop
from cecsp.model.instance import Instance
from cecsp.model.result import Result, Status
from cecsp.objectives import eases_problem, reads_penalties
from cecsp.objectives.remarks import (
    Remarks,
    lack_of_refutation,
    marked_if_partial,
    remarks_on,
    rules_out_full_schedule,
)
from cecsp.proofs.proving import Attempt, attempt_proof
from cecsp.settings import CHOICES, Settings, refusal_of

_SUFFIXES: Final = {"out": (".json", ".csv"), "plot": PICTURES, "proof": (".json",)}
"""The options that name an output file, each with the formats that it can write."""

_SETTINGS: Final = {
    "objective": (
        None,
        "what to minimise; capacity ignores the instance's own; shortfall allows a partial plan",
    ),
    "gap": ("SHARE", "with an objective, stop this close to the bound: 0.01 is 1%%"),
    "time_limit": ("SECONDS", "when to give up; --explain and --proof may each take as long again"),
    "test": (None, "what may refute a node; none needs --search paper"),
    "search": (None, "paper is the published rule, and milp the event MILP alone"),
    "solver": (None, "auto is Gurobi if it has a full licence, else HiGHS"),
    "epsilon": ("WIDTH", "no range of starts or ends this narrow is split"),
    "seed": ("N", "the same seed gives the same schedule"),
}
"""Each setting's placeholder and meaning in --help. Without a placeholder, its choices show."""

_STOPPED: Final = "stopped by Ctrl-C"
_SECONDS_AFTER_CTRL_C: Final = 1.0  # for steadying
_HINTS: Final = {
    Status.INFEASIBLE: "Add --explain to learn why.",
    Status.UNKNOWN: "A higher --time-limit, or another --seed, may decide it.",
    Status.ERROR: "Another --solver or --search may avoid the error.",
}
"""What to try next, after each verdict that has no schedule."""
_HINT_TO_EASE: Final = (
    "Add --explain to learn why, or --objective shortfall for the plan that misses least."
)
_HINT_AT_PENALTIES: Final = (
    "No task has penalties, and none may pass its deadline. To let a table's tasks end late, add "
    "--column penalty_after=HEADER --column penalty=HEADER, and a later --default deadline=VALUE."
)

_EXIT_VERDICT: Final = 0
_EXIT_FAILURE: Final = 1
_EXIT_BAD_INPUT: Final = 2
_EXIT_INTERRUPTED: Final = 130


def _parser() -> argparse.ArgumentParser:
    parser = printing.Parser(
        prog="cecsp solve",
        description="Find a schedule for one instance, or prove that it has none. The exit code "
        "is 0 for any verdict, 1 if the solver, HiGHS or Gurobi failed, and 2 for bad input.",
        epilog="example: cecsp solve jobs.csv --capacity 10 --plot jobs.png --explain",
    )
    add_instance(parser, "FILE")
    add = parser.add_argument
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--out", metavar="FILE", type=Path, help="save the result (.json) or the schedule (.csv)")
    add("--plot", metavar="FILE", type=Path, help="draw the schedule (.png, .pdf or .svg)")
    add("--proof", metavar="FILE", type=Path, help="if it is infeasible, save a proof (.json)")
    add(
        "--explain",
        action="store_true",
        help="if it is infeasible, find an overloaded interval, a set of tasks in conflict and "
        "the smallest capacity that would do",
    )
    group = parser.add_argument_group("settings of the search")
    for key, (metavar, meaning) in _SETTINGS.items():
        default = getattr(Settings(), key)
        group.add_argument(
            f"--{key.replace('_', '-')}",
            metavar=metavar,
            type=type(default),
            choices=CHOICES.get(key),
            default=default,
            help=f"{meaning} (default: {default})",
        )
    return parser


def main(argv: list[str]) -> int:
    """Solve, print the verdict, and write the files that were asked for."""
    arguments = _parser().parse_args(argv)
    settings = Settings(**{each.name: getattr(arguments, each.name) for each in fields(Settings)})
    instance = read_instance(arguments)
    _prepare_outputs(arguments)
    # Imported here so that --help and bad input need not wait for Numba.
    from cecsp.search.solving import solve_with

    latest: deque[Result] = deque(maxlen=1)
    interrupted = Event()

    def note_progress(result: Result) -> None:
        if interrupted.is_set():
            raise Stop
        latest.append(result)

    def standing() -> str:
        return (latest[-1].standing or latest[-1].status) if latest else ""

    # Without an objective there is no progress, and the search's end gives the first schedule.
    solve = partial(
        solve_with, instance, settings, on_progress=note_progress, on_searched=note_progress
    )
    began = time.perf_counter()
    try:
        result = wait_for(solve, "solving", settings.time_limit, standing)
    except KeyboardInterrupt:
        interrupted.set()
        if not latest:
            raise
        result = replace(latest[-1], seconds=time.perf_counter() - began, message=_STOPPED)
        _report_and_leave(instance, result, settings, arguments)
    return _report(instance, result, settings, arguments)


def _report_and_leave(
    instance: Instance, result: Result, settings: Settings, arguments: argparse.Namespace
) -> NoReturn:
    """Report the result so far, and end the process, in which the search may still be running."""
    from cecsp.kernels import interpreting
    from cecsp.search.finishing import steadied

    def steady() -> Result:
        with interpreting(math.inf):  # a first solve may be waiting for the compiler; this must not
            return steadied(instance, result, settings, _SECONDS_AFTER_CTRL_C)

    try:
        with suppress(KeyboardInterrupt):  # a second Ctrl-C takes the schedule as it is
            result = wait_for(steady, "steadying", standing=lambda: _STOPPED)
        code = _report(instance, marked_if_partial(instance, result), settings, arguments)
    except KeyboardInterrupt:
        code = _EXIT_INTERRUPTED
    except (OSError, SolverError) as error:
        print(f"cecsp solve: {printing.printable(str(error))}", file=sys.stderr)
        code = _EXIT_BAD_INPUT if isinstance(error, OSError) else _EXIT_FAILURE
    leave(code)


def _report(
    instance: Instance, result: Result, settings: Settings, arguments: argparse.Namespace
) -> int:
    """Print the verdict, follow it up as asked, write the files, and return the exit code."""
    data = result.to_dict()
    has_failed = result.status == Status.ERROR
    will_explain = arguments.explain and rules_out_full_schedule(result)
    remarks = remarks_on(instance, result.schedule, result.objective)
    if remarks:
        data["remarks"] = {name: remark.text for name, remark in remarks.tasks.items()}
    if arguments.explain:
        data["explanation"] = None
    try:
        if not arguments.json:
            with_hint = not (will_explain or arguments.proof or refusal_of(instance, settings))
            print(_describe(instance, result, remarks, with_hint), flush=True)
        if arguments.proof:
            attempt = _prove(instance, result, settings, arguments.proof)
            data["proof"] = {"outcome": attempt.outcome, "message": attempt.message}
            if attempt.outcome == "rejected":
                has_failed = True
            if not arguments.json:
                print(printing.printable(attempt.message or ""))
        if will_explain:
            explanation = _explain(instance, result, settings)
            data["explanation"] = explanation.to_dict()
            if not arguments.json:
                print("", printing.printable_lines(explanation), sep="\n")
        if arguments.json:
            print(schedules.dumps(data), end="")
    finally:  # also when a reader such as `head` has stopped listening
        if arguments.out:
            _save(instance, result, data, arguments.out)
        if arguments.plot:
            cecsp.plot(instance, result).savefig(arguments.plot)
    return _EXIT_FAILURE if has_failed else _EXIT_VERDICT


def _explain(instance: Instance, result: Result, settings: Settings) -> "cecsp.Explanation":
    from cecsp.explanation import explain_result

    return wait_for(
        lambda: explain_result(instance, result, settings), "explaining", settings.time_limit
    )


def _prove(instance: Instance, result: Result, settings: Settings, path: Path) -> Attempt:
    older = f" The older {path} is left as it was." if path.exists() else ""
    if not rules_out_full_schedule(result):
        return Attempt("none", message=f"There is no proof: {lack_of_refutation(result)}.{older}")
    attempt = wait_for(lambda: attempt_proof(instance, settings), "proving", settings.time_limit)
    if not attempt.text:
        message = f"The verdict stands, but has no proof: {attempt.message}.{older}"
        return replace(attempt, message=message)
    path.write_text(attempt.text, "utf-8")
    return replace(attempt, message=f"The proof in {path} has passed the exact check.")


def _prepare_outputs(arguments: argparse.Namespace) -> None:
    for option, suffixes in _SUFFIXES.items():
        if getattr(arguments, option):
            prepare_output(arguments, option, suffixes)
    if arguments.proof and arguments.out and arguments.proof.resolve() == arguments.out.resolve():
        raise SettingError("--proof and --out name the same file; give each its own")


def _save(instance: Instance, result: Result, data: dict[str, Any], path: Path) -> None:
    if path.suffix.lower() == ".csv":
        schedules.write_csv(result.schedule or {}, path, instance, result.objective)
    else:
        path.write_text(schedules.dumps(data), "utf-8")


def _describe(instance: Instance, result: Result, remarks: Remarks | None, with_hint: bool) -> str:
    verdict = printing.printable(str(result))
    if not result.schedule:
        return f"{verdict}\n{_hint(instance, result)}" if with_hint else verdict
    parts = [verdict]
    if running := {name: segments for name, segments in result.schedule.items() if segments}:
        parts.append(printing.schedule_table(instance, running))
    if remarks:  # last, where a long table does not push them off the screen
        parts.append(printing.remark_lines(remarks))
        if remarks.is_partial and rules_out_full_schedule(result):
            parts[-1] += "\nThe bound is above 0, which proves that no full plan exists."
        elif remarks.is_partial:
            parts[-1] += "\nA full plan may still exist. To find out, solve without --objective."
    return "\n\n".join(parts)


def _hint(instance: Instance, result: Result) -> str:
    if result.status != Status.INFEASIBLE or eases_problem(result.objective):
        return _HINTS[result.status]
    if reads_penalties(result.objective) and not any(task.penalties for task in instance.tasks):
        return _HINT_AT_PENALTIES
    return _HINT_TO_EASE
