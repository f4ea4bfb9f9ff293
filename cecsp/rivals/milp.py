"""A MILP that is written row by row, and that HiGHS solves on one thread by a deadline."""

import math
import time
from array import array
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import TIMEOUT_MAX
from typing import Final, NamedTuple

import highspy
import numpy as np

from cecsp import Stop
from cecsp.rivals.refusals import TIME_UP, NoModel

Terms = dict[int, float]
"""A linear expression: each column, with its coefficient."""

OnValues = Callable[[list[float]], object] | None

MAX_COLUMNS: Final = 500_000
TOO_LARGE: Final = f"the model would have over {MAX_COLUMNS} columns"

_MILP_TOLERANCE: Final = 1e-7
_LP_TOLERANCE: Final = 1e-9
_GRACE_SECONDS: Final = 0.1
"""How long we wait for HiGHS to notice its time limit, which it can miss by seconds."""

_LARGE: Final = 50_000
"""Beyond this many columns, we skip the steps of HiGHS that do not look at the clock."""

_ENDINGS: Final = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kTimeLimit,
)


class MilpAnswer(NamedTuple):
    """With no values and no refutation, the time ran out."""

    values: list[float] | None = None
    is_infeasible: bool = False
    bound: float | None = None


class Milp:
    """A minimisation. Building it raises `NoModel` past the deadline, on `time.perf_counter`."""

    def __init__(self, deadline: float = math.inf) -> None:
        self._deadline = deadline
        self._names: list[str] = []
        self.cost, self.lower, self.upper = array("d"), array("d"), array("d")
        self._is_binary = array("i")
        self._row_lower, self._row_upper = array("d"), array("d")
        self._row_starts, self._entry_columns = array("i"), array("i")
        self._entry_values = array("d")
        self.constant = 0.0
        """What the objective adds to the costs of the columns."""

    def column(self, name: str, lower: float = 0, upper: float = math.inf, cost: float = 0) -> int:
        """Add a continuous column, and return its index."""
        if len(self._names) >= MAX_COLUMNS:
            raise NoModel(TOO_LARGE)
        if time.perf_counter() > self._deadline:
            raise NoModel(f"{TIME_UP} while the model was built")
        self._names.append(name)
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self._is_binary.append(0)
        return len(self._names) - 1

    def binary(self, name: str) -> int:
        column = self.column(name, upper=1)
        self._is_binary[column] = 1
        return column

    def at_most(self, terms: Terms, side: float) -> None:
        self._row(terms, -math.inf, side)

    def at_least(self, terms: Terms, side: float) -> None:
        self._row(terms, side, math.inf)

    def equal(self, terms: Terms, side: float) -> None:
        self._row(terms, side, side)

    def contradict(self) -> None:
        """Make the model infeasible, in a way that every file format can hold."""
        self.at_least({self.column("impossible", upper=1): 1}, 2)

    def _row(self, terms: Terms, lower: float, upper: float) -> None:
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        self._row_starts.append(len(self._entry_columns))
        self._entry_columns.extend(terms)
        self._entry_values.extend(terms.values())

    def for_export(self) -> highspy.Highs:
        """Return the model with its columns' names, and the objective in the instance's units."""
        highs = self._load()
        for column, name in enumerate(self._names):
            highs.passColName(column, name)
        highs.changeObjectiveOffset(self.constant)
        return highs

    def solve(
        self, deadline: float, seed: int = 0, presolve: str = "on", on_values: OnValues = None
    ) -> MilpAnswer:
        """`on_values` is called with each better solution, on the thread of HiGHS."""
        is_small = len(self._names) <= _LARGE
        options: dict[str, bool | float | str] = {
            "random_seed": seed % 2**31,
            "presolve": presolve,
            "mip_feasibility_tolerance": _MILP_TOLERANCE,
            "mip_heuristic_run_feasibility_jump": is_small,
            "mip_detect_symmetry": is_small,
        }
        highs = self._load(self._cost_unit())
        for option, value in options.items():
            highs.setOptionValue(option, value)
        answer = _run(highs, deadline, on_values)
        if answer.bound is None:
            return answer
        bound = self.constant + (answer.bound - _MILP_TOLERANCE) * self._cost_unit()
        return answer._replace(bound=bound)

    def solve_fixed(self, values: Sequence[float], deadline: float) -> list[float] | None:
        """Round the binaries, and solve the LP that is left, in which no big-M row can leak."""
        highs = self._load(self._cost_unit())
        binaries = np.flatnonzero(self._is_binary).astype(np.int32)
        rounded = np.round(values)[binaries]
        highs.changeColsBounds(len(binaries), binaries, rounded, rounded)
        highs.changeColsIntegrality(len(binaries), binaries, np.zeros(len(binaries), np.uint8))
        highs.setOptionValue("primal_feasibility_tolerance", _LP_TOLERANCE)
        return _run(highs, deadline).values

    def _cost_unit(self) -> float:
        """The tolerances of HiGHS are absolute, so it gets costs of up to 1."""
        return float(np.abs(self.cost).max()) or 1.0

    def _load(self, cost_unit: float = 1.0) -> highspy.Highs:
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        status = highs.passModel(
            len(self.cost),
            len(self._row_lower),
            len(self._entry_values),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.array(self.cost) / cost_unit,
            np.array(self.lower),
            np.array(self.upper),
            np.array(self._row_lower),
            np.array(self._row_upper),
            np.array(self._row_starts),
            np.array(self._entry_columns),
            np.array(self._entry_values),
            np.array(self._is_binary),
        )
        if status == highspy.HighsStatus.kError:
            raise NoModel("HiGHS refused the model, whose numbers may be too far apart in size")
        return highs


def _run(highs: highspy.Highs, deadline: float, on_values: OnValues = None) -> MilpAnswer:
    """Run HiGHS on a thread of its own, so that we can answer in time even if it does not."""
    seconds = deadline - time.perf_counter()
    if seconds <= 0:
        return MilpAnswer()
    highs.setOptionValue("time_limit", seconds)
    incumbents: list[list[float] | None] = [None]

    def keep(event: highspy.HighsCallbackEvent) -> None:
        incumbents[0] = values = np.array(event.data_out.mip_solution).tolist()
        if on_values:
            with suppress(Stop, NoModel):  # HiGHS has a time limit of its own
                on_values(values)

    highs.cbMipImprovingSolution.subscribe(keep)
    executor = ThreadPoolExecutor(1)
    try:
        executor.submit(highs.run).result(min(seconds + _GRACE_SECONDS, TIMEOUT_MAX))
    except TimeoutError:
        return MilpAnswer(incumbents[0])
    finally:
        highs.setOptionValue("time_limit", 0.0)  # which also ends the run after Ctrl-C
        executor.shutdown(wait=False)
    return _read(highs)


def _read(highs: highspy.Highs) -> MilpAnswer:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _ENDINGS:
        raise NoModel(f"HiGHS failed on the model: {highs.modelStatusToString(status)}")
    if status == highspy.HighsModelStatus.kInfeasible:
        return MilpAnswer(is_infeasible=True)
    is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    has_values = is_feasible or status == highspy.HighsModelStatus.kOptimal
    return MilpAnswer(
        values=list(highs.getSolution().col_value) if has_values else None,
        bound=info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None,
    )
