"""The errors that bad input and failing solvers raise, and the signal that ends a search."""


class InstanceError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""


class SettingError(InstanceError):
    """A setting that cannot be used. The message names what is allowed."""


class SolverError(RuntimeError):
    """HiGHS or Gurobi failed, or a schedule contradicts a bound. The message says which."""


class Stop(Exception):
    """Raised by a callback, it ends the search, and `solve` returns the best so far."""
