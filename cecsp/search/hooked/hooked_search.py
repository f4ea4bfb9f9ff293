"""`search=paper` under the keywords `extra_test` and `branching`."""

from cecsp.model.result import CLAIM
from cecsp.scaled.windows import Windows
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import Outcome, Refuted
from cecsp.search.hooked.branching import ask_user, halve_widest
from cecsp.search.hooked.extra import ExtraTest
from cecsp.search.hooked.node_windows import Hook
from cecsp.search.published.branching import SplitPoint
from cecsp.search.published.hybrid import HybridSearch


def search_hooked(context: Context, extra_test: Hook | None, branching: str | Hook) -> Outcome:
    extra = None if extra_test is None else ExtraTest(context, extra_test)
    outcome = _HookedSearch(context, extra, branching).run()
    if isinstance(outcome, Refuted) and extra and extra.has_pruned:
        return Refuted(CLAIM)
    return outcome


class _HookedSearch(HybridSearch):
    def __init__(self, context: Context, extra: ExtraTest | None, branching: str | Hook) -> None:
        super().__init__(context)
        self._extra, self._branching = extra, branching

    def passes_tests(self, windows: Windows) -> bool:
        """The user's test comes last, so that it counts only for what it adds to ours."""
        if not super().passes_tests(windows):
            return False
        return self._extra is None or self._extra.passes(windows)

    def choose_split(self, windows: Windows) -> SplitPoint | None:
        if callable(self._branching):
            return ask_user(self._branching, self.context, windows)
        if self._branching == "widest":
            return halve_widest(self.context, windows)
        return super().choose_split(windows)
