"""The HiGHS back end: it loads a `Model`, runs it on `highs_thread`, and reads the `Solution`."""

import time
from typing import Final

import highspy
import numpy as np

from cecsp.lp import highs_thread
from cecsp.lp.model import Model, Solution, Termination
from cecsp.model import tolerances
from cecsp.model.errors import SolverError

_Options = dict[str, bool | float | str]

_GRACE_SECONDS: Final = 0.2
"""How long we wait beyond the time limit, which in a large model HiGHS can miss by seconds."""

_SMALLEST_ENTRY: Final = 1e-12
"""HiGHS takes entries up to this size for 0. It allows no lower setting."""

_FEASIBLE: Final = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_TERMINATIONS: Final = {
    highspy.HighsModelStatus.kOptimal: Termination.SOLVED,
    highspy.HighsModelStatus.kInfeasible: Termination.INFEASIBLE,
    highspy.HighsModelStatus.kTimeLimit: Termination.UNDECIDED,
    highspy.HighsModelStatus.kIterationLimit: Termination.UNDECIDED,
    highspy.HighsModelStatus.kSolutionLimit: Termination.UNDECIDED,  # also that on nodes
}
_OPTIONS: Final[_Options] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    # These two do not look at the clock, and cost more than a leaf's whole solve.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "primal_feasibility_tolerance": tolerances.SOLVER,
    "mip_feasibility_tolerance": tolerances.MILP_SOLVER,
    "dual_feasibility_tolerance": tolerances.SOLVER,
    "small_matrix_value": _SMALLEST_ENTRY,
}


def solve(model: Model, seconds: float, most_iterations: int | None = None) -> Solution:
    """Solve the model on one thread, within the limits, or raise `SolverError`."""
    began = time.perf_counter()
    options: _Options = {}
    if most_iterations is not None:
        options = {"solver": "simplex", "simplex_iteration_limit": most_iterations}
    solution = _run(model, seconds, options)
    if solution.termination is not Termination.INFEASIBLE or not model.is_integer.any():
        return solution
    # HiGHS has wrongly called MILPs infeasible both with presolve and without, so both must agree.
    left = max(seconds - (time.perf_counter() - began), 0.0)
    return _run(model, left, options | {"presolve": "on"})


def as_highs(model: Model, options: _Options | None = None) -> highspy.Highs:
    """Load the model into a new HiGHS, since the clock of an old one cannot be reset."""
    highs = highspy.Highs()
    for option, value in (_OPTIONS | (options or {})).items():
        if highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused the option {option}={value}")
    if _load(highs, model) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a model, whose numbers may be too far apart in size")
    return highs


def _run(model: Model, seconds: float, options: _Options) -> Solution:
    limits = {"time_limit": seconds, "mip_rel_gap": model.gap, "mip_max_nodes": model.most_nodes}
    highs = as_highs(model, options | limits)
    try:
        returned = highs_thread.run(highs, seconds + _GRACE_SECONDS)
    except TimeoutError:
        return Solution.without_values(Termination.UNDECIDED)
    except Exception as error:  # an exception of its C++ code
        raise SolverError(f"HiGHS failed: {error!r}") from error
    status = highs.getModelStatus()
    if returned == highspy.HighsStatus.kError or status not in _TERMINATIONS:
        raise SolverError(f"HiGHS failed: run() gave {returned.name}, and the model {status.name}")
    return _read(highs, _TERMINATIONS[status], is_milp=bool(model.is_integer.any()))


def _read(highs: highspy.Highs, termination: Termination, is_milp: bool) -> Solution:
    if termination is Termination.INFEASIBLE:
        return Solution.without_values(termination)
    if termination is Termination.UNDECIDED and not is_milp:
        return Solution.without_values(termination)
    found = highs.getSolution()
    info = highs.getInfo()
    has_values = termination is Termination.SOLVED or info.primal_solution_status == _FEASIBLE
    values = found.col_value if has_values else []
    duals = found.row_dual if found.dual_valid else []
    bound = info.mip_dual_bound if is_milp else -np.inf
    return Solution(termination, np.array(values), np.array(duals), bound)


def _load(highs: highspy.Highs, model: Model) -> highspy.HighsStatus:
    column_starts = np.searchsorted(model.entry_column, np.arange(len(model.cost)))
    return highs.passModel(
        len(model.cost),
        len(model.row_lower),
        len(model.entry_value),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,  # the objective's constant term
        model.cost,
        model.lower,
        model.upper,
        model.row_lower,
        model.row_upper,
        column_starts.astype(np.int32),
        model.entry_row.astype(np.int32),
        model.entry_value,
        model.is_integer.astype(np.int32),
    )
