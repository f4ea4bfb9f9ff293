"""Sends each model to a back end, counts effort, and holds the time limit.

*Effort* is computing that is counted instead of timed, in units of about 10 ns. Methods take
turns by effort, so the same seed gives the same search however busy the machine is.
"""

import logging
import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Final

import gurobipy

from cecsp.lp import gurobi
from cecsp.lp.highs_thread import wait_for_abandoned
from cecsp.lp.model import Model, Solution, Termination
from cecsp.model.errors import SettingError, SolverError
from cecsp.model.result import Statistics

_EFFORT_PER_CALL: Final = 3000
"""What each `spend` adds for the Python around the counted step, so that no step is free."""

_WINDING_UP: Final = 0.15
"""The seconds past the limit in which a schedule that was found in time may still be checked."""


class LicenceWarning(UserWarning):
    """A model was too large for Gurobi's licence."""


class TimeUp(Exception):
    """The time limit was reached. The clock ends a search this way, and never steers it."""


def resolve_solver(name: str) -> str:
    """Return the back end that a `solver` setting stands for. No licence stays held."""
    if name == "gurobi":
        gurobi.has_full_licence()  # raises if there is none at all
    if name != "auto":
        return name
    try:
        return "gurobi" if gurobi.has_full_licence() else "highs"
    except SettingError:
        return "highs"


def backend_for(model: Model, backend: str) -> str:
    """Return the back end that takes this model: HiGHS, if it is beyond Gurobi's licence."""
    if backend == "gurobi" and gurobi.accepts(model):
        return "gurobi"
    return "highs"


@dataclass(slots=True)
class Solver:
    """The back end, the deadline (on `time.perf_counter`) and the tally of one solve."""

    backend: str = "highs"
    deadline: float = math.inf
    statistics: Statistics = field(default_factory=Statistics)
    work: int = 0
    """The `effort`, under its released name."""
    failures: list[str] | None = None
    """If this is a list, a back end's error is noted in it and leaves that model undecided."""
    environment: gurobipy.Env | None = None
    """Without one, Gurobi takes a licence for each model and gives it back."""
    kept_back: float = 0.0
    kept_to_check: float = 0.0
    """The seconds before the deadline that are left for steadying, and for a last check."""

    @property
    def effort(self) -> int:
        """A count of the computing done, which unlike the clock is the same in every run."""
        return self.work

    def spend(self, effort: int) -> None:
        """Count one call's effort, and look at the clock."""
        self.work += effort + _EFFORT_PER_CALL
        self.check_time()

    def seconds_left(self) -> float:
        """Return the seconds until the deadline, which are negative after it."""
        return self.deadline - time.perf_counter()

    def check_time(self) -> float:
        """Return the seconds left for the search, or raise `TimeUp`."""
        left = self.seconds_left() - self.kept_back - self.kept_to_check
        if left <= 0:
            raise TimeUp
        return left

    def check_overtime(self) -> None:
        """Raise `TimeUp` if even the time for winding up is over."""
        if self.seconds_left() < -_WINDING_UP:
            raise TimeUp

    def solve(
        self, model: Model, share: float = 1.0, most_iterations: int | None = None
    ) -> Solution:
        """Solve the model within a share of the time left, or raise `TimeUp` or `SolverError`.

        An LP that needs more than `most_iterations` of the simplex method is left undecided.
        """
        seconds = share * self.check_time()
        # An estimate that is the same for both back ends: each pivot reads every entry.
        pivots = min(len(model.row_lower), len(model.cost))
        self.work += pivots * len(model.entry_value)
        if model.is_integer.any():
            self.statistics.milps += 1
        else:
            self.statistics.lps += 1
        try:
            solution = self._send(model, seconds, most_iterations)
        except SolverError as error:
            if self.failures is None:
                raise
            self.failures.append(str(error))
            solution = Solution.without_values(Termination.UNDECIDED)
        if solution.termination is Termination.UNDECIDED:
            self.check_time()
        return solution

    def _send(self, model: Model, seconds: float, most_iterations: int | None) -> Solution:
        if backend_for(model, self.backend) == "gurobi":
            self.statistics.models_gurobi += 1
            return gurobi.solve(model, seconds, most_iterations, self.environment)
        if self.backend == "gurobi":
            _warn_once()
        self.statistics.models_highs += 1
        from cecsp.lp import highs  # late, for the reason that `open_solver` gives

        return highs.solve(model, seconds, most_iterations)


@contextmanager
def open_solver(backend: str, seconds: float) -> Iterator[Solver]:
    """Give a solver that notes its failures. Its time starts once the back end is ready."""
    wait_for_abandoned()
    # Not imported sooner: some releases of highspy cannot share a process with OR-Tools, which a
    # user's method may need.
    import_module("cecsp.lp.highs")
    licence = gurobi.environment() if backend == "gurobi" else nullcontext()
    with licence as environment:
        yield Solver(backend, time.perf_counter() + seconds, failures=[], environment=environment)


@cache
def _warn_once() -> None:
    message = (
        f"Gurobi's licence is limited to {gurobi.LIMITED_SIZE} variables and constraints, so "
        "larger models go to HiGHS; models_gurobi and models_highs count them"
    )
    try:
        warnings.warn(message, LicenceWarning, stacklevel=1)
    except LicenceWarning:  # a filter made it an error, which should not cost the search
        logging.getLogger("cecsp").warning(message)
