"""Rigid tasks at the starts that pay least: the price, plus a dual price wherever they overload.

Time is cut into slices, and a task loads every slice that it touches. In a *sweep*, each task in
turn is taken out and put back at its cheapest start. Then the overloaded slices raise their dual
price. Once none is overloaded the tasks form a schedule, and all dual prices fall, so that the
search crosses that border again and again. This is known as strategic oscillation.

Unlike in `levelling`, load that fits is free. Levelling spreads tasks out, and charges for a slice
whether or not it is full, which cannot fill the cheap hours to the brim with rigid tasks.

A flexible task runs at one constant usage here, chosen from a few *modes*.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.heuristic.reinsertion import slices_of_windows
from cecsp.kernels import inner_kernel, kernel
from cecsp.lp import Solver
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.blocks import base_load
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import CAPACITY, Problem

_MODES: Final = 4

# Prices and dual prices are measured in typical differences between prices.
_DUAL_PRICE_STEP: Final = 0.05
_DUAL_PRICE_GROWTH: Final = 1.03  # so that a dual price soon outgrows even a huge price
_DUAL_PRICE_FALL: Final = 0.7
_HIGHEST_PRICE: Final = 1e4  # a higher one steers no better, and would drown the others in a sum
_HIGHEST_DUAL_PRICE: Final = 1e8
_TIE: Final = 1e-8  # for each unit of time between a start and the one that luck prefers

_INSTANT: Final = tolerances.INSTANT / 2  # an end that is so little past a cut counts as on it
_SLICES_PER_CALL: Final = 500_000  # a kernel cannot look at the clock
_EFFORT_PER_SLICE: Final = 0.75
_EFFORT_PER_SWEEP: Final = 3000


class StartTable(NamedTuple):
    """The slices, and where each task lies on them."""

    cuts: Floats
    free: Floats
    """The capacity less the load."""
    dual_price: Floats
    """For a whole slice, however little of it a task takes."""
    price: Floats
    paid: Floats
    """The integral of the price up to each cut."""

    release: Floats
    deadline: Floats
    window: Indices
    """The slices ``first:stop`` that each task may touch."""
    usages: Floats
    durations: Floats
    """These two have a column for each mode."""

    mode: Indices
    start: Floats
    span: Indices
    """The slices ``first:stop`` that each task loads."""


@inner_kernel
def _cheapest_start(
    table: StartTable, task: int, mode: int, luck: float, charged: Floats
) -> tuple[float, float, int, int]:
    """Return the least payment for each unit of usage, and its start and span."""
    cuts, usage, duration = table.cuts, table.usages[task, mode], table.durations[task, mode]
    opens, closes = table.window[task, 0], table.window[task, 1]
    charged[opens] = dual_price = 0.0
    for place in range(opens, closes):
        dual_price += table.dual_price[place] * (usage > table.free[place])
        charged[place + 1] = dual_price

    release = table.release[task]
    latest = max(table.deadline[task] - duration, release)
    favourite = release + luck * (latest - release)
    best = (np.inf, release, opens, closes)
    last = opens
    for first in range(opens, closes):
        start = max(cuts[first], release)
        if start > latest + _INSTANT:
            break
        end = start + duration
        while last + 1 < closes and cuts[last + 1] < end - _INSTANT:
            last += 1
        paid_by_start = table.paid[first] + table.price[first] * (start - cuts[first])
        paid_by_end = table.paid[last] + table.price[last] * (end - cuts[last])
        payment = paid_by_end - paid_by_start + charged[last + 1] - charged[first]
        payment += _TIE * abs(start - favourite)
        if payment < best[0]:
            best = (payment, start, first, last + 1)
    return best


@inner_kernel
def _load(table: StartTable, task: int, sign: int) -> None:
    usage = sign * table.usages[task, table.mode[task]]
    for place in range(table.span[task, 0], table.span[task, 1]):
        table.free[place] -= usage


@kernel
def _reinsert(table: StartTable, tasks: Indices, luck: Floats, charged: Floats) -> int:
    """Take out and put back each of the tasks, and return the effort.

    A task's `luck`, from 0 to 1, tells where in its window it prefers to be if payments tie.
    """
    slices = 0
    for task in tasks:
        _load(table, task, -1)
        least = np.inf
        is_rigid = table.usages[task, 0] == table.usages[task, -1]
        for mode in range(1 if is_rigid else _MODES):
            payment, start, first, stop = _cheapest_start(table, task, mode, luck[task], charged)
            slices += table.window[task, 1] - table.window[task, 0]
            payment *= table.usages[task, mode]
            if payment < least:
                least = payment
                table.mode[task], table.start[task] = mode, start
                table.span[task, 0], table.span[task, 1] = first, stop
        _load(table, task, 1)
    return int(_EFFORT_PER_SLICE * slices)


def _modes(problem: Problem) -> tuple[Floats, Floats]:
    """Return usages from the top down to the least that meets the deadline, and their durations."""
    share = (problem.full_work / (problem.deadline - problem.release)).clip(problem.min_rate, 1)
    reach = (share - problem.min_rate) / (1 - problem.min_rate).clip(min=tolerances.ROUNDING)
    # By concavity, this usage gives at least that share of the top rate.
    lowest = problem.min_usage + reach * (problem.top_usage - problem.min_usage)
    usages = np.linspace(problem.top_usage, np.maximum(lowest, problem.least_on), _MODES, axis=1)
    rates = problem.true_rate(np.arange(problem.size).repeat(_MODES), usages.ravel())
    rates = rates.reshape(usages.shape)
    is_too_slow = problem.is_general[:, None] & (rates < share[:, None])  # in a dent
    usages, rates = np.where(is_too_slow, usages[:, :1], usages), np.where(is_too_slow, 1.0, rates)
    return np.ascontiguousarray(usages), problem.full_work[:, None] / rates


def _normalised(prices: Floats) -> Floats:
    """Measure prices in their median distance from the median, which no huge one can spoil."""
    distances = np.abs(prices - np.median(prices))
    unit = np.median(distances[distances > 0]) if distances.any() else 1.0
    return np.clip(prices / unit, -_HIGHEST_PRICE, _HIGHEST_PRICE)


class Placer:
    """From the first sweep on, every task has its work. The load may exceed the capacity."""

    def __init__(
        self, problem: Problem, cuts: Floats, prices: Floats, rng: np.random.Generator
    ) -> None:
        tasks, length = problem.movable(), np.diff(cuts)
        first, stop = slices_of_windows(tasks, cuts)
        usages, durations = _modes(tasks)
        prices = _normalised(prices)
        self.table = StartTable(
            cuts=cuts,
            free=CAPACITY - base_load(problem, cuts),
            dual_price=np.zeros(len(length)),
            price=prices,
            paid=np.append(0, np.cumsum(prices * length)),
            release=tasks.release,
            deadline=tasks.deadline,
            window=np.column_stack([first, stop]),
            usages=usages,
            durations=durations,
            mode=np.zeros(tasks.size, dtype=np.int64),
            start=tasks.release.copy(),
            span=np.zeros((tasks.size, 2), dtype=np.int64),
        )
        self._rng = rng
        self._dual_price_step = _DUAL_PRICE_STEP * length
        self._tasks_per_call = 1 + int(_SLICES_PER_CALL / np.mean(stop - first))

    @property
    def fits(self) -> bool:
        return bool(self.table.free.min() >= 0)

    def sweep(self, solver: Solver) -> None:
        """Put back every task, in a random order, and then move the dual prices."""
        table, size = self.table, len(self.table.start)
        tasks, luck = self._rng.permutation(size), self._rng.random(size)
        scratch = np.empty(len(table.cuts))
        for first in range(0, size, self._tasks_per_call):
            batch = tasks[first : first + self._tasks_per_call]
            solver.spend(_reinsert(table, batch, luck, scratch))
        solver.spend(_EFFORT_PER_SWEEP)
        if self.fits:
            table.dual_price[:] *= _DUAL_PRICE_FALL
        else:
            raised = np.minimum(
                _DUAL_PRICE_GROWTH * table.dual_price + self._dual_price_step, _HIGHEST_DUAL_PRICE
            )
            np.copyto(table.dual_price, raised, where=table.free < 0)

    def plan(self) -> Plan:
        """Return a segment for each task."""
        table = self.table
        tasks = np.arange(len(table.start))
        end = table.start + table.durations[tasks, table.mode]
        return Plan(tasks, table.start.copy(), end, table.usages[tasks, table.mode])

    def cost(self) -> float:
        """Return a measure of what the plan costs, by which to compare it with other plans."""
        table, plan = self.table, self.plan()
        paid_by_start, paid_by_end = np.interp([plan.start, plan.end], table.cuts, table.paid)
        return float(plan.usage @ (paid_by_end - paid_by_start))
