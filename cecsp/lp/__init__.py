"""Linear and mixed-integer models, and the two solvers behind them."""

from cecsp.lp.highs_thread import wait_for_abandoned
from cecsp.lp.solver import LicenceWarning, Solver, TimeUp, open_solver, resolve_solver

__all__ = [
    "LicenceWarning",
    "Solver",
    "TimeUp",
    "open_solver",
    "resolve_solver",
    "wait_for_abandoned",
]
