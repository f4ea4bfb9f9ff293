"""``cecsp export``: write an instance as a MILP, for any solver."""

import argparse
import math
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

import highspy
import numpy as np

from cecsp.cli import printing
from cecsp.cli.options import add_instance, read_instance
from cecsp.cli.outputs import prepare_output
from cecsp.lp.highs import as_highs
from cecsp.model.errors import SettingError, SolverError
from cecsp.model.instance import Instance
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import LinearObjective
from cecsp.rivals.milp import Milp
from cecsp.rivals.on_off import OnOffModel
from cecsp.rivals.refusals import STATED_OBJECTIVES, NoModel, require_no_general
from cecsp.rivals.time_indexed import TimeIndexedModel, default_step

_MODELS: Final = ("event", "on-off", "time-indexed")
_SUFFIXES: Final = (".mps", ".lp")

# HiGHS ends an .lp file with the sections bin, gen and semi, also where they list no column.
_EMPTY_SECTIONS: Final = re.compile(r"^(?:(?:bin|gen|semi)\n)+(?=end$)|^bin\n(?=gen$)", re.M)
# The label of a row or of the objective, with no term after it.
_EMPTY_SUM: Final = re.compile(r"^( \w+:) *(?=[<>=]|\nst$)", re.M)


def _parser() -> argparse.ArgumentParser:
    parser = printing.Parser(
        prog="cecsp export",
        description="Write one instance as a MILP, for any solver.",
        epilog="example: cecsp export jobs.csv --capacity 10 --model on-off --out jobs.mps",
    )
    add_instance(parser, "FILE")
    add = parser.add_argument
    add(
        "--model",
        required=True,
        choices=_MODELS,
        help="event and on-off are exact; time-indexed holds only the schedules on its grid",
    )
    add("--out", required=True, metavar="MODEL", type=Path, help="the file to write (.mps or .lp)")
    add(
        "--objective",
        choices=STATED_OBJECTIVES,
        default="none",
        help="what to minimise (default: none)",
    )
    add(
        "--step",
        metavar="TIME",
        type=float,
        help="the grid of time-indexed (default: about a quarter of a task's shortest duration)",
    )
    return parser


def main(argv: list[str]) -> int:
    """Build the model, write it, and print its size."""
    arguments = _parser().parse_args(argv)
    if arguments.step is not None and arguments.model != "time-indexed":
        raise SettingError("--step is only for --model time-indexed; remove it")
    instance = read_instance(arguments)
    prepare_output(arguments, "out", _SUFFIXES)
    title = f"the {arguments.model} model"
    try:
        if arguments.model == "event":
            highs = _event_model(instance, arguments.objective)
        elif arguments.model == "on-off":
            highs = OnOffModel(instance, arguments.objective).milp.for_export()
        else:
            step = default_step(instance) if arguments.step is None else arguments.step
            highs = TimeIndexedModel(instance, arguments.objective, step).milp.for_export()
            title += f" with a step of {step:g}"
    except NoModel as error:
        raise SettingError(f"--model {arguments.model}: {error}") from None
    _write(highs, arguments.out)
    size = f"{highs.getNumCol()} columns and {highs.getNumRow()} rows"
    print(printing.printable(f"Wrote {title} to {arguments.out}: {size}."))
    return 0


def _event_model(instance: Instance, objective_name: str) -> highspy.Highs:
    """Return our own event MILP, at the linked root."""
    # Imported here so that the other models need not wait for Numba.
    from cecsp.scaled.goal import scale_with_goal
    from cecsp.scaled.scaling import can_scale, scale
    from cecsp.scaled.windows import link, root_windows
    from cecsp.search.core.event_milp import EventMilp, is_too_large

    require_no_general(instance)
    if not can_scale(instance):
        return _infeasible_model()
    objective = OBJECTIVES.get(objective_name)
    if isinstance(objective, LinearObjective):
        problem, _, goal = scale_with_goal(instance, objective)
    else:
        problem, goal = scale(instance)[0], None
    windows = root_windows(problem)
    if not link(problem, windows):
        return _infeasible_model()
    if is_too_large(problem, windows):
        raise NoModel("the model would be too large to build")
    milp = EventMilp(problem, windows, goal)
    if goal is None:
        return as_highs(milp.builder.build())
    value = milp.minimise(goal, cutoff=math.inf)
    highs = as_highs(milp.builder.build())
    highs.changeColCost(value, goal.factor)
    highs.changeObjectiveOffset(goal.as_bound(0.0))
    return highs


def _infeasible_model() -> highspy.Highs:
    milp = Milp()
    milp.contradict()
    return milp.for_export()


def _write(highs: highspy.Highs, path: Path) -> None:
    """HiGHS writes to a scratch file, since it cannot tell why a path is unfit."""
    _, constant = highs.getObjectiveOffset()
    if constant:  # solvers disagree on how a file states one, so a fixed column carries it
        highs.changeObjectiveOffset(0.0)
        highs.addCol(constant, 1, 1, 0, np.empty(0, np.int32), np.empty(0))
        highs.passColName(highs.getNumCol() - 1, "constant")
    with TemporaryDirectory() as folder:
        scratch = Path(folder, f"model{path.suffix.lower()}")
        if highs.writeModel(str(scratch)) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS could not write the model")
        text = scratch.read_text("ascii")
    if path.suffix.lower() == ".lp":
        _, first_column = highs.getColName(0)
        text = _portable_lp(text, first_column or "c0")
    path.write_text(text, "ascii")


def _portable_lp(text: str, column: str) -> str:
    """Reword what CBC and GLPK refuse or, worse, skip: short section names, and empty sums."""
    text = _EMPTY_SECTIONS.sub("", text)
    for short, whole in (("bin", "binaries"), ("gen", "generals")):
        text = text.replace(f"\n{short}\n", f"\n{whole}\n")
    return _EMPTY_SUM.sub(rf"\1 0 {column} ", text)
