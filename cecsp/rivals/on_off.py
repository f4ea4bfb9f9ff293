"""The on/off event MILP, with valid inequalities after Nattaf, Kis, Artigues and Lopez (2019).

Every start, end and change of base load or price is an *event*, and the events have times in
order. *Gap* `k` follows event `k`. A binary tells whether a task is on in a gap.

The inequalities hold for any schedule whose events are sorted by time, with simultaneous ones in
the order ends, changes, starts. A gap of length 0 then holds only tasks that really run together.
"""

import math
import time
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import Final, NamedTuple

from cecsp import Instance, Result, Segment, Status, check
from cecsp.rivals.milp import Milp, Terms
from cecsp.rivals.refusals import (
    TIME_UP,
    NoModel,
    OnProgress,
    require_no_general,
    require_objective,
    unknown,
)
from cecsp.rivals.unit_instance import ROUNDING, UnitInstance, UnitTask, add_draw, evaluate

_MARGIN: Final = 1e-5
"""The share of each energy that the MILP waives, or its tolerances could refute an exact fit."""

_SHARES_OF_ENERGY: Final = (1.0, 1 - 5e-7)
"""What a schedule must give each task: all, or else what `check` still accepts."""

_SMALLEST: Final = 1e-6
"""A task this small beside the horizon or the capacity is lost in the solver's tolerances."""

_SEARCH_SHARE: Final = 0.95
"""The rest of the time is for the LP that turns a solution into a schedule."""


def solve(
    instance: Instance,
    time_limit: float = 10,
    seed: int = 0,
    objective: str = "none",
    on_progress: OnProgress = None,
) -> Result:
    """Find a schedule, or claim that there is none. With an objective, also claim a bound."""
    began = time.perf_counter()
    deadline = began + _SEARCH_SHARE * time_limit

    def hand_over(values: list[float]) -> None:
        if on_progress and objective != "none" and (found := model.schedule(values, deadline)):
            on_progress(found)

    try:
        model = OnOffModel(instance, objective, deadline)
        answer = model.milp.solve(deadline, seed, on_values=hand_over)
        if answer.is_infeasible:  # the presolve of HiGHS has wrongly said so
            answer = model.milp.solve(deadline, seed, presolve="off", on_values=hand_over)
        if answer.is_infeasible:
            return Result(instance.name, Status.INFEASIBLE, proved_by="claim", objective=objective)
        schedule = model.schedule(answer.values, began + time_limit) if answer.values else None
    except NoModel as error:
        return unknown(instance, str(error))
    message = None
    if schedule is None:
        message = "the model's solution gave no exact schedule" if answer.values else TIME_UP
    bound = None if objective == "none" else answer.bound
    return Result(
        instance.name,
        Status.FEASIBLE if schedule else Status.UNKNOWN,
        schedule=schedule,
        message=message,
        objective=objective,
        bound=bound,
        bound_by=None if bound is None else "claim",
    )


class _Cell(NamedTuple):
    """A task in a gap."""

    is_on: int
    resource: Terms


