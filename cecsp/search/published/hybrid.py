"""`search=paper`: the hybrid branch-and-bound of Nattaf, Artigues and Lopez (PMS 2016).

Tests prune a tree over time windows, and a MILP settles its leaves. With the paper in hand, read:

- this file, for the tree, and `branching.py` beside it, for the branching rule;
- `inference/energetic_plain.py`, for the energetic test and its adjustments;
- `inference/flow_plain.py`, for the flow LP, equations (6) to (11);
- `search/core/event_milp.py`, for Theorem 1 and the event MILP that it allows.

The two plain files state what their compiled twins compute, and tests hold them equal. In `core/`,
`propagation.py` calls those twins and repeats the adjustments, and `settling.py` calls the MILP.
`docs/method.md` lists where we depart from the paper, and why.
"""

from cecsp.inference.warm_flow import WarmFlow
from cecsp.scaled.windows import Windows, root_windows, split
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted
from cecsp.search.core.propagation import passes_links, refute_by_energy, refute_by_flow
from cecsp.search.core.settling import settle
from cecsp.search.core.tree import explore
from cecsp.search.published.branching import SplitPoint, halve_narrowest


def search_paper(context: Context) -> Outcome:
    return HybridSearch(context).run()


class HybridSearch:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._flow = WarmFlow(context.problem, context.solver) if context.uses("flow") else None

    def run(self) -> Outcome:
        """Search depth first, until there is a schedule or every branch has ended."""
        return explore(self.context, self.visit, root_windows(self.context.problem))

    def visit(self, windows: Windows) -> Outcome | list[Windows]:
        """Test the node. Then split it, or solve the event MILP if it is a leaf."""
        if not self.passes_tests(windows):
            return Refuted()
        point = self.choose_split(windows)
        if point is None:
            return settle(self.context, windows)
        earlier, later = split(windows, point.event, point.time)
        # The paper leaves the order open. The half that leaves the task more room comes first.
        is_start = point.event < self.context.problem.size
        return [earlier, later] if is_start else [later, earlier]

    def passes_tests(self, windows: Windows) -> bool:
        """Run the tests that the user chose, and narrow the windows in place."""
        context = self.context
        if not passes_links(context, windows):
            return False
        if refute_by_energy(context, windows):
            return False
        return not refute_by_flow(context, windows, self._flow)

    def choose_split(self, windows: Windows) -> SplitPoint | None:
        return halve_narrowest(windows, self.context.epsilon)
