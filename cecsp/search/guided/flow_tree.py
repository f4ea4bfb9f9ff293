"""Method: the tree over time windows, steered by the flow LP. It restarts with twice the work."""

from collections.abc import Generator
from itertools import count
from typing import Final

from cecsp import tuning
from cecsp.inference.pattern_flow import PatternFlow, find_bottleneck
from cecsp.scaled.arrays import Floats
from cecsp.scaled.windows import Windows
from cecsp.search.core.context import Context
from cecsp.search.core.part import Part
from cecsp.search.core.portfolio import EndOfTurn, Steps
from cecsp.search.core.tree import Outcome, Refuted, Undecided, walk
from cecsp.search.guided.root_tests import run_tests
from cecsp.search.guided.strong_branching import Node, StrongBranching

MOST_TASKS: Final = 100  # the dense basis grows with the square of this
_FIRST_RUN: Final = 1000  # work for each squared task
_RUNS_BEFORE_GIVING_UP: Final = 8
_GOOD_PROGRESS: Final = 0.15  # of what was left of the tree


def share(part: Part) -> float:
    is_rigid = part.is_rigid and part.context.uses("energetic")
    return 0.25 if part.crowd > 8 or is_rigid else 1


def steps(part: Part) -> Steps:
    solver = part.context.solver
    for run in count():
        budget = _FIRST_RUN * min(part.problem.size, MOST_TASKS) ** 2 * 2**run
        yield EndOfTurn(budget / 4)
        tasks = part.neighbours(run, MOST_TASKS)
        yield from run_tests(part, tasks)
        context, windows = part.context.select(tasks), part.tested[tasks.tobytes()].copy()
        is_whole = len(tasks) == part.problem.size
        focus = part.pressure[tasks] * (run % 2)
        flows = PatternFlow(context.problem, solver, rewards(context, windows, focus))
        rule = StrongBranching(context, flows, budget)
        outcome = yield from run_tree(rule, walk(context, rule.visit, Node(windows, flows.empty())))
        context.statistics.restarts += outcome is None
        if isinstance(outcome, Undecided) and run < _RUNS_BEFORE_GIVING_UP:
            continue  # another tree, or another method, may yet get past that leaf
        # Of a tree on some of the tasks, only a refutation says anything about all of them.
        if isinstance(outcome, Refuted) or (outcome and is_whole):
            yield outcome


def run_tree(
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


def rewards(context: Context, windows: Windows, focus: Floats) -> Floats:
    """Reward surplus work on the tasks in conflict, so that a node's margin measures it.

    These are the tasks in focus, or else those that fail first under more load.
    """
    if not focus.any():
        with context.timing("flow"):
            focus = find_bottleneck(context.problem, windows, context.solver)
    worth = context.problem.resource_per_work
    return (1 - tuning.REWARD_SPREAD) * focus / max(
        (focus / worth).max(), 1e-6
    ) + tuning.REWARD_SPREAD * worth
