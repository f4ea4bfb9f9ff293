"""Method: the tree over time windows, steered by the flow LP. It restarts with twice the effort."""

from collections.abc import Generator
from itertools import count
from typing import Final

import numpy as np

from cecsp.inference.pattern_flow import PatternFlow, find_bottleneck
from cecsp.scaled.arrays import Floats
from cecsp.scaled.windows import Windows, pin_pauses
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted, TreeReason, Undecided
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.tree import walk
from cecsp.search.guided.root_tests import run_tests
from cecsp.search.guided.strong_branching import Node, StrongBranching

_MOST_TASKS: Final = 100  # the dense basis grows with the square of this
_FIRST_EFFORT_PER_SQUARED_TASK: Final = 16_000  # a few nodes
_FIRST_EFFORT_ON_SOME_TASKS: Final = 10_000_000  # each restart also chooses the tasks anew
_RUNS_BEFORE_GIVING_UP: Final = 4  # on a tree whose leaf the MILP cannot decide
_GOOD_PROGRESS: Final = 0.15  # a run that closes this share of what was left is not cut off
_REWARD_SPREAD: Final = 0.02  # the share of the LP's reward that goes to all tasks alike
_LEAST_FOCUS: Final = 1e-6  # smaller duals are noise, and are not scaled up


def share(part: Part) -> float:
    if part.problem.has_general and not part.is_crowded:  # the other tests know only the hulls
        return 2
    packing_does_better = part.is_rigid and part.context.uses("energetic")
    return 0.25 if part.is_very_crowded or packing_does_better else 0.6


def steps(part: Part) -> Steps:
    first_budget = _FIRST_EFFORT_ON_SOME_TASKS
    if part.problem.size <= _MOST_TASKS:
        first_budget = _FIRST_EFFORT_PER_SQUARED_TASK * part.problem.size**2
    for run in count():
        budget = first_budget * 2**run
        yield EndOfTurn(budget / 8)
        tasks = part.neighbours(run, _MOST_TASKS)
        yield from run_tests(part, tasks)
        context, windows = part.context.select(tasks), part.tested[tasks.tobytes()].windows.copy()
        # Every second run, the annealing says which tasks are in conflict.
        focus = part.multipliers[tasks] if run % 2 else np.zeros(len(tasks))
        pin_pauses(context.problem, windows)
        flows = PatternFlow(context.problem, context.solver, _rewards(context, windows, focus), run)
        rule = StrongBranching(context, flows, windows, budget)
        outcome = yield from _run(rule, walk(context, rule.visit, Node(windows, flows.empty())))
        if outcome is None:
            context.statistics.restarts += 1
        elif isinstance(outcome, Refuted):
            yield Refuted(reason=TreeReason(rule.leaves), tasks=tasks)
        elif isinstance(outcome, Undecided) and (
            run < _RUNS_BEFORE_GIVING_UP or context.is_proving or context.problem.has_general
        ):
            continue  # another tree, or another method, may yet get past that leaf
        elif len(tasks) == part.problem.size:  # else only a refutation says anything about all
            yield outcome


def _run(
    rule: StrongBranching, nodes: Generator[float, None, Outcome]
) -> Generator[EndOfTurn, None, Outcome | None]:
    """Walk until the budget is spent. It is renewed while the tree gets on well."""
    budget, done_before = rule.budget, 0.0
    try:
        while True:
            done = next(nodes)
            if rule.budget <= 0:
                if done - done_before < _GOOD_PROGRESS * (1 - done_before):
                    return None
                rule.budget, done_before = budget, done
            yield EndOfTurn()
    except StopIteration as end:
        outcome: Outcome = end.value
        return outcome


def _rewards(context: Context, windows: Windows, focus: Floats) -> Floats:
    """Reward surplus work on the tasks in conflict, so that a node's margin measures it.

    These are the tasks in focus, or else those that fail first under more load.
    """
    if not focus.any():
        with context.timing("flow"):
            focus = find_bottleneck(context.problem, windows, context.solver)
    spread, even = _REWARD_SPREAD, context.problem.resource_per_work
    return (1 - spread) * focus / max((focus / even).max(), _LEAST_FOCUS) + spread * even
