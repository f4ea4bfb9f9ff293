"""A schedule in the problem's units, before it is checked."""

from typing import NamedTuple

import numpy as np

from cecsp.scaled.arrays import Floats, Indices


class Plan(NamedTuple):
    """Segments, each task's in order of time. They may do surplus work."""

    task: Indices
    start: Floats
    end: Floats
    usage: Floats

    def first_segments(self, size: int) -> Indices:
        """In a plan that is sorted by task, task `i` has the segments ``first[i]:first[i + 1]``."""
        return np.searchsorted(self.task, np.arange(size + 1))

    def spans(self, size: int) -> Floats:
        """Return the tasks' starts and their ends, from a plan that is sorted by task."""
        first = self.first_segments(size)
        return np.array([self.start[first[:-1]], self.end[first[1:] - 1]])
