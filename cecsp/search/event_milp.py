"""The start/end event MILP, which settles a node.

Binaries give each start and end one of `2n` ordered positions. Position `k` lies between the
`k`-th smallest lower bound and the `k`-th smallest upper bound, so narrow windows leave each event
few positions, and the big-M values small.
"""

import numpy as np

from cecsp.inference.problem import CAPACITY, Problem
from cecsp.inference.windows import Windows, event_bounds
from cecsp.lp.model import MAX_COLUMNS, Answer, Builder, Floats, Indices, expand
from cecsp.model import tolerances
from cecsp.search.context import Context
from cecsp.search.order_lp import add_times, add_usage, solve_order
from cecsp.search.plan import checked_schedule
from cecsp.search.tree import Outcome, Refuted, Undecided


def settle(context: Context, windows: Windows) -> Outcome:
    """Return a schedule, or else whether the node is refuted."""
    problem = context.problem
    with context.timing("milp"):
        answer, order = _find_order(context, windows)
        # Big-M rows leak within the solver's tolerance, so only the order is kept.
        plan = solve_order(problem, order, context.solver) if answer is Answer.SOLVED else None
        schedule = checked_schedule(context, plan) if plan else None
    if answer is Answer.INFEASIBLE and _is_well_scaled(problem):
        context.statistics.refuted_milp += 1
        return Refuted()
    return schedule or Undecided()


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


def _find_order(context: Context, windows: Windows) -> tuple[Answer, Indices]:
    problem, size = context.problem, context.problem.size
    lower, upper = event_bounds(windows)
    lower, upper = lower - tolerances.MILP_MARGIN, upper + tolerances.MILP_MARGIN
    earliest, latest = np.sort(lower), np.sort(upper)
    first, stop = _positions(problem, windows)
    if (stop[size:] - first[:size]) @ (4 + np.diff(problem.efficiency.first)) > MAX_COLUMNS:
        return Answer.UNDECIDED, np.empty(0, dtype=np.int64)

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
    _add_resource(builder, problem, task[~is_last], gap[~is_last], is_on[~is_last], gaps, longest)
    solution = context.solver.solve(builder.build())
    if solution.answer is not Answer.SOLVED:
        return solution.answer, np.empty(0, dtype=np.int64)
    chosen = solution.values[placed] > 0.5
    return Answer.SOLVED, event[chosen][np.argsort(position[chosen])]


def _add_resource(
    builder: Builder,
    problem: Problem,
    task: Indices,
    gap: Indices,
    is_on: Indices,
    gaps: Indices,
    longest: Floats,
) -> None:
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
    work_rows = builder.rows(problem.size, lower=due)
    builder.put(work_rows[task], time_on, problem.min_rate[task] / problem.full_work[task])
    add_usage(builder, problem, task, time_on, resource_rows[gap], work_rows)
