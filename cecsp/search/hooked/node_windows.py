"""What a user's test and branching rule have in common: a node in the instance's own units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

import numpy as np

from cecsp.model.instance import Instance
from cecsp.scaled.arrays import Floats
from cecsp.scaled.windows import Windows
from cecsp.search.core.context import Context

OUTWARD: Final = np.array([[-1.0], [1.0], [-1.0], [1.0]])
"""The direction in which each of a task's four bounds widens its window."""


@dataclass(slots=True, eq=False)
class NodeWindows:
    """When each task may start and end at one node, in the instance's time unit and order."""

    earliest_start: Floats
    latest_start: Floats
    earliest_end: Floats
    latest_end: Floats


Hook = Callable[[Instance, NodeWindows], object]


def in_users_time(context: Context, windows: Windows) -> Floats:
    """Return the bounds of the user's tasks, without the blocks."""
    scaling = context.scaling
    return scaling.origin + scaling.time * windows[:, context.problem.is_movable]
