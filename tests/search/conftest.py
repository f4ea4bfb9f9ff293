import traceback

import pytest

from cecsp.search.core.context import Context
from cecsp.search.core.record import Record

MAY_FAIL = {
    "schedule_of_order": "the order LP gives its best, also where the order has no schedule",
    "schedule_of_draft": "a draft has no work to spare, and falls back on its order",
    "schedules_of_spans": "the spans are a guess",
    "_fill": "likewise",
    "some_order_works": "an oracle, which tries every order",
}
"""The functions that leave it to the checker to say whether they have found a schedule."""


@pytest.fixture(autouse=True)
def counted_unless_marked(request):
    """Every test here counts effort for its time limits, but those of the clock itself."""
    if not request.node.get_closest_marker("real_clock"):
        request.getfixturevalue("counted_time")


@pytest.fixture(autouse=True)
def unexpected_rejections(monkeypatch):
    """Fail if the checker rejects any other schedule, a fault that the search would hide."""
    found = []
    whole_schedule, offer = Context.whole_schedule, Record.offer

    def watched_schedule(context, schedule):
        before = context.statistics.schedules_rejected
        whole = whole_schedule(context, schedule)
        if context.statistics.schedules_rejected > before:
            callers = traceback.extract_stack(limit=4)[:-1]
            is_on_hulls = context.problem.has_general and "load_levelling" in callers[1].filename
            if not is_on_hulls and MAY_FAIL.keys().isdisjoint(each.name for each in callers):
                found.append("".join(traceback.format_list(callers)))
        return whole

    def watched_offer(record, objective, schedule):
        before = record._statistics.schedules_rejected
        offer(record, objective, schedule)
        if record._statistics.schedules_rejected > before:
            found.append("".join(traceback.format_stack(limit=3)))

    monkeypatch.setattr(Context, "whole_schedule", watched_schedule)
    monkeypatch.setattr(Record, "offer", watched_offer)
    yield found
    assert not found, f"the checker rejected {len(found)} schedules, the first from\n{found[0]}"
