"""The time-indexed MILP: time is cut into *slots*, and a task has one usage in each.

A task with a minimum usage has a binary for each slot, which goes off only once. It holds its
usage for whole slots, though its schedule stops when the energy is met. So the model misses
schedules: a grid without one is no verdict, and its bound is no bound.
"""

import math
import statistics
import time
from bisect import bisect_left, bisect_right
from itertools import zip_longest
from typing import Final, NamedTuple

from cecsp import Instance, Result, Segment, SettingError, Status, check
from cecsp.rivals.milp import MAX_COLUMNS, TOO_LARGE, Milp, Terms
from cecsp.rivals.refusals import (
    TIME_UP,
    NoModel,
    OnProgress,
    require_no_general,
    require_objective,
    unknown,
)
from cecsp.rivals.unit_instance import ROUNDING, UnitInstance, UnitTask, add_draw, evaluate

TOO_COARSE: Final = "the grid has no schedule, which proves nothing in continuous time"

_SLOTS_PER_TASK: Final = 4
_REFINEMENTS: Final = (1, 2, 4, 8, 16)
_SEARCH_SHARE: Final = 0.97
"""The rest of the time is for reading and checking the schedule."""

_FEW_DATES: Final = 120
"""Up to so many releases and deadlines always get a cut of their own."""

_SLIVER: Final = 1e-4
"""A point of the grid is left out if it is within this share of a step from another cut."""


def solve(
    instance: Instance,
    time_limit: float = 10,
    seed: int = 0,
    objective: str = "none",
    step: float | None = None,
    on_progress: OnProgress = None,
) -> Result:
    """Seek a schedule on a grid. Without a `step`, the default is halved while there is none."""
    began = time.perf_counter()
    deadline = began + _SEARCH_SHARE * time_limit
    steps = [default_step(instance) / each for each in _REFINEMENTS] if step is None else [step]

    def hand_over(values: list[float]) -> None:
        if on_progress and objective != "none":
            found = model.schedule(values)
            if not check(instance, found):
                on_progress(found)

    try:
        for each in steps:
            model = TimeIndexedModel(instance, objective, each, deadline)
            answer = model.milp.solve(deadline, seed, on_values=hand_over)
            if not answer.is_infeasible:
                break
        else:
            return unknown(instance, TOO_COARSE)
        if answer.values is None:
            return unknown(instance, TIME_UP)
        schedule = model.schedule(answer.values)
        if check(instance, schedule):
            values = model.milp.solve_fixed(answer.values, began + time_limit)
            schedule = model.schedule(values or answer.values)
    except NoModel as error:
        return unknown(instance, str(error))
    if faults := check(instance, schedule):
        return unknown(instance, f"the model's solution is too inexact: {faults[0]}")
    return Result(instance.name, Status.FEASIBLE, schedule=schedule, objective=objective)


def default_step(instance: Instance) -> float:
    """Return about a quarter of the median shortest duration: a power of 2, to suit round dates."""
    rates = [task.curve(instance.capacity)[-1][1] for task in instance.tasks]
    durations = [
        task.energy / rate for task, rate in zip(instance.tasks, rates, strict=True) if rate > 0
    ]
    typical = statistics.median(durations or [1.0])
    return 2.0 ** round(math.log2(typical / _SLOTS_PER_TASK))


class _Cell(NamedTuple):
    """A task in a slot, or in the part of one that its window holds."""

    slot: int
    start: float
    end: float
    is_on: int
    resource: Terms


