"""From a solver's numbers to a checked schedule in the user's units."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, Final

import numpy as np

from cecsp.heuristic.list_scheduling import Draft
from cecsp.heuristic.phasing import phased_plans
from cecsp.inference.flow_bound import bound_by_flow
from cecsp.lp import Solver
from cecsp.lp.column_generation import MOST_TASKS_IN_PATTERNS
from cecsp.model import tolerances
from cecsp.model.instance import Task
from cecsp.model.pacing import paced
from cecsp.model.schedule import Schedule, Segment, append_segment
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.blocks import with_blocks
from cecsp.scaled.goal import Goal
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem
from cecsp.scaled.windows import pinned
from cecsp.search.core.context import Context
from cecsp.search.core.order_lp import solve_order
from cecsp.search.core.order_trials import plan_in_patterns

_EFFORT_PER_CELL: Final = 500


def checked_schedule(context: Context, plan: Plan | None) -> Schedule | None:
    """Return the plan as a schedule, or None unless there is one and it passes the checker."""
    if plan is None:
        return None
    tasks, scaling = context.instance.tasks, context.scaling
    is_own = context.problem.is_movable[plan.task]  # the checker has the true base load
    starts = scaling.origin + scaling.time * plan.start[is_own]
    ends = scaling.origin + scaling.time * plan.end[is_own]
    usages = scaling.usage * plan.usage[is_own]
    # These views give Python's own numbers one at a time. Lists of millions would take seconds.
    columns: list[Iterable[Any]] = [plan.task[is_own].data, starts.data, ends.data, usages.data]
    segments: list[list[Segment]] = [[] for _ in tasks]
    # A pattern that runs for a mere rounding error would cost its tasks two switches.
    sliver = scaling.time * context.problem.noise if context.problem.has_general else 0.0
    for number, start, end, usage in paced(zip(*columns, strict=True)):
        task, own = tasks[number], segments[number]
        is_pause = task.may_pause and usage < task.min_usage / 2
        usage = 0.0 if is_pause else min(max(usage, task.min_usage), task.max_usage)
        has_begun = bool(own) or task.rate(usage) > 0
        if own and end - start < sliver:
            usage = own[-1].usage
        if end - start > (0 if own else sliver) and has_begun:
            append_segment(own, Segment(start, end, usage), tolerances.ROUNDING * usage)
    schedule = {
        task.name: _trim(task, own) for task, own in paced(zip(tasks, segments, strict=True))
    }
    return context.whole_schedule(schedule)


def plan_of_schedule(context: Context, schedule: Schedule) -> Plan:
    """Return a schedule of the context's tasks as a plan with the blocks, sorted by task."""
    scaling, by_task = context.scaling, [schedule[task.name] for task in context.instance.tasks]
    start, end, usage = np.reshape([segment for own in by_task for segment in own], (-1, 3)).T
    plan = Plan(
        task=np.repeat(np.arange(len(by_task)), [len(own) for own in by_task]),
        start=((start - scaling.origin) / scaling.time).clip(0),
        end=(end - scaling.origin) / scaling.time,
        usage=usage / scaling.usage,
    )
    return with_blocks(context.problem, plan)


def schedule_of_order(
    context: Context, order: Indices, goal: Goal | None = None
) -> Schedule | None:
    """Return the checked schedule that the order LP finds for this order of events, if any."""
    problem, solver = context.problem, context.solver
    if not problem.has_general or problem.size > MOST_TASKS_IN_PATTERNS:
        return checked_schedule(context, solve_order(problem, order, solver, goal))
    plan = plan_in_patterns(problem, order, goal or Goal.nothing(problem.size), solver)
    return checked_schedule(context, plan)


def schedules_of_spans(context: Context, spans: Floats, goal: Goal) -> Iterator[Schedule]:
    """Yield checked schedules with ever better usages for these starts and ends.

    One LP finds the best, unless tasks are general. The time counts as a heuristic's.
    """
    plans_of = phased_plans if context.problem.has_general else _flow_plans
    plans = plans_of(context.problem, spans, goal, context.solver)
    while True:
        with context.timing("heuristic"):
            plan = next(plans, None)
            if plan is None:
                return
            context.solver.spend(_EFFORT_PER_CELL * len(plan.task))
            schedule = checked_schedule(context, plan)
        if schedule:
            yield schedule


def _flow_plans(problem: Problem, spans: Floats, goal: Goal, solver: Solver) -> Iterator[Plan]:
    flow = bound_by_flow(problem.without_margin(), pinned(spans), goal, np.unique(spans), solver)
    if flow:
        yield flow.plan


def schedule_of_draft(context: Context, draft: Draft, goal: Goal | None = None) -> Schedule | None:
    """Return a draft of the annealing as a checked schedule, if it or its order gives one."""
    if schedule := checked_schedule(context, plan_of(draft)):
        return schedule
    # The draft has no work to spare, which rounding can spoil. The order LP leaves some.
    return schedule_of_order(context, np.array(draft.order[:-1]), goal)


def plan_of(draft: Draft) -> Plan:
    """Return the heuristic's draft as a plan."""
    rows = []
    for (start, end), gap in zip(pairwise([0.0, *draft.times]), draft.gaps, strict=True):
        for task, last_usage, _, phases in gap:
            since = start
            for share, usage in phases[:-1]:
                until = min(start + share * (end - start), end)
                rows.append((task, since, until, usage))
                since = until
            rows.append((task, since, end, phases[-1][1] if phases else last_usage))
    return Plan._make(map(np.array, zip(*rows, strict=True)))


def _trim(task: Task, segments: list[Segment]) -> tuple[Segment, ...]:
    """End the task at the moment it has its energy."""
    missing = task.energy
    for count, (start, end, usage) in enumerate(segments):
        rate = task.rate(usage)
        if rate > 0 and (end - start) * rate >= missing - tolerances.INSTANT * task.energy:
            end = min(end, start + missing / rate)
            last = [Segment(start, end, usage)] if end > start else []
            return (*segments[:count], *last)
        missing -= (end - start) * rate
    while segments and segments[-1].usage == 0:  # it is a little short, and then pauses
        segments.pop()
    return tuple(segments)
