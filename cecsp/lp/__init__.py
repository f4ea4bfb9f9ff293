"""Linear and mixed-integer models, and the two solvers behind them."""

from cecsp.lp.solver import LicenceWarning, Solver, TimeUp, resolve_solver

__all__ = ["LicenceWarning", "Solver", "TimeUp", "resolve_solver"]
