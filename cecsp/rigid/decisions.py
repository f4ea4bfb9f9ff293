"""The branching heuristics: which fact to decide next.

Two strategies build a schedule in the order of time, as list scheduling does. The third branches
by *activity*, which grows each time that a task takes part in a conflict, and fades. It splits the
most active task's range of starts at its *conflict time*, where the latest such conflict had a
bound on it. With phase saving, it takes the half in which the task was last fixed.

For example, let task 3 be the most active, with starts from 2 to 9. If a conflict last used
[s_3 >= 6], and the task last lay at 4, then the decision is [s_3 <= 5].
"""

from typing import Final

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.rigid.grid import Rectangles
from cecsp.rigid.trail import BACKWARDS, FORWARDS, NONE, Trail, opposite
from cecsp.scaled.arrays import Floats, Indices

# The strategies.
FROM_THE_LEFT: Final = 0  # fix the task that can start first at its earliest start
FROM_THE_RIGHT: Final = 1  # the same with time running backwards
BY_ACTIVITY: Final = 2

# The rows of `memory`, which has a column for each task.
CONFLICT_TIME: Final = 0
_SAVED_START: Final = 1

ACTIVITY_DECAY: Final = 0.95
"""The share of each activity that outlasts a conflict. Less follows recent conflicts closer."""

_LEAST_RANDOM_FACTOR: Final = 0.9  # lets the seed order tasks of about the same area


def first_activity(rectangles: Rectangles, rng: np.random.Generator) -> Floats:
    """Rank large tasks first, each by no more than taking part in one conflict adds."""
    factor = rng.uniform(_LEAST_RANDOM_FACTOR, 1, len(rectangles.usage))
    area = rectangles.usage * rectangles.duration * factor
    return area / area.max() if area.any() else area


def first_memory(rectangles: Rectangles) -> Indices:
    """Let each task's conflict time and saved start be its release."""
    return np.array([rectangles.release, rectangles.release])


@inner_kernel
def choose(trail: Trail, activity: Floats, memory: Indices, strategy: int) -> tuple[int, int]:
    """Return the fact to decide next, or the view `NONE` if every start is fixed.

    On the way, save the start of each task that is fixed.
    """
    bound = trail.bound
    side = BACKWARDS if strategy == FROM_THE_RIGHT else FORWARDS
    best = NONE
    for view in range(side, len(bound), 2):
        task = view // 2
        latest_start = -bound[view ^ 1] - trail.duration[view]
        if bound[view] == latest_start:
            memory[_SAVED_START, task] = bound[2 * task]
        elif best == NONE:
            best = view
        elif strategy != BY_ACTIVITY and bound[view] != bound[best]:
            if bound[view] < bound[best]:
                best = view
        elif activity[task] > activity[best // 2]:
            best = view
    if best == NONE:
        return NONE, 0

    # The two halves are the starts before `split`, and those from it on.
    if strategy == BY_ACTIVITY:
        split = memory[CONFLICT_TIME, best // 2]
        latest_start = -bound[best ^ 1] - trail.duration[best]
        if not bound[best] < split <= latest_start:
            split = (bound[best] + latest_start + 1) // 2
        if memory[_SAVED_START, best // 2] >= split:
            return best, split
    else:
        split = bound[best] + 1
    return best ^ 1, opposite(trail, best, split)
