"""The HiGHS back end."""

import threading
import time
from typing import Final

import highspy
import numpy as np

from cecsp.lp.model import Answer, Model, Solution
from cecsp.model import tolerances

_MANY_COLUMNS: Final = 3000
_GRACE: Final = 0.2
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    # These two do not look at the clock, and cost more than a leaf's whole solve.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "primal_feasibility_tolerance": tolerances.SOLVER,
    "mip_feasibility_tolerance": tolerances.MILP_SOLVER,
    "dual_feasibility_tolerance": tolerances.SOLVER,
    "small_matrix_value": 1e-12,
}


def solve(model: Model, seconds: float) -> Solution:
    """Solve the model on one thread, within the time."""
    began = time.perf_counter()
    solution = _run(model, {"time_limit": seconds})
    if solution.answer is not Answer.INFEASIBLE or not model.is_integer.any():
        return solution
    # HiGHS has wrongly called MILPs infeasible both with presolve and without, so both must agree.
    left = max(seconds - (time.perf_counter() - began), 0.0)
    return _run(model, {"time_limit": left, "presolve": "on"})


def _run(model: Model, options: dict[str, float | str]) -> Solution:
    highs = highspy.Highs()  # a new one each time, since its clock cannot be reset
    for option, value in (_OPTIONS | options).items():
        if highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS refused the option {option}={value}")
    if _load(highs, model) == highspy.HighsStatus.kError:
        return Solution.without_values(Answer.UNDECIDED)
    if len(model.cost) < _MANY_COLUMNS:
        highs.run()
    else:
        # In a large model HiGHS can miss its limit by seconds. It is then left to stop by itself.
        thread = threading.Thread(target=highs.run)
        thread.start()
        thread.join(min(float(options["time_limit"]) + _GRACE, threading.TIMEOUT_MAX))
        if thread.is_alive():
            return Solution.without_values(Answer.UNDECIDED)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Solution.without_values(Answer.INFEASIBLE)
    if status != highspy.HighsModelStatus.kOptimal:
        return Solution.without_values(Answer.UNDECIDED)
    found = highs.getSolution()
    duals = found.row_dual if found.dual_valid else []
    return Solution(Answer.SOLVED, np.array(found.col_value), np.array(duals))


def _load(highs: highspy.Highs, model: Model) -> highspy.HighsStatus:
    column_starts = np.searchsorted(model.entry_column, np.arange(len(model.cost)))
    return highs.passModel(
        len(model.cost),
        len(model.row_lower),
        len(model.entry_value),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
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
