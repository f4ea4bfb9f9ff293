"""The Gurobi back end, and what its licence allows."""

from contextlib import nullcontext
from functools import cache
from typing import Final

import gurobipy
import numpy as np
from gurobipy import GRB

from cecsp.lp.model import Model, Solution, Termination
from cecsp.model import tolerances
from cecsp.model.errors import SettingError, SolverError

LIMITED_SIZE: Final = 2000
"""The most rows, and the most columns, that pip's licence allows."""


def environment() -> gurobipy.Env:
    """Start Gurobi, or raise `SettingError` if it has no valid licence.

    The environment is for one thread, and holds a licence until its ``with`` block ends.
    """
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
    with environment() as env, gurobipy.Model(env=env) as probe:
        probe.addVars(LIMITED_SIZE + 1)
        try:
            probe.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise _failure(error) from error
            return False
    return True


def accepts(model: Model) -> bool:
    """Tell whether the licence covers this model."""
    return max(len(model.cost), len(model.row_lower)) <= LIMITED_SIZE or has_full_licence()


def solve(model: Model, seconds: float, env: gurobipy.Env | None = None) -> Solution:
    """Solve the model on one thread, within the time, or raise `SolverError`."""
    try:
        with nullcontext(env) if env else environment() as started:
            return _optimise(model, seconds, started)
    except gurobipy.GurobiError as error:
        raise _failure(error) from error


def _failure(error: gurobipy.GurobiError) -> SolverError:
    return SolverError(f"Gurobi failed with error {error.errno}: {error}")


def _optimise(model: Model, seconds: float, env: gurobipy.Env) -> Solution:
    from scipy.sparse import csr_array  # slow to import, and HiGHS does without it

    shape = len(model.row_lower), len(model.cost)
    matrix = csr_array((model.entry_value, (model.entry_row, model.entry_column)), shape)
    has_lower, has_upper = np.isfinite(model.row_lower), np.isfinite(model.row_upper)
    sense = np.where(has_lower & has_upper, "=", np.where(has_lower, ">", "<"))
    kinds = np.where(model.is_integer, GRB.INTEGER, GRB.CONTINUOUS)
    with gurobipy.Model(env=env) as native:
        native.Params.TimeLimit = seconds
        if model.is_integer.any():
            native.Params.FeasibilityTol = tolerances.MILP_SOLVER
            native.Params.MIPGap = tolerances.MILP_MARGIN
        columns = native.addMVar(shape[1], model.lower, model.upper, model.cost, kinds)
        sides = np.where(has_lower, model.row_lower, model.row_upper)
        rows = native.addMConstr(matrix, columns, sense, sides)
        native.optimize()
        if native.Status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        if native.Status == GRB.INFEASIBLE:
            return Solution.without_values(Termination.INFEASIBLE)
        if native.Status == GRB.TIME_LIMIT:
            values = np.array(columns.X if native.IsMIP and native.SolCount else [])
            bound = getattr(native, "ObjBound", -np.inf) if native.IsMIP else -np.inf
            return Solution(Termination.UNDECIDED, values, np.empty(0), bound)
        if native.Status != GRB.OPTIMAL:
            raise SolverError(f"Gurobi failed: it ended with status {native.Status}")
        duals = np.array([] if native.IsMIP else rows.Pi)
        return Solution(Termination.SOLVED, np.array(columns.X), duals)
