"""The trail: the bounds on the starts at one node, in the order of their making, with reasons.

Each task has two *views*. View ``2 * task`` is its start, and view ``2 * task + 1`` its start with
time running backwards, which is minus its end. So every bound is a lower bound, and each
propagator is written once. A fact is stored as ``(view, value)``: the view is at least the value.

    view // 2                            its task
    view & 1                             its *side*: `FORWARDS` or `BACKWARDS`
    view ^ 1                             the task's other view
    bound[view]                          the earliest start, in the time of that side
    -bound[view ^ 1]                     the latest end
    -bound[view ^ 1] - duration[view]    the latest start

For example, task 0 lasts 3 within ``[2, 10]``. Its facts are ``(0, 2)`` and ``(1, -10)``. The
opposite of ``(0, 5)``, "it starts at 5 or later", is ``(1, -7)``, "it ends by 7".

To deduce a fact, a propagator reads ``tally[FACTS]``, where its reason will begin. It calls `cite`
for each fact of the reason, names itself with `because`, and calls `push`.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.scaled.arrays import Indices

NONE: Final = -1
"""No view, task, entry or label."""
NEVER: Final = -(2**62)
"""Below any bound."""

FORWARDS: Final = 0
BACKWARDS: Final = 1

# The columns of an entry of the trail. A fact has only the first two.
VIEW: Final = 0
VALUE: Final = 1
OLD_VALUE: Final = 2
PREVIOUS: Final = 3  # the view's entry before this one
LEVEL: Final = 4
REASON_BEGIN: Final = 5  # the reason is this range of `facts`, which is empty for a decision
REASON_END: Final = 6
RULE: Final = 7  # a rule and its two arguments are the entry's *cause*, which only proofs read
FIRST_ARGUMENT: Final = 8
SECOND_ARGUMENT: Final = 9
_ENTRY_COLUMNS: Final = 10

# The rules. One from 0 up is an overload of that resource, and its arguments are the interval.
PAIR: Final = -2  # disjunctive propagation, with two tasks
TWINS: Final = -3  # symmetry breaking, with two tasks
LEMMA: Final = -4  # a nogood, with its label

# The kinds of row in the log. A row is its kind, a fact and a cause.
RESOLVED: Final = 0  # a conflict, or a deduction that led to it
AT_ROOT: Final = 1  # a deduction at level 0
ASSUMED: Final = 2  # a fact of the nogood that is being learnt. The cause means nothing
LEARNT: Final = 3  # closes that nogood, and has only its label, in place of a view
_LOG_COLUMNS: Final = 6

# The counters in `tally`.
ENTRIES: Final = 0  # the rows in use of `entries`
FACTS: Final = 1  # of `facts`
LOGGED: Final = 2  # of `log`
DEPTH: Final = 3  # the level of this node
CONFLICT: Final = 4  # a conflict's facts run from here to `FACTS`. Without one it is `NONE`
EFFORT: Final = 5  # in this restart
NEXT_LABEL: Final = 6
_COUNTERS: Final = 7

# Kernels cannot grow an array. These trade memory against deductions lost to a full trail.
_ENTRIES_PER_VIEW: Final = 100
_EXTRA_VIEWS: Final = 50  # so that a problem of few tasks has room too
_FACTS_PER_ENTRY: Final = 6
_SPARE_FACTS: Final = 8  # kept free beyond two reasons that each cite every view


class Trail(NamedTuple):
    duration: Indices
    """By view, as are the next three."""
    bound: Indices
    root: Indices
    """The bounds at level 0."""
    last_entry: Indices
    entries: Indices
    """A row for each change of a bound, oldest first."""
    facts: Indices
    """The entries' reasons, one after another."""
    tally: Indices
    at_hand: Indices
    """Laid out as an entry: the fact and the cause of the deduction or the conflict at hand."""
    log: Indices
    """What a proof is written from. It has no rows if none is wanted."""

    @classmethod
    def at_root(
        cls, release: Indices, deadline: Indices, duration: Indices, log_rows: int = 0
    ) -> "Trail":
        bound = np.column_stack([release, -deadline]).ravel()
        room = _ENTRIES_PER_VIEW * (len(bound) + _EXTRA_VIEWS)
        tally = np.zeros(_COUNTERS, dtype=np.int64)
        tally[CONFLICT] = NONE
        return cls(
            duration=duration.repeat(2),
            bound=bound,
            root=bound.copy(),
            last_entry=np.full(len(bound), NONE),
            entries=np.empty((room, _ENTRY_COLUMNS), dtype=np.int64),
            facts=np.empty((_FACTS_PER_ENTRY * room, 2), dtype=np.int64),
            tally=tally,
            at_hand=np.zeros(_ENTRY_COLUMNS, dtype=np.int64),
            log=np.empty((log_rows, _LOG_COLUMNS), dtype=np.int64),
        )


