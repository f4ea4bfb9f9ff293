"""Dual feasible functions: rounded usages that fit together whenever the true ones do."""

import numpy as np

from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.problem import CAPACITY


def roundings(usage: Floats) -> Floats:
    """Return rows of other usages, each of which fit together whenever the true ones do.

    >>> roundings(np.array([0.2, 0.4, 0.6]))[:2].tolist()
    [[0.0, 0.0, 1.0], [0.0, 0.5, 0.5]]
    """
    return named_roundings(usage)[1]


def named_roundings(usage: Floats) -> tuple[list[tuple[str, float]], Floats]:
    """Return the roundings, after the kind and the size of each."""
    # A usage above j / (k + 1) counts as j / k: such j add up to at most k.
    share = usage / (CAPACITY + tolerances.CAPACITY_MARGIN)
    lanes = np.unique(np.append([1, 2, 3, 4], np.floor(1 / share[share > 1e-3])))[:, None]
    by_lanes = np.floor(share * (lanes + 1)) / lanes
    # A usage that leaves no room for `least` counts as all, and one below `least` as nothing.
    least = np.unique(usage[(share > 0) & (share <= 0.5)])[:, None]
    is_large = share + least / (CAPACITY + tolerances.CAPACITY_MARGIN) > 1
    names = [("lanes", k) for k in lanes.ravel()] + [("least", x) for x in least.ravel().tolist()]
    return names, np.vstack([by_lanes, np.where(is_large, 1, usage * (usage >= least))])


def best_roundings(usage: Floats, duration: Floats | Indices, count: int) -> Floats:
    """Return the distinct roundings of the largest total."""
    rows = np.unique(roundings(usage), axis=0)
    rows = rows[(rows > usage + 1e-9).any(axis=1)]
    return rows[np.argsort(-(rows @ duration), kind="stable")[:count]]
