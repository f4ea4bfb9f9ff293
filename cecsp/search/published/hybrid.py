"""`search=paper`: the hybrid branch-and-bound of Nattaf, Artigues and Lopez (PMS 2016).

The tests prune a tree over time windows, and the event MILP settles its leaves.
"""

from functools import partial

from cecsp.model.result import CLAIM
from cecsp.scaled.windows import Windows, root_windows, split
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted
from cecsp.search.core.propagation import passes_links, refute_by_energy, refute_by_flow
from cecsp.search.core.settling import settle
from cecsp.search.core.tree import explore
from cecsp.search.published.branching import BranchingRule, branching_rule, halve_narrowest
from cecsp.search.published.extra import ExtraTest
from cecsp.search.published.hooks import Hook


def search_paper(
    context: Context, extra_test: Hook | None = None, branching: str | Hook = "narrowest"
) -> Outcome:
    extra = None if extra_test is None else ExtraTest(context, extra_test)
    visit = partial(visit_paper, context, extra=extra, rule=branching_rule(branching))
    outcome = explore(context, visit, root_windows(context.problem))
    if isinstance(outcome, Refuted) and extra and extra.has_pruned:
        return Refuted(CLAIM)
    return outcome


def visit_paper(
    context: Context,
    windows: Windows,
    extra: ExtraTest | None = None,
    rule: BranchingRule = halve_narrowest,
) -> Outcome | list[Windows]:
    """Test the node. Then split it where the rule says, or solve the MILP if it is a leaf."""
    if not passes_links(context, windows):
        return Refuted()
    if refute_by_energy(context, windows) or refute_by_flow(context, windows):
        return Refuted()
    # The user's test comes last, so that it counts only for what it adds to ours.
    if extra and not extra.passes(windows):
        return Refuted()
    point = rule(context, windows)
    if point is None:
        return settle(context, windows)
    earlier, later = split(windows, point.event, point.time)
    # The half that leaves the task more room comes first.
    is_start = point.event < context.problem.size
    return [earlier, later] if is_start else [later, earlier]
