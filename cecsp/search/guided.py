"""The guided search: the heuristic and a fresh tree take turns, each turn twice as long.

Turns are measured in counted work, never by the clock, so that every run is the same. On a large
instance, the tests and the tree look only at the tasks around the place where the heuristic is
stuck, and at more of them each turn. If some tasks have no schedule, then neither have all.
"""

import random
from typing import Final

import numpy as np

from cecsp.heuristic.finder import Finder
from cecsp.heuristic.moves import repair
from cecsp.inference.warm_flow import WarmFlow, find_bottleneck
from cecsp.inference.windows import Windows, root_windows
from cecsp.lp.model import Floats, Indices
from cecsp.model.schedule import Schedule
from cecsp.search.branching import GuidedRule, Node
from cecsp.search.context import Context
from cecsp.search.order_lp import solve_order
from cecsp.search.plan import checked_schedule, plan_of
from cecsp.search.propagation import passes_all, passes_links, passes_short_intervals
from cecsp.search.steering import read_order
from cecsp.search.tree import Outcome, Refuted, Undecided, explore

_MOST_TREE_TASKS: Final = 100  # the dense basis grows with the square of this
_FIRST_NEIGHBOURS: Final = 25
_FIRST_TURN: Final = 1000  # work for each squared task
_TURNS_BEFORE_GIVING_UP: Final = 8
_SPREAD: Final = 0.02  # the share of the reward that goes to all tasks alike


def search_guided(context: Context) -> Outcome:
    """Search until the instance is settled or time is up."""
    context.statistics.nodes = 1
    windows = root_windows(context.problem)
    if not passes_links(context, windows):
        return Refuted()
    if context.problem.size > _MOST_TREE_TASKS and not passes_short_intervals(context, windows):
        return Refuted()
    return _Search(context).run()


class _Search:
    def __init__(self, context: Context) -> None:
        self._context, self._is_large = context, context.problem.size > _MOST_TREE_TASKS
        with context.timing("heuristic"):
            rng = random.Random(context.settings.seed)
            self._finder = Finder(context.problem, rng, context.solver)
        self._turn = 0
        self._is_draft_checked = False
        self._roots: dict[bytes, Windows] = {}

    def run(self) -> Outcome:
        solver, owed = self._context.solver, 0
        while not (schedule := self._find(owed)):
            before = solver.work
            if outcome := self._refute():
                return outcome
            owed = solver.work - before  # tests and nodes cannot be paused, so they overrun
            self._turn += 1
        return schedule

    def _end_of_turn(self, tasks: int) -> int:
        size = min(tasks, _MOST_TREE_TASKS)
        return self._context.solver.work + _FIRST_TURN * size**2 * 2**self._turn

    def _find(self, at_least: int) -> Schedule | None:
        """Give the heuristic its turn. On a large instance, the turns begin anew if it moves on."""
        context, finder = self._context, self._finder
        end = max(self._end_of_turn(context.problem.size), context.solver.work + at_least)
        with context.timing("heuristic"):
            while not finder.is_complete and context.solver.work < end:
                furthest = finder.furthest
                finder.step()
                if self._is_large and finder.furthest > furthest:
                    self._turn = 0
                    end = max(end, self._end_of_turn(context.problem.size))
            if not finder.is_complete or self._is_draft_checked:
                return None
            self._is_draft_checked = True
            if schedule := checked_schedule(context, plan_of(finder.draft)):
                return schedule
            # The draft has no work to spare, which rounding can spoil. The order LP leaves some.
            plan = solve_order(context.problem, np.array(finder.draft.order[:-1]), context.solver)
            return checked_schedule(context, plan) if plan else None

    def _refute(self) -> Outcome | None:
        """Give the tests and a tree their turn."""
        problem, time = self._context.problem, self._finder.stuck_at
        rivals = np.count_nonzero((problem.release <= time) & (time <= problem.deadline))
        count = (
            max(_FIRST_NEIGHBOURS, int(rivals)) * 2**self._turn if self._is_large else problem.size
        )
        for limit in (count, min(count, _MOST_TREE_TASKS)):
            tasks = self._neighbours(limit)
            context = self._context.select(tasks)
            if tasks.tobytes() not in self._roots:
                self._roots[tasks.tobytes()] = windows = root_windows(context.problem)
                if not passes_all(context, windows):
                    return Refuted()
        windows = self._roots[tasks.tobytes()].copy()
        flows = WarmFlow(context.problem, context.solver, self._rewards(context, tasks, windows))
        rule = GuidedRule(context, flows, self._offer, self._end_of_turn(len(tasks)))
        root = Node(windows, flows.empty())
        outcome = explore(
            context, rule.visit, root, lambda: rule.has_time() and not self._finder.has_news
        )
        context.statistics.restarts += outcome is None
        if isinstance(outcome, Undecided) and self._turn < _TURNS_BEFORE_GIVING_UP:
            return None  # another tree, or the heuristic, may yet get past that leaf
        # Of a tree on some of the tasks, only a refutation says anything about all of them.
        return outcome if not self._is_large or isinstance(outcome, Refuted) else None

    def _neighbours(self, count: int) -> Indices:
        """Return the tasks around the place where the heuristic is stuck.

        Those whose windows lie closest come first, or, by turns, those that hold it up the most.
        """
        problem, time = self._context.problem, self._finder.stuck_at
        reach = np.maximum(time - problem.release, problem.deadline - time)
        blame = self._finder.pressure * problem.work * (self._turn % 2)
        return np.sort(np.lexsort((reach, -blame))[:count])

    def _offer(self, node: Node) -> None:
        """Hand the order that a node's flow suggests to the heuristic."""
        if self._is_large:
            return
        problem = self._context.problem
        with self._context.timing("heuristic"):
            if order := repair(read_order(problem, *node).tolist(), problem.min_usage.tolist(), []):
                self._finder.offer(order)

    def _rewards(self, context: Context, tasks: Indices, windows: Windows) -> Floats:
        """Reward surplus work on the tasks in conflict, so that a node's margin measures it.

        By turns, these are the tasks that fail first under more load, and those that hold up the
        heuristic.
        """
        focus = self._finder.pressure[tasks]
        if self._turn % 2 == 0 or not focus.any():
            with context.timing("flow"):
                focus = find_bottleneck(context.problem, windows, context.solver)
        worth = context.problem.resource_per_work
        return (1 - _SPREAD) * focus / max((focus / worth).max(), 1e-6) + _SPREAD * worth
