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
from cecsp.lp.model import Indices

VIEW, VALUE, BEFORE, PREVIOUS, LEVEL, FIRST, STOP = range(7)
"""The columns of a step: its fact, the bound and the step that it replaced, the number of
decisions so far, and the range of `facts` that is its reason."""

STEPS, FACTS, DEPTH, CONFLICT, EFFORT = range(5)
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

    @classmethod
    def at_root(cls, release: Indices, deadline: Indices, duration: Indices) -> "Trail":
        bound = np.column_stack([release, -deadline]).ravel()
        steps = _STEPS_PER_VIEW * (len(bound) + 50)
        return cls(
            duration.repeat(2),
            bound,
            bound.copy(),
            np.full(len(bound), NONE),
            np.empty((steps, 7), dtype=np.int64),
            np.empty((_FACTS_PER_STEP * steps, 2), dtype=np.int64),
            np.array([0, 0, 0, NONE, 0]),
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
        tally[CONFLICT] = first
        return False
    if is_full(trail):  # to leave out a deduction is always safe
        tally[FACTS] = first
        return True
    step = trail.steps[tally[STEPS]]
    step[VIEW], step[VALUE], step[BEFORE] = view, value, trail.bound[view]
    step[PREVIOUS], step[LEVEL] = trail.latest_step[view], tally[DEPTH]
    step[FIRST], step[STOP] = first, tally[FACTS]
    trail.bound[view], trail.latest_step[view] = value, tally[STEPS]
    tally[STEPS] += 1
    if tally[DEPTH] == 0:
        trail.root[view] = value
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
