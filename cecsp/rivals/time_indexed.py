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
from cecsp.rivals.refusals import TIME_UP, NoModel, require_objective, unknown
from cecsp.rivals.unit_instance import ROUNDING, UnitInstance, UnitTask, add_draw, evaluate

TOO_COARSE: Final = "the grid has no schedule, which proves nothing in continuous time"

_SLOTS_PER_TASK: Final = 4
_REFINEMENTS: Final = (1, 2, 4, 8, 16)
_SEARCH_SHARE: Final = 0.97
"""The rest of the time is for reading and checking the schedule."""

_SLIVER: Final = 1e-4
"""A point of the grid is left out if it is within this share of a step from another cut."""


def solve(
    instance: Instance,
    time_limit: float = 10,
    seed: int = 0,
    objective: str = "none",
    step: float | None = None,
) -> Result:
    """Seek a schedule on a grid. Without a `step`, the default is halved while there is none."""
    began = time.perf_counter()
    deadline = began + _SEARCH_SHARE * time_limit
    steps = [default_step(instance) / each for each in _REFINEMENTS] if step is None else [step]
    try:
        for each in steps:
            model = TimeIndexedModel(instance, objective, each, deadline)
            answer = model.milp.solve(deadline, seed)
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
    """A task in a slot."""

    slot: int
    is_on: int
    resource: Terms


class TimeIndexedModel:
    """Time is cut at each release, deadline and change of base load or price, and every `step`."""

    def __init__(
        self, instance: Instance, objective: str, step: float, deadline: float = math.inf
    ) -> None:
        if isinstance(step, bool) or not isinstance(step, int | float) or not 0 < step < math.inf:
            raise SettingError(f"step must be a number above 0, not {step!r}")
        require_objective(objective)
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
                    start, end = self._cuts[cell.slot : cell.slot + 2]
                    spans.append((start, end, evaluate(cell.resource, values) / (end - start)))
            schedule[task.name] = self._unit.segments(task, spans)
        return schedule

    def _add_task(self, number: int, task: UnitTask) -> list[_Cell]:
        milp, cuts = self.milp, self._cuts
        needs_binaries = task.min_usage > 0 or task.end_cost > 0
        cells = []
        energy: Terms = {self._always: 0}
        longest_slot = 0.0
        for slot in range(bisect_left(cuts, task.release), bisect_left(cuts, task.deadline)):
            label, length = f"{number}_{slot}", cuts[slot + 1] - cuts[slot]
            is_on = milp.binary(f"on_{label}") if needs_binaries else self._always
            draw = add_draw(milp, label, task, is_on, length)
            cells.append(_Cell(slot, is_on, draw.resource))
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
            cost = task.end_cost * self._cuts[cell.slot + 1]
            end = self.milp.column(f"ends_{number}_{cell.slot}", upper=1, cost=cost)
            stays_on = {following.is_on: 1.0} if following else {}
            self.milp.at_least({end: 1, cell.is_on: -1} | stays_on, 0)
            ends[end] = 1
        self.milp.at_most(ends, 1)

    def _add_capacity(self) -> None:
        loads: dict[int, Terms] = {}
        for cells in self._cells:
            for cell in cells:
                loads.setdefault(cell.slot, {}).update(cell.resource)
        starts = [period.start for period in self._unit.periods]
        for slot, load in loads.items():
            start, end = self._cuts[slot : slot + 2]
            period = self._unit.periods[bisect_right(starts, start) - 1]
            usages = {column: amount / (end - start) for column, amount in load.items()}
            self.milp.at_most(usages, period.room)
            for column, amount in load.items():
                self.milp.cost[column] += period.price * amount


def _cut_time(unit: UnitInstance, step: float) -> list[float]:
    if sum(task.deadline - task.release for task in unit.tasks) > MAX_COLUMNS * step:
        raise NoModel(f"{TOO_LARGE}; give a longer step")
    dates = {period.start for period in unit.periods}
    points: set[int] = set()
    for task in unit.tasks:
        dates |= {task.release, task.deadline}
        points.update(range(math.ceil(task.release / step), math.ceil(task.deadline / step)))
    sliver = max(_SLIVER, ROUNDING * max(dates) / step)
    for date in dates:
        if abs(date / step - round(date / step)) <= sliver:
            points.discard(round(date / step))
    return sorted(dates | {point * step for point in points})
