"""The tasks' functions laid out for the pricing problem: one for each state of each task.

During some stretch of time a task is surely `ON`, or `MAYBE` on, or `OFF`. Its *curve* gives its
rate at each usage: its efficiency if it is on, its envelope if it may be, and nothing if it is off.

One number names both, ``curve = STATES * task + state``. So curve 7 is the envelope of task 2.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.scaled.arrays import Floats, Indices, expand
from cecsp.scaled.problem import Problem

ON: Final = 0
MAYBE: Final = 1
OFF: Final = 2
STATES: Final = 3

# The columns of `Curves.base`.
BASE_USAGE: Final = 0
BASE_RATE: Final = 1

# The columns of `Curves.pieces`.
WIDTH: Final = 0
SLOPE: Final = 1


class Curves(NamedTuple):
    """Concave functions, and the capacity that they share."""

    base: Floats
    """Each curve's first point: usage and rate."""
    first: Indices
    """Each curve's first row in `pieces`."""
    pieces: Floats
    """Widths and slopes. Each curve ends with a flat piece, at which a greedy fill stops."""
    capacity: float
    depth: int
    """How many mixed tasks are tried both on and off. A further mix overstates the earning."""
    price: float = 0.0
    """What the resource costs, before the surcharges of the tasks in the group."""
    surcharge: Floats = np.empty(0)
    """What each task adds to the price while it is on. It may be empty if none adds anything."""


def curves_of(problem: Problem, capacity: float, depth: int) -> Curves:
    """Return each task's curve in each state."""
    functions = {ON: problem.efficiency, MAYBE: problem.envelope}
    rising_pieces = np.zeros((problem.size, STATES), dtype=np.int64)
    for state, function in functions.items():
        rising_pieces[:, state] = np.diff(function.first)
    counts = rising_pieces + 1  # with the flat piece
    first = np.cumsum(counts).reshape(counts.shape) - counts

    pieces = np.zeros((counts.sum(), 2))
    for state, function in functions.items():
        _, rows = expand(first[:, state], first[:, state] + rising_pieces[:, state])
        pieces[rows, WIDTH] = function.width
        pieces[rows, SLOPE] = function.slope

    base = np.zeros((problem.size, STATES, 2))
    base[:, ON, BASE_USAGE] = problem.min_usage
    base[:, ON, BASE_RATE] = problem.min_rate
    return Curves(base.reshape(-1, 2), first.ravel(), pieces, capacity, depth)
