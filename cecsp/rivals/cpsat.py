"""CP-SAT's cumulative constraint, for rigid instances: those whose tasks each have one usage.

Times and usages are scaled to integers. That loses nothing: every task can move left onto the
*lattice* of the releases, the durations and the changes of the base load. So deadlines may be
rounded down to it, and likewise the capacity to the lattice of the usages.
"""

import math
import time
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Final

from cecsp import Instance, Result, Segment, Status, Stop, Task, check
from cecsp.rivals.refusals import (
    TIME_UP,
    NoModel,
    OnProgress,
    cannot_state,
    require_no_general,
    require_objective,
    unknown,
)

try:
    from ortools.sat.python import cp_model
except ImportError as error:
    raise ImportError(
        f'the rival cpsat needs OR-Tools: pip install "ortools>=9.15" "highspy>=1.16.1" ({error})'
    ) from error

_LARGEST_DENOMINATOR: Final = 10_000
_LARGEST_INTEGER: Final = 2**31
_MOST_PRICED_STARTS: Final = 100_000
_SEARCH_SHARE: Final = 0.97
"""The rest of the time is for reading and checking the schedule."""

_ROUNDING: Final = 1e-14
"""A number this close to a fraction, beside its own size, is that fraction."""

_SLACK: Final = Fraction(1, 10**9)
"""The share of the time scale or capacity by which a limit may fall short of a lattice point."""


