"""The tasks' functions laid out for the pricing problem: one for each state of each task."""

from typing import Final, NamedTuple

import numpy as np

from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.problem import Problem

ON: Final = 0
MAYBE: Final = 1
OFF: Final = 2
STATES: Final = 3
"""Curve ``STATES * task + state`` is the task's efficiency, its envelope, or nothing."""


class Curves(NamedTuple):
    """Concave functions, and the capacity that they share."""

    base: Floats
    """Each curve's first point: usage and rate."""
    first: Indices
    pieces: Floats
    """Widths and slopes. Each curve ends with a flat piece."""
    capacity: float
    depth: int
    """How many mixed tasks are tried both ways. A further mix can only overstate the worth."""
    price: float = 0.0
    """What the resource costs, before the surcharges of the tasks in the group."""
    surcharge: Floats = np.empty(0)


def curves_of(problem: Problem, capacity: float, depth: int) -> Curves:
    """Return each task's curve in each state."""
    counts = np.ones((problem.size, STATES), dtype=np.int64)  # each ends with a flat piece
    shapes = {ON: problem.efficiency, MAYBE: problem.envelope}
    for state, shape in shapes.items():
        counts[:, state] += np.diff(shape.first)
    first = np.cumsum(counts).reshape(counts.shape) - counts
    pieces = np.zeros((counts.sum(), 2))
    for state, shape in shapes.items():
        _, rows = expand(first[:, state], first[:, state] + counts[:, state] - 1)
        pieces[rows, 0], pieces[rows, 1] = shape.width, shape.slope
    base = np.zeros((problem.size, STATES, 2))
    base[:, ON, 0], base[:, ON, 1] = problem.min_usage, problem.min_rate
    return Curves(base.reshape(-1, 2), first.ravel(), pieces, capacity, depth)
