"""Sends each model to a back end, counts it, and holds the time limit."""

import math
import time
import warnings
from dataclasses import dataclass, field
from functools import cache
from typing import Final

from cecsp.lp import gurobi, highs
from cecsp.lp.model import Answer, Model, Solution
from cecsp.model.errors import SettingError
from cecsp.model.result import Statistics

_WORK_PER_CALL: Final = 3000


class LicenceWarning(UserWarning):
    """A model was too large for Gurobi's licence."""


class TimeUp(Exception):
    """The time limit was reached. The clock ends a search this way, and never steers it."""


def resolve_solver(name: str) -> str:
    """Return the back end that a `solver` setting stands for."""
    if name == "gurobi":
        gurobi.environment()
    if name != "auto":
        return name
    try:
        return "gurobi" if gurobi.has_full_licence() else "highs"
    except SettingError:
        return "highs"


@dataclass(slots=True)
class Solver:
    """The back end, the deadline (on `time.perf_counter`) and the tally of one solve."""

    backend: str = "highs"
    deadline: float = math.inf
    statistics: Statistics = field(default_factory=Statistics)
    work: int = 0
    """A count of the work done, which unlike the clock is the same in every run."""

    def spend(self, work: int) -> None:
        """Count one call's work, in units of about 10 ns, and look at the clock."""
        self.work += work + _WORK_PER_CALL
        self.check_time()

    def check_time(self) -> float:
        """Return the seconds left, or raise `TimeUp`."""
        left = self.deadline - time.perf_counter()
        if left <= 0:
            raise TimeUp
        return left

    def solve(self, model: Model) -> Solution:
        """Solve the model, or raise `TimeUp`."""
        seconds = self.check_time()
        self.work += len(model.entry_value) * min(len(model.row_lower), len(model.cost))
        if model.is_integer.any():
            self.statistics.milps += 1
        else:
            self.statistics.lps += 1
        if self.backend == "gurobi" and gurobi.accepts(model):
            self.statistics.models_gurobi += 1
            solution = gurobi.solve(model, seconds)
        else:
            if self.backend == "gurobi":
                _warn_once()
            self.statistics.models_highs += 1
            solution = highs.solve(model, seconds)
        if solution.answer is Answer.UNDECIDED:
            self.check_time()
        return solution


@cache
def _warn_once() -> None:
    warnings.warn(
        f"Gurobi's licence is limited to {gurobi.LIMITED_SIZE} variables and constraints, so "
        "larger models go to HiGHS; models_gurobi and models_highs count them",
        LicenceWarning,
        stacklevel=1,
    )
