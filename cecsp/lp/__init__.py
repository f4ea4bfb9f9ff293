"""Linear programs (LPs) and mixed-integer ones (MILPs), and what solves them.

`model` states one, and `solver` sends it to a *back end*: `highs` or `gurobi`. The many small LPs
of the guided search go to `column_generation` instead, whose pricing problem is in `pricing`.
"""

from cecsp.lp.highs_thread import wait_for_abandoned
from cecsp.lp.solver import LicenceWarning, Solver, TimeUp, backend_for, open_solver, resolve_solver

__all__ = [
    "LicenceWarning",
    "Solver",
    "TimeUp",
    "backend_for",
    "open_solver",
    "resolve_solver",
    "wait_for_abandoned",
]