def solve(
    instance: Instance,
    time_limit: float = 10,
    seed: int = 0,
    objective: str = "none",
    on_progress: OnProgress = None,
) -> Result:
    """Find a schedule, or claim that there is none. With an objective, also claim a bound."""
    deadline = time.perf_counter() + _SEARCH_SHARE * time_limit
    try:
        cumulative = _Cumulative(instance, objective, deadline)
    except NoModel as error:
        return unknown(instance, str(error))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 0.0)

    class HandOver(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            found = cumulative.schedule(self)
            if on_progress and not check(instance, found):
                with suppress(Stop):  # CP-SAT has a time limit of its own
                    on_progress(found)

    is_listening = on_progress and objective != "none"
    answer = solver.solve(cumulative.model, HandOver() if is_listening else None)
    if answer == cp_model.MODEL_INVALID:
        return unknown(instance, f"CP-SAT refused the model: {solver.solution_info()}")
    if answer == cp_model.INFEASIBLE:
        return Result(instance.name, Status.INFEASIBLE, proved_by="claim", objective=objective)
    if answer == cp_model.UNKNOWN:
        return unknown(instance, TIME_UP)
    schedule = cumulative.schedule(solver)
    if faults := check(instance, schedule):
        return unknown(instance, f"the lattice is too inexact: {faults[0]}")
    bound = None if objective == "none" else cumulative.bound(solver)
    return Result(
        instance.name,
        Status.FEASIBLE,
        schedule=schedule,
        objective=objective,
        bound=bound,
        bound_by=None if bound is None else "claim",
    )


class _Cumulative:
    """A start counts `tick`s from the first release."""

    def __init__(self, instance: Instance, objective: str, deadline: float) -> None:
        require_objective(objective)
        require_no_general(instance)
        self.model = cp_model.CpModel()
        self._constant, self._cost_unit = 0.0, 0.0
        """The instance's objective is this constant, plus the model's in this unit."""
        self._instance, self._deadline = instance, deadline
        self._time_slack = _SLACK * Fraction(min(instance.time_scales()))
        self._durations = [_duration(task) for task in instance.tasks]
        self._releases = [
            _fraction(task.release, f"the release of task {task.name!r}") for task in instance.tasks
        ]
        self._origin = min(self._releases)
        self._base = list(instance.base.between(instance.start, instance.end))
        self._base_starts = [
            _fraction(start, "a time of the base load") for start, _, _ in self._base
        ]
        prices = list(instance.tariff.between(instance.start, instance.end))
        has_price_changes = objective == "cost" and len(prices) > 1
        self._tick = self._find_tick([start for start, _, _ in prices] if has_price_changes else [])
        self._add_tasks()
        if objective == "completion":
            self._minimise_completion()
        elif has_price_changes:
            self._minimise_cost()
        elif objective == "cost":  # every schedule costs the same
            self._constant = sum(self._cost(number, 0) for number in range(len(instance.tasks)))

    def schedule(
        self, solver: cp_model.CpSolver | cp_model.CpSolverSolutionCallback
    ) -> dict[str, list[Segment]]:
        return {
            task.name: [Segment(*self._span(number, solver.value(start)), task.max_usage)]
            for number, (task, start) in enumerate(
                zip(self._instance.tasks, self._starts, strict=True)
            )
        }

    def bound(self, solver: cp_model.CpSolver) -> float:
        return self._constant + self._cost_unit * solver.best_objective_bound

    def _minimise(self, variables: list[cp_model.IntVar], costs: list[float]) -> None:
        """CP-SAT drops costs that are tiny and refuses huge ones, so it gets costs of up to 1."""
        self._cost_unit = max(map(abs, costs)) or 1.0
        scaled = [cost / self._cost_unit for cost in costs]
        self.model.minimize(cp_model.LinearExpr.weighted_sum(variables, scaled))

    def _span(self, number: int, ticks: int) -> tuple[float, float]:
        start = self._origin + ticks * self._tick
        return float(start), float(start + self._durations[number])

    def _find_tick(self, price_changes: list[float]) -> Fraction:
        dates = self._releases + self._base_starts
        if price_changes:  # a later start may be cheaper, so tasks also lean on their deadlines
            dates += [_fraction(change, "a time of the prices") for change in price_changes]
            for task in self._instance.tasks:
                dates.append(_fraction(task.deadline, f"the deadline of task {task.name!r}"))
        tick = _common_measure([date - self._origin for date in dates] + self._durations)
        if max(Fraction(self._instance.horizon), *self._durations) > _LARGEST_INTEGER * tick:
            raise cannot_state("dates and durations that share no coarse lattice")
        return tick

    def _ticks(self, date: float) -> int:
        """Round a date down to the lattice, unless only rounding keeps it from the next point."""
        slack = self._time_slack + Fraction(2 * math.ulp(date))
        return (Fraction(date) + slack - self._origin) // self._tick

    def _check_time(self) -> None:
        if time.perf_counter() > self._deadline:
            raise NoModel(f"{TIME_UP} while the model was built")

    def _add_tasks(self) -> None:
        instance, model = self._instance, self.model
        usages = [
            _fraction(task.max_usage, f"the usage of task {task.name!r}") for task in instance.tasks
        ]
        unit = _common_measure(usages)
        demands = [usage // unit for usage in usages]
        if sum(demands) > _LARGEST_INTEGER:
            raise cannot_state("usages that share no coarse lattice")
        self._starts, self._ranges, intervals = [], [], []
        for task, release, duration in zip(
            instance.tasks, self._releases, self._durations, strict=True
        ):
            self._check_time()
            length, earliest = duration // self._tick, (release - self._origin) // self._tick
            latest = self._ticks(task.deadline) - length
            if latest < earliest:  # an empty domain would make the model invalid, not infeasible
                model.add_bool_or([])
                latest = earliest
            start = model.new_int_var(earliest, latest, "")
            self._starts.append(start)
            self._ranges.append(range(earliest, latest + 1))
            intervals.append(model.new_fixed_size_interval_var(start, length, ""))

        # The base load becomes fixed tasks, which take what the roomiest step has beyond theirs.
        ample, supply = sum(demands), Fraction(instance.capacity) * (1 + _SLACK)
        rooms = [min((supply - Fraction(load)) // unit, ample) for _, _, load in self._base]
        if min(rooms, default=0) < 0:
            model.add_bool_or([])
        capacity = max([0, *rooms])
        edges = [(start - self._origin) // self._tick for start in self._base_starts]
        edges.append(self._ticks(instance.end))
        for (first, stop), room in zip(pairwise(edges), rooms, strict=True):
            self._check_time()
            if 0 <= room < capacity:
                intervals.append(model.new_fixed_size_interval_var(first, stop - first, ""))
                demands.append(capacity - room)
        model.add_cumulative(intervals, demands, capacity)

    def _minimise_completion(self) -> None:
        weights = [task.weight for task in self._instance.tasks]
        self._constant = sum(
            weight * self._span(number, 0)[1] for number, weight in enumerate(weights)
        )
        costs = [weight * float(self._tick) for weight in weights]
        self._minimise(self._starts, costs)

    def _minimise_cost(self) -> None:
        """Give each possible start a literal, which carries its cost."""
        if sum(map(len, self._ranges)) > _MOST_PRICED_STARTS:
            raise NoModel(f"the model would have to price over {_MOST_PRICED_STARTS} starts")
        literals, costs = [], []
        for number, (start, choices) in enumerate(zip(self._starts, self._ranges, strict=True)):
            own = []
            for ticks in choices:
                self._check_time()
                own.append(self.model.new_bool_var(""))
                costs.append(self._cost(number, ticks))
            self.model.add_exactly_one(own)
            self.model.add(start == cp_model.LinearExpr.weighted_sum(own, list(choices)))
            literals += own
        self._minimise(literals, costs)

    def _cost(self, number: int, ticks: int) -> float:
        usage = self._instance.tasks[number].max_usage
        return usage * self._instance.tariff.integral(*self._span(number, ticks))


def _duration(task: Task) -> Fraction:
    if task.min_usage != task.max_usage:
        raise cannot_state(f"task {task.name!r}, whose min_usage is below its max_usage")
    rate = task.rate(task.max_usage)
    if rate <= 0:
        raise cannot_state(f"task {task.name!r}, which receives no energy and so has no duration")
    return _fraction(task.energy / rate, f"the duration of task {task.name!r}")


def _fraction(value: float, what: str) -> Fraction:
    nearest = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    if not math.isclose(nearest, value, rel_tol=_ROUNDING):
        raise cannot_state(f"{what}, since {value:.12g} is no simple fraction")
    return nearest


def _common_measure(values: list[Fraction]) -> Fraction:
    numerator = math.gcd(*(value.numerator for value in values))
    return Fraction(numerator, math.lcm(*(value.denominator for value in values)))
