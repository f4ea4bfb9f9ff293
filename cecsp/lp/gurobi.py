"""The Gurobi back end, and what its licence allows.

The licence that comes with the package `gurobipy` is *limited* to small models. Any licence that
takes larger ones is called *full*.
"""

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
"""The most rows, and the most columns, that the limited licence allows."""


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


def solve(
    model: Model,
    seconds: float,
    most_iterations: int | None = None,
    env: gurobipy.Env | None = None,
) -> Solution:
    """Solve the model on one thread, within the limits, or raise `SolverError`.

    Without an environment, one is started for this model alone.
    """
    try:
        licence = nullcontext(env) if env else environment()
        with licence as started:
            return _optimise(model, seconds, most_iterations, started)
    except gurobipy.GurobiError as error:
        raise _failure(error) from error


def _failure(error: gurobipy.GurobiError) -> SolverError:
    return SolverError(f"Gurobi failed with error {error.errno}: {error}")


def _optimise(
    model: Model, seconds: float, most_iterations: int | None, env: gurobipy.Env
) -> Solution:
    with gurobipy.Model(env=env) as native:
        native.Params.TimeLimit = seconds
        if most_iterations is not None:
            native.Params.Method = GRB.METHOD_DUAL  # the barrier method would ignore the limit
            native.Params.IterationLimit = most_iterations
        if model.is_integer.any():
            native.Params.FeasibilityTol = tolerances.MILP_SOLVER
            native.Params.MIPGap = model.gap
            native.Params.NodeLimit = model.most_nodes
        columns, rows = _load(native, model)
        native.optimize()
        return _read(native, columns, rows)


def _load(native: gurobipy.Model, model: Model) -> tuple[gurobipy.MVar, gurobipy.MConstr]:
    from scipy.sparse import csr_array  # slow to import, and HiGHS does without it

    kinds = np.where(model.is_integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = native.addMVar(len(model.cost), model.lower, model.upper, model.cost, kinds)
    shape = len(model.row_lower), len(model.cost)
    matrix = csr_array((model.entry_value, (model.entry_row, model.entry_column)), shape)
    has_lower, has_upper = np.isfinite(model.row_lower), np.isfinite(model.row_upper)
    senses = np.where(has_lower, GRB.GREATER_EQUAL, GRB.LESS_EQUAL)
    senses[has_lower & has_upper] = GRB.EQUAL
    sides = np.where(has_lower, model.row_lower, model.row_upper)
    return columns, native.addMConstr(matrix, columns, senses, sides)


def _read(native: gurobipy.Model, columns: gurobipy.MVar, rows: gurobipy.MConstr) -> Solution:
    if native.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if native.Status == GRB.INFEASIBLE:
        return Solution.without_values(Termination.INFEASIBLE)
    if native.Status in (GRB.TIME_LIMIT, GRB.ITERATION_LIMIT, GRB.NODE_LIMIT):
        if not native.IsMIP:
            return Solution.without_values(Termination.UNDECIDED)
        values = np.array(columns.X if native.SolCount else [])
        bound = getattr(native, "ObjBound", -np.inf)  # absent if it stopped before it had one
        return Solution(Termination.UNDECIDED, values, np.empty(0), bound)
    if native.Status != GRB.OPTIMAL:
        raise SolverError(f"Gurobi failed: it ended with status {native.Status}")
    if native.IsMIP:
        return Solution(Termination.SOLVED, np.array(columns.X), np.empty(0), native.ObjBound)
    return Solution(Termination.SOLVED, np.array(columns.X), np.array(rows.Pi))
