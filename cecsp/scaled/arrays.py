"""The array types, and some operations on arrays that many modules need."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


def expand(first: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """List every pair ``(i, k)`` with ``first[i] <= k < stop[i]``, as two arrays.

    >>> [part.tolist() for part in expand(np.array([4, 0]), np.array([6, 1]))]
    [[0, 0, 1], [4, 5, 0]]
    """
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    pairs_before = np.cumsum(counts) - counts
    return owner, np.arange(len(owner)) + (first - pairs_before)[owner]


def load_profile(cuts: Floats, start: Floats, end: Floats, usage: Floats) -> Floats:
    """Return the total usage between each two cuts. Every start and end must be a cut.

    >>> start, end, usage = np.array([[0.0, 1], [2, 3], [5, 1]])
    >>> load_profile(np.arange(4.0), start, end, usage).tolist()
    [5.0, 6.0, 1.0]
    """
    changes = np.zeros((len(cuts), *usage.shape[1:]))
    np.add.at(changes, np.searchsorted(cuts, start), usage)
    np.subtract.at(changes, np.searchsorted(cuts, end), usage)
    return np.cumsum(changes, axis=0)[:-1]


def evenly_spread(values: Floats, most: int) -> Floats:
    """Return at most so many of the values, evenly by their places."""
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]