class TimeIndexedModel:
    """Time is cut every `step`, at each change of base load or price, and mostly at each date."""

    def __init__(
        self, instance: Instance, objective: str, step: float, deadline: float = math.inf
    ) -> None:
        if isinstance(step, bool) or not isinstance(step, int | float) or not 0 < step < math.inf:
            raise SettingError(f"step must be a number above 0, not {step!r}")
        require_objective(objective)
        require_no_general(instance)
        self.milp = Milp(deadline)
        self._unit = unit = UnitInstance(instance, objective)
        if unit.is_hopeless:
            self.milp.contradict()
            return
        self.milp.constant = unit.constant
        self._cuts = _cut_time(unit, step / unit.time_unit)
        self._always = self.milp.column("always", lower=1, upper=1)
        self._cells = [self._add_task(number, task) for number, task in enumerate(unit.tasks)]
        self._add_capacity()

    def schedule(self, values: list[float]) -> dict[str, list[Segment]]:
        schedule = {}
        for task, cells in zip(self._unit.instance.tasks, self._cells, strict=True):
            spans = []
            for cell in cells:
                if values[cell.is_on] > 0.5:
                    usage = evaluate(cell.resource, values) / (cell.end - cell.start)
                    spans.append((cell.start, cell.end, usage))
            schedule[task.name] = self._unit.segments(task, spans)
        return schedule

    def _add_task(self, number: int, task: UnitTask) -> list[_Cell]:
        milp, cuts = self.milp, self._cuts
        needs_binaries = task.min_usage > 0 or task.end_cost > 0
        cells = []
        energy: Terms = {self._always: 0}
        longest_slot = 0.0
        for slot in range(bisect_right(cuts, task.release) - 1, bisect_left(cuts, task.deadline)):
            start, end = max(cuts[slot], task.release), min(cuts[slot + 1], task.deadline)
            label, length = f"{number}_{slot}", end - start
            is_on = milp.binary(f"on_{label}") if needs_binaries else self._always
            draw = add_draw(milp, label, task, is_on, length)
            cells.append(_Cell(slot, start, end, is_on, draw.resource))
            energy |= draw.energy
            longest_slot = max(longest_slot, length)
        if self._unit.pays_for_usage:
            milp.equal(energy | self._add_surplus(number, task, longest_slot), 1)
        else:
            milp.at_least(energy, 1)
        if needs_binaries:
            self._add_one_end(number, task, cells)
        return cells

    def _add_surplus(self, number: int, task: UnitTask, longest_slot: float) -> Terms:
        """The last slot may hold a surplus. It is never drawn, so it must earn nothing."""
        refund = -min(period.price for period in self._unit.periods) * task.min_usage
        idle_time = self.milp.column(f"idle_{number}", upper=longest_slot, cost=refund)
        return {idle_time: -task.min_rate}

    def _add_one_end(self, number: int, task: UnitTask, cells: list[_Cell]) -> None:
        ends: Terms = {}
        for cell, following in zip_longest(cells, cells[1:]):
            cost = task.end_cost * cell.end
            end = self.milp.column(f"ends_{number}_{cell.slot}", upper=1, cost=cost)
            stays_on = {following.is_on: 1.0} if following else {}
            self.milp.at_least({end: 1, cell.is_on: -1} | stays_on, 0)
            ends[end] = 1
        self.milp.at_most(ends, 1)

    def _add_capacity(self) -> None:
        """A cell's usage counts throughout its slot, even if the cell is shorter."""
        starts = [period.start for period in self._unit.periods]
        periods = [self._unit.periods[bisect_right(starts, cut) - 1] for cut in self._cuts]
        loads: dict[int, Terms] = {}
        for cells in self._cells:
            for cell in cells:
                load = loads.setdefault(cell.slot, {})
                for column, amount in cell.resource.items():
                    load[column] = amount / (cell.end - cell.start)
                    self.milp.cost[column] += periods[cell.slot].price * amount
        for slot, load in loads.items():
            self.milp.at_most(load, periods[slot].room)


def _cut_time(unit: UnitInstance, step: float) -> list[float]:
    if sum(task.deadline - task.release for task in unit.tasks) > MAX_COLUMNS * step:
        raise NoModel(f"{TOO_LARGE}; give a longer step")
    dates = {date for task in unit.tasks for date in (task.release, task.deadline)}
    points: set[int] = set()
    for task in unit.tasks:
        points.update(range(math.ceil(task.release / step), math.ceil(task.deadline / step)))
    if len(dates) > max(_FEW_DATES, len(points)):  # cuts at all of them would swamp the grid
        dates = {min(dates), max(dates)}
    dates |= {period.start for period in unit.periods}
    sliver = max(_SLIVER, ROUNDING * max(dates) / step)
    for date in dates:
        if abs(date / step - round(date / step)) <= sliver:
            points.discard(round(date / step))
    return sorted(dates | {point * step for point in points})
