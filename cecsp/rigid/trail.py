"""The bounds on the starts at one node of the tree, and why each of them holds.

Each task has two *views*. View ``2 * task`` is its start, and view ``2 * task + 1`` its start with
time running backwards, which is minus its end. So every bound is a lower bound, and each rule is
written once. A *fact* ``(view, value)`` says that the view is at least the value.

For example, task 0 lasts 3 within ``[2, 10]``. Its facts are ``(0, 2)`` and ``(1, -10)``. The
opposite of ``(0, 5)``, "it starts at 5 or later", is ``(1, -7)``, "it ends by 7".
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.scaled.arrays import Indices

VIEW, VALUE, BEFORE, PREVIOUS, LEVEL, FIRST, STOP, CAUSE = range(8)
"""The columns of a step: its fact, the bound and the step that it replaced, the number of
decisions so far, and the range of `facts` that is its reason. The last three are its cause."""

PAIR, TWINS, LEMMA = -2, -3, -4
"""A *cause* is a rule and two numbers, for proofs: one of these with two tasks or the label of a
nogood, or else the number of a resource with an interval."""

RESOLVED, AT_ROOT, ASSUMED, LEARNT = range(4)
"""What a row of the log is. A fact and a cause follow, or for `LEARNT` the nogood's label."""

STEPS, FACTS, DEPTH, CONFLICT, EFFORT, LOGGED, LABEL = range(7)
"""The counters. A conflict's facts run from `CONFLICT` to `FACTS`; without one it is `NONE`."""

NONE: Final = -1
NEVER: Final = -(2**62)
"""Below any bound."""
_STEPS_PER_VIEW: Final = 100
_FACTS_PER_STEP: Final = 6


class Trail(NamedTuple):
    duration: Indices
    """By view, as are the next three."""
    bound: Indices
    root: Indices
    latest_step: Indices
    steps: Indices
    facts: Indices
    tally: Indices
    latest: Indices
    """Laid out as a step: the fact and the cause of the deduction or the conflict at hand."""
    log: Indices

    @classmethod
    def at_root(
        cls, release: Indices, deadline: Indices, duration: Indices, log_rows: int = 0
    ) -> "Trail":
        bound = np.column_stack([release, -deadline]).ravel()
        steps = _STEPS_PER_VIEW * (len(bound) + 50)
        return cls(
            duration.repeat(2),
            bound,
            bound.copy(),
            np.full(len(bound), NONE),
            np.empty((steps, CAUSE + 3), dtype=np.int64),
            np.empty((_FACTS_PER_STEP * steps, 2), dtype=np.int64),
            np.array([0, 0, 0, NONE, 0, 0, 0]),
            np.zeros(CAUSE + 3, dtype=np.int64),
            np.empty((log_rows, 6), dtype=np.int64),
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
        trail.facts[place, 0], trail.facts[place, 1] = view, value
        trail.tally[FACTS] = place + 1


@inner_kernel
def because(trail: Trail, rule: int, one: int, other: int) -> None:
    """Name the cause of the next deduction or conflict."""
    latest = trail.latest
    latest[VIEW], latest[CAUSE], latest[CAUSE + 1], latest[CAUSE + 2] = NONE, rule, one, other


@inner_kernel
def note(trail: Trail, kind: int, step: Indices) -> None:
    """Write a step into the log, if one is kept."""
    if len(trail.log):
        row = trail.log[min(trail.tally[LOGGED], len(trail.log) - 1)]
        row[0], row[1], row[2] = kind, step[VIEW], step[VALUE]
        row[3], row[4], row[5] = step[CAUSE], step[CAUSE + 1], step[CAUSE + 2]
        trail.tally[LOGGED] += 1


@inner_kernel
def is_full(trail: Trail) -> bool:
    """Tell whether another step, or the reason after it, might find no room."""
    has_room = trail.tally[FACTS] + 2 * len(trail.bound) + 8 < len(trail.facts)
    return not (has_room and trail.tally[STEPS] < len(trail.steps))


@inner_kernel
def push(trail: Trail, view: int, value: int, first: int) -> bool:
    """Raise a bound, for the reason cited since `first`. Return False on a conflict."""
    tally = trail.tally
    if opposite(trail, view, value) <= trail.bound[view ^ 1]:
        cite(trail, view ^ 1, opposite(trail, view, value))
        tally[CONFLICT], trail.latest[VIEW], trail.latest[VALUE] = first, view, value
        return False
    if is_full(trail):  # to leave out a deduction is always safe
        tally[FACTS] = first
        return True
    step = trail.steps[tally[STEPS]]
    step[VIEW], step[VALUE], step[BEFORE] = view, value, trail.bound[view]
    step[PREVIOUS], step[LEVEL] = trail.latest_step[view], tally[DEPTH]
    step[FIRST], step[STOP] = first, tally[FACTS]
    for column in range(CAUSE, CAUSE + 3):
        step[column] = trail.latest[column]
    trail.bound[view], trail.latest_step[view] = value, tally[STEPS]
    tally[STEPS] += 1
    if tally[DEPTH] == 0:
        trail.root[view] = value
        note(trail, AT_ROOT, step)
    return True


@inner_kernel
def undo(trail: Trail, depth: int) -> None:
    """Go back to the node after this many decisions."""
    tally = trail.tally
    while tally[STEPS] > 0 and trail.steps[tally[STEPS] - 1, LEVEL] > depth:
        tally[STEPS] -= 1
        step = trail.steps[tally[STEPS]]
        trail.bound[step[VIEW]], trail.latest_step[step[VIEW]] = step[BEFORE], step[PREVIOUS]
        tally[FACTS] = step[FIRST]
    tally[DEPTH], tally[CONFLICT] = depth, NONE


@inner_kernel
def step_of(trail: Trail, view: int, value: int) -> int:
    """Return the step at which a fact came to hold."""
    step = trail.latest_step[view]
    while trail.steps[step, BEFORE] >= value:
        step = trail.steps[step, PREVIOUS]
    return step
