"""The Gurobi back end, and what its licence allows."""

from functools import cache
from typing import Final

import gurobipy
import numpy as np
from gurobipy import GRB

from cecsp.lp.model import Answer, Model, Solution
from cecsp.model import tolerances
from cecsp.model.errors import SettingError

LIMITED_SIZE: Final = 2000
"""The most rows, and the most columns, that pip's licence allows."""


@cache
def environment() -> gurobipy.Env:
    """Start Gurobi, or raise `SettingError` if it has no valid licence."""
    parameters: dict[str, float | str] = {
        "OutputFlag": 0,
        "Threads": 1,
        "DualReductions": 0,  # or "infeasible" may come back as "infeasible or unbounded"
        "FeasibilityTol": tolerances.SOLVER,
        "OptimalityTol": tolerances.SOLVER,
    }
    try:
        return gurobipy.Env(params=parameters)
    except gurobipy.GurobiError as error:
        raise SettingError(
            f"solver=gurobi needs a valid licence, and Gurobi says: {error}. "
            "Renew the licence, upgrade gurobipy, or use solver=highs"
        ) from None


@cache
def has_full_licence() -> bool:
    """Tell whether Gurobi accepts a model beyond the limited size."""
    with gurobipy.Model(env=environment()) as probe:
        probe.addVars(LIMITED_SIZE + 1)
        try:
            probe.optimize()
        except gurobipy.GurobiError:
            return False
    return True


def accepts(model: Model) -> bool:
    """Tell whether the licence covers this model."""
    return max(len(model.cost), len(model.row_lower)) <= LIMITED_SIZE or has_full_licence()


def solve(model: Model, seconds: float) -> Solution:
    """Solve the model on one thread, within the time."""
    from scipy.sparse import csr_array  # slow to import, and HiGHS does without it

    shape = len(model.row_lower), len(model.cost)
    matrix = csr_array((model.entry_value, (model.entry_row, model.entry_column)), shape)
    has_lower, has_upper = np.isfinite(model.row_lower), np.isfinite(model.row_upper)
    sense = np.where(has_lower & has_upper, "=", np.where(has_lower, ">", "<"))
    kinds = np.where(model.is_integer, GRB.INTEGER, GRB.CONTINUOUS)
    with gurobipy.Model(env=environment()) as native:
        native.Params.TimeLimit = seconds
        if model.is_integer.any():
            native.Params.FeasibilityTol = tolerances.MILP_SOLVER
        columns = native.addMVar(shape[1], model.lower, model.upper, model.cost, kinds)
        sides = np.where(has_lower, model.row_lower, model.row_upper)
        rows = native.addMConstr(matrix, columns, sense, sides)
        native.optimize()
        if native.Status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        if native.Status == GRB.INFEASIBLE:
            return Solution.without_values(Answer.INFEASIBLE)
        if native.Status != GRB.OPTIMAL:
            return Solution.without_values(Answer.UNDECIDED)
        duals = np.array([] if native.IsMIP else rows.Pi)
        return Solution(Answer.SOLVED, np.array(columns.X), duals)
