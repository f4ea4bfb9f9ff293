"""The order LP: the best times and usages for a fixed order of the starts and ends.

Event `i` is the start of task `i`, and event ``n + i`` its end. An order lists the `2n` events.
A *gap* is the time between two consecutive events, in which the same tasks are on.
"""

from typing import Final

import numpy as np

from cecsp.lp import Solver
from cecsp.lp.model import Builder, Termination
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

_SURPLUS: Final = 10 * tolerances.CONCAVITY  # covers an efficiency that is only nearly concave
_SURPLUS_REWARD: Final = 1e-4  # so small that no task gives up work for another's surplus
_REWARD_FOR_WORK: Final = 1e4  # more than any goal gains by missing it


def add_times(builder: Builder, lower: Floats, upper: Floats) -> tuple[Indices, Indices]:
    """Add the times of consecutive events and the gaps between them."""
    times = builder.columns(len(lower), lower, upper)
    gaps = builder.columns(len(lower) - 1)
    rows = builder.rows(len(gaps), 0, 0)
    builder.put(rows, times[1:], 1)
    builder.put(rows, times[:-1], -1)
    builder.put(rows, gaps, -1)
    return times, gaps


def add_usage(
    builder: Builder,
    problem: Problem,
    task: Indices,
    time_on: Indices,
    resource_rows: Indices,
    work_rows: Indices,
) -> tuple[Indices, Indices, Floats]:
    """Add the usage above the minimum. Return the new columns' cells, indices and piece widths.

    A cell is a task in a gap. The arrays give each cell's task, the column of its time on, and
    its row of resource. `work_rows` count shares of each task's work.
    """
    pieces = problem.efficiency
    cell, piece = pieces.of(task)
    # Columns measure time at the full piece, so that a tiny usage gives no huge coefficient.
    extra, width = builder.columns(len(cell)), pieces.width[piece]
    within_piece = builder.rows(len(cell), upper=0)
    builder.put(within_piece, extra, 1)
    builder.put(within_piece, time_on[cell], -1)
    builder.put(resource_rows[cell], extra, width)
    rise = width * pieces.slope[piece]
    builder.put(work_rows[task[cell]], extra, rise / problem.full_work[task[cell]])
    return cell, extra, width


def order_in_time(starts: Floats, ends: Floats) -> Indices:
    """Return the order of these events. Of simultaneous ones, ends come first."""
    size = len(starts)
    ends_then_starts = np.roll(np.arange(2 * size), size)
    return ends_then_starts[np.argsort(np.append(ends, starts), kind="stable")]


def order_of(starts: Floats, ends: Floats) -> Indices:
    """Return the order of a schedule's events, in which rounding may have let two tasks overlap."""
    slightly_sooner = np.maximum(ends - tolerances.INSTANT, np.nextafter(starts, np.inf))
    return order_in_time(starts, slightly_sooner)


def solve_order(
    problem: Problem, order: Indices, solver: Solver, goal: Goal | None = None
) -> Plan | None:
    """Return the plan that gives every task its work in this order, and is best for the goal."""
    start_position, end_position = np.argsort(order).reshape(2, -1)
    task, gap = expand(start_position, end_position)
    builder = Builder()
    lower = np.tile(problem.release - problem.noise, 2)[order]
    upper = np.tile(problem.deadline + problem.noise, 2)[order]
    times, gaps = add_times(builder, lower, upper)
    free = 1 - np.bincount(gap, problem.min_usage[task], len(gaps)).astype(float)
    free[np.abs(free) <= tolerances.CAPACITY_MARGIN] = 0
    resource_rows = builder.rows(len(gaps), upper=0)
    builder.put(resource_rows, gaps, -free)
    work_rows = builder.rows(problem.size, 0, 0 if goal and goal.pays_for_usage else np.inf)
    # All tasks get the same share of their work, which the LP raises to 1 if it can.
    share = builder.columns(1, upper=1, cost=-1)
    builder.put(work_rows, share, -1)
    builder.put(work_rows[task], gaps[gap], problem.min_rate[task] / problem.full_work[task])
    cell, extra, width = add_usage(builder, problem, task, gaps[gap], resource_rows[gap], work_rows)
    if goal:
        price = goal.price + np.bincount(gap, goal.surcharge[task], len(gaps))
        own_usage = np.bincount(
            gap, np.where(problem.is_movable, problem.min_usage, 0)[task], len(gaps)
        )
        builder.charge(share, -_REWARD_FOR_WORK * problem.size)
        builder.charge(times[end_position], goal.weight)
        builder.charge(gaps, price * own_usage)
        builder.charge(extra, price[gap[cell]] * width)
    else:  # Where it is free, a little surplus absorbs rounding. It is trimmed later.
        reward = _SURPLUS_REWARD / problem.size
        builder.put(work_rows, builder.columns(problem.size, upper=_SURPLUS, cost=-reward), -1)
    solution = solver.solve(builder.build())
    if solution.termination is not Termination.SOLVED:
        return None
    amount = np.bincount(cell, width * solution.values[extra].clip(0), len(task)).astype(float)
    return _as_plan(problem, task, gap, solution.values[times], amount, free)


def _as_plan(
    problem: Problem, task: Indices, gap: Indices, moments: Floats, amount: Floats, free: Floats
) -> Plan:
    """Turn each cell's `amount` of resource above its minimum into a usage.

    That is a quotient, which magnifies the solver's error in a short gap. So a gap counts as at
    least as long as its amounts need in order to fit what is `free`.
    """
    length = np.where(free < 0, 0, np.diff(moments))
    for empty in np.flatnonzero(length <= 0):
        moments[empty + 1] = moments[empty]
    total = np.bincount(gap, amount, len(free))
    divisor = np.maximum(length, total / np.maximum(free, tolerances.ROUNDING))
    usage = problem.min_usage[task] + amount / np.where(divisor > 0, divisor, 1)[gap]
    return Plan(task, moments[gap], moments[gap + 1], usage)
