"""Method: fill the capacity task by task at the root's dual prices, and let an LP set the usages.

In every second run the tasks go slowly. That gives them little energy but long spans, in which the
LP can use the efficient low usages of a concave curve.
"""

from collections.abc import Iterator
from itertools import count
from typing import Final

import numpy as np

from cecsp.heuristic.filling import EFFORT_PER_TASK, Filler
from cecsp.model.pacing import paced
from cecsp.model.schedule import Schedule
from cecsp.scaled.plan import Plan
from cecsp.search.core.checking import checked_schedule, plan_of_schedule, schedules_of_spans
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.objectives.shortfall.part import ShortfallPart

_EFFORT_PER_CELL: Final = 2000  # of the LP for the usages
_MOST_NOISE: Final = 0.3  # on the deadlines by which tasks are sorted; the mean work is 1
_SLOW: Final = (0.1, 0.7)  # shares of the usage that would spread a task over its window
_LEAST_COST: Final = 1e-12  # to divide by


def share(part: ShortfallPart) -> float:
    return 2 if part.is_crowded else 0.25


def steps(part: ShortfallPart) -> Steps:
    context, problem = part.context, part.problem
    has_choice = bool((problem.top_usage > problem.min_usage).any())
    for run in count():
        if run:  # the first waits for no other method, so that a time limit leaves a real plan
            yield EndOfTurn(EFFORT_PER_TASK * problem.size)
        with context.timing("heuristic"):
            plan = _filled(part, is_slow=has_choice and run % 2 == 1)
            schedule = checked_schedule(context, plan)
        yield schedule or EndOfTurn()
        if has_choice:
            yield EndOfTurn(_EFFORT_PER_CELL * len(plan.task))
            yield from _with_best_usages(part, plan)


def _filled(part: ShortfallPart, is_slow: bool) -> Plan:
    context, problem, root, rng = part.context, part.problem, part.root, part.rng
    nothing = plan_of_schedule(context, dict.fromkeys(part.schedule, ()))
    filler = Filler(problem, nothing, root.cuts if root else np.empty(0), context.solver)
    noise = rng.normal(0, rng.uniform(0, _MOST_NOISE), problem.size)
    tasks, most_usage = part.by_priority(problem.deadline + noise), np.ones(problem.size)
    if is_slow:
        spread = problem.least_resource / (problem.deadline - problem.release)
        most_usage = np.maximum(problem.least_on, spread * rng.uniform(*_SLOW))
    for task in tasks:
        dual_prices = root.dual_prices / max(part.miss_cost[task], _LEAST_COST) if root else None
        filler.place(task, dual_prices, most_usage[task])
    if not is_slow:
        for task in filter(filler.is_short, paced(tasks)):
            filler.place(task)
    return filler.plan()


def _with_best_usages(part: ShortfallPart, plan: Plan) -> Iterator[Schedule]:
    """Keep the plan's spans. A task that can be off gets its whole window."""
    problem = part.problem
    spans = np.array([problem.release, problem.deadline])
    steady = np.unique(plan.task[problem.min_usage[plan.task] > 0])
    spans[0, steady] = plan.start[np.searchsorted(plan.task, steady)]
    spans[1, steady] = plan.end[np.searchsorted(plan.task, steady, side="right") - 1]
    tasks = np.union1d(steady, np.flatnonzero(problem.min_usage == 0))
    if problem.is_movable[tasks].any():
        context, goal = part.context.select(tasks), part.goal.select(tasks)
        yield from schedules_of_spans(context, spans[:, tasks], goal)
