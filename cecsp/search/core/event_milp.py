"""The start/end event MILP, which settles a node.

Binaries give each start and end one of `2n` ordered positions. Position `k` lies between the
`k`-th smallest lower bound and the `k`-th smallest upper bound, so narrow windows leave each event
few positions, and the big-M values small.
"""

from typing import NamedTuple

import numpy as np

from cecsp.lp.model import MAX_COLUMNS, Builder, Solution, Termination
from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.goal import Goal
from cecsp.scaled.problem import CAPACITY, Problem
from cecsp.scaled.windows import EET, EST, Windows, event_bounds
from cecsp.search.core.checking import checked_schedule
from cecsp.search.core.context import Context
from cecsp.search.core.order_lp import add_times, add_usage, solve_order
from cecsp.search.core.tree import Outcome, Refuted, Undecided


class _Milp(NamedTuple):
    """A model under construction, with the columns that an objective needs."""

    builder: Builder
    times: Indices
    event: Indices
    position: Indices
    placed: Indices
    task: Indices
    gap: Indices
    time_on: Indices
    cell: Indices
    extra: Indices
    width: Floats

    def order(self, values: Floats) -> Indices:
        """Big-M rows leak within the solver's tolerance, so only the order is kept."""
        chosen = values[self.placed] > 0.5
        return self.event[chosen][np.argsort(self.position[chosen])]


def settle(context: Context, windows: Windows) -> Outcome:
    """Return a schedule, or else whether the node is refuted."""
    with context.timing("milp"):
        if not (milp := _build(context.problem, windows)):
            return Undecided()
        return _read(context, milp, context.solver.solve(milp.builder.build()))


def beat(
    context: Context, windows: Windows, goal: Goal, cutoff: float, share: float = 1.0
) -> tuple[Outcome, float, bool]:
    """Like `settle`, for the best schedule below the cutoff, within a share of the time left.

    Also return a value that the solver says no schedule reaches, and whether it finished.
    """
    with context.timing("milp"):
        if not (milp := _build(context.problem, windows, goal)):
            return Undecided(), -np.inf, False
        value = milp.builder.columns(1, -np.inf, cutoff, cost=1)
        total = milp.builder.rows(1, 0, 0)
        milp.builder.put(total, value, -1)
        if goal.weight.any():
            milp.builder.put(total, _add_ends(milp, windows), goal.weight)
        else:
            milp.builder.put(total, *_add_payments(milp, context.problem, goal))
        solution = context.solver.solve(milp.builder.build(), share)
        is_finished = solution.termination is not Termination.UNDECIDED
        claim = (
            solution.values[value[0]]
            if solution.termination is Termination.SOLVED
            else solution.bound
        )
        claim = min(claim, cutoff) if _is_well_scaled(context.problem) else -np.inf
        if np.isfinite(claim):
            claim -= tolerances.MILP_MARGIN * (1.5 * abs(claim) + 0.1)
        return _read(context, milp, solution, goal), claim, is_finished


def _read(context: Context, milp: _Milp, solution: Solution, goal: Goal | None = None) -> Outcome:
    if solution.termination is Termination.INFEASIBLE and _is_well_scaled(context.problem):
        context.statistics.refuted_milp += 1
        return Refuted()
    if not len(solution.values):
        return Undecided()
    plan = solve_order(context.problem, milp.order(solution.values), context.solver, goal)
    return (plan and checked_schedule(context, plan)) or Undecided()


def _add_ends(milp: _Milp, windows: Windows) -> Indices:
    """Add each task's end: no sooner than any position that it is placed at or after."""
    builder, size = milp.builder, windows.shape[1]
    earliest = windows[EET] - tolerances.MILP_MARGIN
    ends = builder.columns(size, earliest)
    places = np.flatnonzero(milp.event >= size)
    task, position = milp.event[places] - size, milp.position[places]
    latest = np.sort(event_bounds(windows)[1])[position] + tolerances.MILP_MARGIN
    rows = builder.rows(len(places), lower=0)
    builder.put(rows, ends[task], 1)
    builder.put(rows, milp.times[position], -1)
    row, sooner = expand(np.searchsorted(task, task), np.arange(len(places)))
    builder.put(rows[row], milp.placed[places[sooner]], (latest - earliest[task]).clip(0)[row])
    after_running = builder.rows(size, lower=windows[EST] - tolerances.MILP_MARGIN)
    builder.put(after_running, ends, 1)
    builder.put(after_running[milp.task], milp.time_on, -1)
    return ends


def _add_payments(milp: _Milp, problem: Problem, goal: Goal) -> tuple[Indices, Floats]:
    """Return columns and their costs. Each gap buys its resource from a fixed task that is on."""
    builder, is_own = milp.builder, problem.is_movable[milp.task]
    columns = np.append(milp.time_on[is_own], milp.extra)
    amounts = np.append(problem.min_usage[milp.task[is_own]], milp.width)
    if not goal.surcharge.any():
        return columns, goal.price * amounts
    bought = builder.columns(int((~is_own).sum()))
    while_on = builder.rows(len(bought), upper=0)
    builder.put(while_on, bought, 1)
    builder.put(while_on, milp.time_on[~is_own], problem.min_usage[milp.task[~is_own]] - CAPACITY)
    balance = builder.rows(len(milp.times), 0, 0)
    builder.put(balance[milp.gap[~is_own]], bought, -1)
    builder.put(balance[np.append(milp.gap[is_own], milp.gap[milp.cell])], columns, amounts)
    return bought, goal.price + goal.surcharge[milp.task[~is_own]]