class OnOffModel:
    """`times` holds each event's column, and `cells` each task's cells by their gap."""

    def __init__(self, instance: Instance, objective: str, deadline: float = math.inf) -> None:
        require_objective(objective)
        require_no_general(instance)
        self.milp = milp = Milp(deadline)
        self.unit = unit = UnitInstance(instance, objective)
        if unit.is_hopeless:
            milp.contradict()
            return
        # Dates far from 0 were rounded before we saw them.
        self._noise = 4 * math.ulp(max(abs(instance.start), abs(instance.end))) / unit.time_unit
        shortest = min(task.shortest for task in unit.tasks)
        self._least_share = max(1 - _MARGIN - self._noise / shortest, 0.0)
        if any(task.release + self._shortest(task) > task.deadline for task in unit.tasks):
            milp.contradict()
            return
        _require_visible_tasks(unit)
        milp.constant = unit.constant
        self._share = milp.column("share_of_energy", lower=self._least_share, upper=1)
        self._add_events()
        self.cells = [self._add_task(number, task) for number, task in enumerate(unit.tasks)]
        self._add_capacity()

    def schedule(self, values: list[float], deadline: float) -> dict[str, list[Segment]] | None:
        """Keep a solution's binaries, and find times and usages that need no margin."""
        for share in _SHARES_OF_ENERGY:
            self.milp.lower[self._share] = share
            if exact := self.milp.solve_fixed(values, deadline):
                schedule = self._read(exact)
                if not check(self.unit.instance, schedule):
                    return schedule
        return None

    def _read(self, values: list[float]) -> dict[str, list[Segment]]:
        times = [values[self.times[0]]]
        for column in self.times[1:]:  # in a gap that is only rounding, usages mean nothing
            times.append(values[column] if values[column] > times[-1] + ROUNDING else times[-1])
        schedule = {}
        for task, cells in zip(self.unit.instance.tasks, self.cells, strict=True):
            spans = []
            for gap, cell in cells.items():
                start, end = times[gap : gap + 2]
                if values[cell.is_on] > 0.5 and end > start:
                    spans.append((start, end, evaluate(cell.resource, values) / (end - start)))
            schedule[task.name] = self.unit.segments(task, spans)
        return schedule

    def _shortest(self, task: UnitTask) -> float:
        return self._least_share * task.shortest

    def _add_events(self) -> None:
        """The time of an event: the `k`-th lies between the `k`-th lower and upper bounds."""
        ranges = [(period.start, period.start) for period in self.unit.periods[1:]]
        for task in self.unit.tasks:
            ranges.append((task.release, task.deadline - self._shortest(task)))
            ranges.append((task.release + self._shortest(task), task.deadline))
        self._earliest = sorted(lower for lower, _ in ranges)
        self._latest = sorted(max(lower, upper) for lower, upper in ranges)
        self.times = [
            self.milp.column(f"time_{event}", self._earliest[event], self._latest[event])
            for event in range(len(ranges))
        ]
        self._lengths = []
        for gap, (before, after) in enumerate(pairwise(self.times)):
            # The distance between events. It is also the big M of the rows about this gap.
            longest = self._latest[gap + 1] - self._earliest[gap]
            length = self.milp.column(f"length_{gap}", upper=longest)
            self.milp.equal({after: 1, before: -1, length: -1}, 0)
            self._lengths.append(length)

    def _gaps_within(self, start: float, end: float) -> range:
        """Return the gaps that can lie between two events at these times."""
        first = bisect_left(self._latest, start - self._noise)
        return range(first, bisect_right(self._earliest, end + self._noise) - 1)

    def _not_before(self, event: int, limit: float, condition: int) -> None:
        if (excess := limit - self._earliest[event]) > 0:
            self.milp.at_least({self.times[event]: 1, condition: -excess}, self._earliest[event])

    def _not_after(self, event: int, limit: float, condition: int) -> None:
        if (excess := self._latest[event] - limit) > 0:
            self.milp.at_most({self.times[event]: 1, condition: excess}, self._latest[event])

    def _add_task(self, number: int, task: UnitTask) -> dict[int, _Cell]:
        milp = self.milp
        cells = {}
        energy: Terms = {}
        durations: Terms = {}
        for gap in self._gaps_within(task.release, task.deadline):
            label = f"{number}_{gap}"
            is_on = milp.binary(f"on_{label}")
            self._not_before(gap, task.release, is_on)
            self._not_after(gap + 1, task.deadline, is_on)
            time_on = self._add_time_on(label, task, gap, is_on)
            draw = add_draw(milp, label, task, time_on)
            cells[gap] = _Cell(is_on, draw.resource)
            energy |= draw.energy
            durations[time_on] = 1
        milp.at_least(energy | {self._share: -1}, 0)
        if self.unit.pays_for_usage:
            milp.at_most(energy, 1 + _MARGIN)
        self._forbid_preemption(number, task, cells)
        if task.end_cost:
            self._add_end(number, task, cells, durations)
        return cells

    def _add_time_on(self, label: str, task: UnitTask, gap: int, is_on: int) -> int:
        """Add the gap's length if the task is on, and else 0.

        The efficiency's intercept counts for this time alone, so it may have either sign.
        """
        milp, length = self.milp, self._lengths[gap]
        overlap = min(self._latest[gap + 1], task.deadline) - max(self._earliest[gap], task.release)
        longest = max(overlap, 0.0)
        if task.min_rate > 0:
            longest = min(longest, (1 + _MARGIN) / task.min_rate)
        time_on = milp.column(f"time_on_{label}", upper=longest)
        milp.at_most({time_on: 1, length: -1}, 0)
        milp.at_most({time_on: 1, is_on: -longest}, 0)
        milp.at_most({length: 1, time_on: -1, is_on: milp.upper[length]}, milp.upper[length])
        return time_on

    def _forbid_preemption(self, number: int, task: UnitTask, cells: dict[int, _Cell]) -> None:
        """Let the task go on once, and off once.

        This implies every non-preemption inequality, ``on[a] - on[b] + on[c] - ... + on[z] <= 1``
        for gaps in order, since such a sum is at most that of all the rises.
        """
        milp = self.milp
        starts: Terms = {}
        for event in range(min(cells), max(cells) + 2):
            balance: Terms = {}
            if event in cells:
                start = milp.column(f"starts_{number}_{event}", upper=1)
                self._not_after(event, task.deadline - self._shortest(task), start)
                balance |= {cells[event].is_on: 1, start: -1}
                starts[start] = 1
            if event - 1 in cells:
                end = milp.column(f"ends_{number}_{event}", upper=1)
                self._not_before(event, task.release + self._shortest(task), end)
                milp.at_most({end: 1, cells[event - 1].is_on: -1}, 0)
                balance |= {cells[event - 1].is_on: -1, end: 1}
            milp.equal(balance, 0)
        milp.equal(starts, 1)

    def _add_end(
        self, number: int, task: UnitTask, cells: dict[int, _Cell], durations: Terms
    ) -> None:
        earliest = task.release + self._shortest(task)
        end = self.milp.column(f"end_{number}", earliest, task.deadline, cost=task.end_cost)
        self.milp.at_most(durations | {end: -1}, -task.release)
        for gap, cell in cells.items():
            if (big_m := self._latest[gap + 1] - earliest) > 0:
                self.milp.at_most({self.times[gap + 1]: 1, end: -1, cell.is_on: big_m}, big_m)

    def _add_capacity(self) -> None:
        """Limit each gap's resource, and by a knapsack row its minimum usages."""
        loads: list[Terms] = [{} for _ in self._lengths]
        minimums: list[Terms] = [{} for _ in self._lengths]
        for task, cells in zip(self.unit.tasks, self.cells, strict=True):
            for gap, cell in cells.items():
                loads[gap] |= cell.resource
                minimums[gap][cell.is_on] = task.min_usage
        choices: list[Terms] = [{} for _ in self._lengths]
        for number, period in enumerate(self.unit.periods):
            supplies: Terms = {}
            most = period.room * (period.end - period.start)
            for gap in self._gaps_within(period.start, period.end):
                is_within = self.milp.binary(f"within_{number}_{gap}")
                self._not_before(gap, period.start, is_within)
                self._not_after(gap + 1, period.end, is_within)
                supply = self.milp.column(f"supply_{number}_{gap}", upper=most, cost=period.price)
                self.milp.at_most({supply: 1, self._lengths[gap]: -period.room}, 0)
                self.milp.at_most({supply: 1, is_within: -most}, 0)
                supplies[supply] = choices[gap][is_within] = 1
                loads[gap][supply] = -1
                minimums[gap][is_within] = -period.room
            self.milp.at_most(supplies, most)
        for choice, load, minimum in zip(choices, loads, minimums, strict=True):
            self.milp.equal(choice, 1)
            self.milp.equal(load, 0)
            self.milp.at_most(minimum, 0)


def _require_visible_tasks(unit: UnitInstance) -> None:
    horizon = unit.periods[-1].end
    for given, task in zip(unit.instance.tasks, unit.tasks, strict=True):
        top_usage = task.min_usage + sum(width for width, _ in task.pieces)
        if task.shortest < _SMALLEST * horizon or top_usage < _SMALLEST:
            raise NoModel(
                f"task {given.name!r} is too small beside the horizon or the capacity "
                "for the tolerances of a MILP"
            )