@inner_kernel
def opposite(trail: Trail, view: int, value: int) -> int:
    """Return the bound on the task's other view that holds exactly when this fact does not."""
    return 1 - value - trail.duration[view]


@inner_kernel
def cite(trail: Trail, view: int, value: int) -> None:
    """Add a fact to the reason that is being written, unless it holds at the root."""
    if value > trail.root[view]:
        place = trail.tally[FACTS]
        trail.facts[place, VIEW] = view
        trail.facts[place, VALUE] = value
        trail.tally[FACTS] = place + 1


@inner_kernel
def because(trail: Trail, rule: int, first_argument: int, second_argument: int) -> None:
    """Name the cause of the next deduction or conflict."""
    at_hand = trail.at_hand
    at_hand[VIEW] = NONE  # an overload is a conflict that deduces no fact
    at_hand[RULE] = rule
    at_hand[FIRST_ARGUMENT] = first_argument
    at_hand[SECOND_ARGUMENT] = second_argument


@inner_kernel
def note(trail: Trail, kind: int, entry: Indices) -> None:
    """Write an entry into the log, if one is kept. A full log has its last row overwritten."""
    if len(trail.log):
        row = trail.log[min(trail.tally[LOGGED], len(trail.log) - 1)]
        row[0] = kind
        row[1], row[2] = entry[VIEW], entry[VALUE]
        row[3], row[4], row[5] = entry[RULE], entry[FIRST_ARGUMENT], entry[SECOND_ARGUMENT]
        trail.tally[LOGGED] += 1


@inner_kernel
def is_full(trail: Trail) -> bool:
    """Tell whether another entry, or the reason after it, might find no room."""
    most_facts = trail.tally[FACTS] + 2 * len(trail.bound) + _SPARE_FACTS
    return most_facts >= len(trail.facts) or trail.tally[ENTRIES] >= len(trail.entries)


@inner_kernel
def push(trail: Trail, view: int, value: int, reason_begin: int) -> bool:
    """Raise a bound, for the reason cited since `reason_begin`. Return False on a conflict."""
    tally = trail.tally
    if opposite(trail, view, value) <= trail.bound[view ^ 1]:
        cite(trail, view ^ 1, opposite(trail, view, value))
        tally[CONFLICT] = reason_begin
        trail.at_hand[VIEW], trail.at_hand[VALUE] = view, value
        return False
    if is_full(trail):  # to leave out a deduction is always safe
        tally[FACTS] = reason_begin
        return True

    entry = trail.entries[tally[ENTRIES]]
    entry[VIEW], entry[VALUE] = view, value
    entry[OLD_VALUE] = trail.bound[view]
    entry[PREVIOUS] = trail.last_entry[view]
    entry[LEVEL] = tally[DEPTH]
    entry[REASON_BEGIN], entry[REASON_END] = reason_begin, tally[FACTS]
    for column in range(RULE, _ENTRY_COLUMNS):
        entry[column] = trail.at_hand[column]
    trail.bound[view] = value
    trail.last_entry[view] = tally[ENTRIES]
    tally[ENTRIES] += 1
    if tally[DEPTH] == 0:
        trail.root[view] = value
        note(trail, AT_ROOT, entry)
    return True


@inner_kernel
def backjump(trail: Trail, level: int) -> None:
    """Undo every entry of a later level than this."""
    tally = trail.tally
    while tally[ENTRIES] > 0 and trail.entries[tally[ENTRIES] - 1, LEVEL] > level:
        tally[ENTRIES] -= 1
        entry = trail.entries[tally[ENTRIES]]
        trail.bound[entry[VIEW]] = entry[OLD_VALUE]
        trail.last_entry[entry[VIEW]] = entry[PREVIOUS]
        tally[FACTS] = entry[REASON_BEGIN]
    tally[DEPTH] = level
    tally[CONFLICT] = NONE


@inner_kernel
def entry_of(trail: Trail, view: int, value: int) -> int:
    """Return the entry at which a fact came to hold. It must hold here, and not at the root."""
    entry = trail.last_entry[view]
    while trail.entries[entry, OLD_VALUE] >= value:
        entry = trail.entries[entry, PREVIOUS]
    return entry