def _is_well_scaled(problem: Problem) -> bool:
    shortest = problem.full_work.min() / problem.deadline.max()
    return bool(min(shortest, problem.top_usage.min()) >= tolerances.MILP_RANGE)


def _positions(problem: Problem, windows: Windows) -> tuple[Indices, Indices]:
    """Return the range of positions that each event may take."""
    lower, upper = event_bounds(windows)
    first = np.searchsorted(np.sort(upper), lower - problem.noise)
    return first, np.searchsorted(np.sort(lower), upper + problem.noise, side="right")


def count_binaries(problem: Problem, windows: Windows) -> int:
    """Return the size of the node's MILP."""
    first, stop = _positions(problem, windows)
    return int((stop - first).sum())


def _build(problem: Problem, windows: Windows, goal: Goal | None = None) -> _Milp | None:
    size = problem.size
    lower, upper = event_bounds(windows)
    lower, upper = lower - tolerances.MILP_MARGIN, upper + tolerances.MILP_MARGIN
    earliest, latest = np.sort(lower), np.sort(upper)
    first, stop = _positions(problem, windows)
    if (stop[size:] - first[:size]) @ (4 + np.diff(problem.efficiency.first)) > MAX_COLUMNS:
        return None

    builder = Builder()
    times, gaps = add_times(builder, earliest, latest)
    event, position = expand(first, stop)
    placed = builder.columns(len(event), upper=1, is_integer=True)
    builder.put(builder.rows(2 * size, 1, 1)[event], placed, 1)
    builder.put(builder.rows(2 * size, 1, 1)[position], placed, 1)
    for sign, bound, base in ((1, lower, earliest), (-1, upper, latest)):
        within_window = builder.rows(2 * size, lower=sign * base)
        builder.put(within_window, times, sign)
        tighter_by = np.maximum(sign * (bound[event] - base[position]), 0)
        builder.put(within_window[position], placed, -tighter_by)

    # A task is on in a gap if it was on before, or starts there, and does not end there.
    begin = np.minimum(first[:size], first[size:])
    end = np.maximum(stop[:size], stop[size:])
    task, gap = expand(begin, end)
    is_last = gap == end[task] - 1
    is_on = builder.columns(len(task), upper=~is_last)
    balance = builder.rows(len(task), 0, 0)
    builder.put(balance, is_on, 1)
    builder.put(balance[1:], is_on[:-1], np.where(is_last[:-1], 0, -1))
    cell = (np.cumsum(end - begin) - end)[event % size] + position
    builder.put(balance[cell], placed, np.where(event < size, -1, 1))

    longest = latest[1:] - earliest[:-1]
    task, gap, is_on = task[~is_last], gap[~is_last], is_on[~is_last]
    # Under a negative price, surplus work would pay.
    most = 1 + goal.excess / problem.full_work if goal and goal.price < 0 else np.inf
    usage = _add_resource(builder, problem, task, gap, is_on, gaps, longest, most)
    return _Milp(builder, times, event, position, placed, task, gap, *usage)


def _add_resource(
    builder: Builder,
    problem: Problem,
    task: Indices,
    gap: Indices,
    is_on: Indices,
    gaps: Indices,
    longest: Floats,
    most: Floats | float,
) -> tuple[Indices, Indices, Indices, Floats]:
    """Tie each cell's time on to its gap, and add the rows of capacity and of work."""
    time_on = builder.columns(len(task))
    within_gap, none_if_off = builder.rows(len(task), upper=0), builder.rows(len(task), upper=0)
    all_if_on = builder.rows(len(task), lower=-longest[gap])
    for rows in (within_gap, none_if_off, all_if_on):
        builder.put(rows, time_on, 1)
    for rows in (within_gap, all_if_on):
        builder.put(rows, gaps[gap], -1)
    for rows in (none_if_off, all_if_on):
        builder.put(rows, is_on, -longest[gap])

    # Valid in gaps of length 0 too, since ends may be listed before simultaneous starts.
    builder.put(builder.rows(len(gaps), upper=CAPACITY)[gap], is_on, problem.min_usage[task])
    resource_rows = builder.rows(len(gaps), upper=0)
    builder.put(resource_rows, gaps, -CAPACITY)
    builder.put(resource_rows[gap], time_on, problem.min_usage[task])
    due = problem.work / problem.full_work - tolerances.MILP_MARGIN
    work_rows = builder.rows(problem.size, due, np.where(np.isfinite(most), due, np.inf))
    if np.isfinite(most).all():
        leeway = builder.columns(problem.size, upper=most + tolerances.MILP_MARGIN - due)
        builder.put(work_rows, leeway, -1)
    builder.put(work_rows[task], time_on, problem.min_rate[task] / problem.full_work[task])
    return time_on, *add_usage(builder, problem, task, time_on, resource_rows[gap], work_rows)
