"""`search=milp`: the event MILP on the whole instance, which is the paper's baseline."""

from cecsp.scaled.windows import Windows, root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted
from cecsp.search.core.propagation import passes_links
from cecsp.search.core.settling import settle
from cecsp.search.core.tree import explore


def search_milp(context: Context) -> Outcome:
    def visit(windows: Windows) -> Outcome:
        return settle(context, windows) if passes_links(context, windows) else Refuted()

    return explore(context, visit, root_windows(context.problem))
