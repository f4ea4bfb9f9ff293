"""Conflict analysis: learning the nogood at the first unique implication point (UIP).

The *draft* of the nogood begins as the facts of the conflict. Resolution replaces its latest fact
by that fact's reason, until only one fact dates from the latest level: the first UIP. Minimisation
then drops the facts that the others imply. The search jumps back to the latest level of the facts
other than the UIP, and there denies the UIP. The package's docstring has an example.

Of two facts on one view the stronger implies the weaker, so the draft has one value for each view.
"""

from typing import Final

from cecsp.kernels import inner_kernel
from cecsp.rigid.nogoods import COUNT, Nogoods, deny_first, keep
from cecsp.rigid.trail import (
    ASSUMED,
    CONFLICT,
    EFFORT,
    ENTRIES,
    FACTS,
    FORWARDS,
    LEARNT,
    LEVEL,
    NEVER,
    NEXT_LABEL,
    NONE,
    REASON_BEGIN,
    REASON_END,
    RESOLVED,
    VALUE,
    VIEW,
    Trail,
    backjump,
    entry_of,
    note,
    opposite,
)
from cecsp.scaled.arrays import Floats, Indices

# The rows of the draft. A view without a fact has `NEVER` and `NONE`.
_DRAFT_VALUE: Final = 0
_DRAFT_ENTRY: Final = 1  # the entry of the trail at which the fact came to hold

_VIEWS_PER_EFFORT: Final = 4  # in a scan of the draft


@inner_kernel
def learn(trail: Trail, nogoods: Nogoods, activity: Floats, conflict_time: Indices) -> int:
    """Learn a nogood from the conflict, jump back, and apply the nogood there.

    Return the first entry that is yet to be propagated, or `NONE` if the root is refuted.
    The tasks that take part have their `activity` and `conflict_time` updated, for `decisions`.
    """
    draft = nogoods.draft
    uip = _resolve_to_first_uip(trail, draft, activity, conflict_time)
    if uip == NONE:
        return NONE
    for view in range(len(trail.bound)):
        if draft[_DRAFT_ENTRY, view] != uip:
            _minimise(trail, draft, view)
    _, second = _latest_two(draft[_DRAFT_ENTRY])

    nogood = nogoods.size[COUNT]
    facts = nogoods.facts[nogood]
    size = _write_out(trail, draft, uip, second, facts)
    label = trail.tally[NEXT_LABEL]
    trail.tally[NEXT_LABEL] += 1
    nogoods.label[nogood] = label
    trail.at_hand[VIEW] = label
    note(trail, LEARNT, trail.at_hand)

    backjump(trail, 0 if second == NONE else trail.entries[second, LEVEL])
    if size > 1:  # a single fact is denied at the root, for good
        keep(nogoods, size)
    unpropagated = trail.tally[ENTRIES]
    deny_first(trail, facts[:size], label)  # the UIP does not hold here, so this cannot fail
    return unpropagated


@inner_kernel
def _resolve_to_first_uip(
    trail: Trail, draft: Indices, activity: Floats, conflict_time: Indices
) -> int:
    """Fill the draft. Return the entry of its UIP, or `NONE` if it needs no fact at all."""
    for view in range(len(trail.bound)):
        draft[_DRAFT_VALUE, view], draft[_DRAFT_ENTRY, view] = NEVER, NONE
    note(trail, RESOLVED, trail.at_hand)
    begin, end = trail.tally[CONFLICT], trail.tally[FACTS]
    while True:
        for place in range(begin, end):
            view, value = trail.facts[place, VIEW], trail.facts[place, VALUE]
            if draft[_DRAFT_ENTRY, view] == NONE:
                activity[view // 2] += 1
            _add_fact(trail, draft, view, value)
            if view & 1 == FORWARDS:
                conflict_time[view // 2] = value
            else:
                conflict_time[view // 2] = opposite(trail, view, value)
        trail.tally[EFFORT] += len(trail.bound) // _VIEWS_PER_EFFORT + end - begin

        last, second = _latest_two(draft[_DRAFT_ENTRY])
        if second == NONE or trail.entries[second, LEVEL] < trail.entries[last, LEVEL]:
            return last
        entry = trail.entries[last]
        note(trail, RESOLVED, entry)
        draft[_DRAFT_VALUE, entry[VIEW]], draft[_DRAFT_ENTRY, entry[VIEW]] = NEVER, NONE
        begin, end = entry[REASON_BEGIN], entry[REASON_END]


@inner_kernel
def _minimise(trail: Trail, draft: Indices, view: int) -> None:
    """Drop or weaken a view's fact for as long as the draft's other facts imply its reason."""
    while draft[_DRAFT_ENTRY, view] != NONE:
        entry = trail.entries[draft[_DRAFT_ENTRY, view]]
        if entry[REASON_BEGIN] == entry[REASON_END]:  # a decision
            return
        weaker_value = NEVER  # what the reason asks of this same view
        for place in range(entry[REASON_BEGIN], entry[REASON_END]):
            other, value = trail.facts[place, VIEW], trail.facts[place, VALUE]
            if other == view:
                weaker_value = max(weaker_value, value)
            elif value > draft[_DRAFT_VALUE, other]:
                return
        note(trail, RESOLVED, entry)
        draft[_DRAFT_VALUE, view], draft[_DRAFT_ENTRY, view] = NEVER, NONE
        _add_fact(trail, draft, view, weaker_value)


@inner_kernel
def _write_out(trail: Trail, draft: Indices, uip: int, second: int, facts: Indices) -> int:
    """Copy the draft into `facts` and into the log, and return its size.

    The two latest facts go first, to be watched: a backjump undoes them before any other.
    """
    size = 1 if second == NONE else 2
    for view in range(len(trail.bound)):
        value, entry = draft[_DRAFT_VALUE, view], draft[_DRAFT_ENTRY, view]
        if entry == NONE:
            continue
        if entry == uip:
            place = 0
        elif entry == second:
            place = 1
        else:
            place = size
            size += 1
        facts[place, VIEW], facts[place, VALUE] = view, value
        trail.at_hand[VIEW], trail.at_hand[VALUE] = view, value
        note(trail, ASSUMED, trail.at_hand)
    return size


@inner_kernel
def _add_fact(trail: Trail, draft: Indices, view: int, value: int) -> None:
    """Add a fact to the draft, unless the draft or the root implies it."""
    if value > max(draft[_DRAFT_VALUE, view], trail.root[view]):
        draft[_DRAFT_VALUE, view] = value
        draft[_DRAFT_ENTRY, view] = entry_of(trail, view, value)


@inner_kernel
def _latest_two(entries: Indices) -> tuple[int, int]:
    """Return the latest of these entries and the one before it, each `NONE` if there is none."""
    last = second = NONE
    for entry in entries:
        second = max(second, min(last, entry))
        last = max(last, entry)
    return last, second
