"""Dual feasible functions: rounded usages that fit together whenever the true ones do.

Each gives a redundant resource, which may be overloaded where the true one is not. For example, no
three usages of 0.4 fit together, so each may count as 0.5. With u a share of the capacity, there
are two families, under the names that a proof gives them:

    lanes k    floor((k + 1) u) / k
    least x    1 if u > 1 - x, 0 if u < x, and otherwise u; for x up to 1/2
"""

from collections.abc import Iterator
from typing import Final

import numpy as np

from cecsp.model import tolerances
from cecsp.scaled.arrays import Floats, Indices, evenly_spread
from cecsp.scaled.problem import CAPACITY

_ROOM: Final = CAPACITY + tolerances.CAPACITY_MARGIN
"""Usages that fit together add up to strictly less than this, as `_by_lanes` needs."""
_USUAL_LANES: Final = (1, 2, 3, 4)  # tried besides the number of times that each usage fits
_TINY_SHARE: Final = 1e-3  # so many lanes as this would give hardly change a usage
_MOST_ENTRIES: Final = 1_000_000  # of one family: each step of a base load may have its own usage
_FEWEST_TRIED: Final = 8
_LEAST_GAIN: Final = 1e-9  # a usage that is raised by less is raised by rounding error


def roundings(usage: Floats) -> Floats:
    """Return rows of other usages, each of which fit together whenever the true ones do.

    >>> roundings(np.array([0.2, 0.4, 0.6]))[:2].tolist()
    [[0.0, 0.0, 1.0], [0.0, 0.5, 0.5]]
    """
    most = max(_MOST_ENTRIES // (len(usage) + 1), _FEWEST_TRIED)
    lanes, least = (evenly_spread(each, most) for each in _parameters(usage))
    return np.vstack([_by_lanes(usage, lanes[:, None]), _by_least(usage, least[:, None])])


def named_roundings(usage: Floats) -> Iterator[tuple[str, float, Floats]]:
    """Yield the family, the parameter and the usages of every rounding, however many there are."""
    lanes, least = _parameters(usage)
    for count in lanes:
        yield "lanes", count, _by_lanes(usage, count)
    for size in least.tolist():
        yield "least", size, _by_least(usage, size)


def _parameters(usage: Floats) -> tuple[Floats, Floats]:
    share = usage / _ROOM
    times_fitting = np.floor(1 / share[share > _TINY_SHARE])
    lanes = np.unique(np.append(_USUAL_LANES, times_fitting))
    return lanes, np.unique(usage[(share > 0) & (share <= 0.5)])


def best_roundings(usage: Floats, duration: Floats | Indices, count: int) -> Floats:
    """Return up to `count` distinct roundings that raise some usage, largest total area first."""
    distinct = {row.tobytes(): row for row in roundings(usage)}  # np.unique is slow on long rows
    rows = np.array(list(distinct.values()))
    rows = rows[(rows > usage + _LEAST_GAIN).any(axis=1)]
    largest_first = np.argsort(-(rows @ duration), kind="stable")
    return rows[largest_first[:count]]


def _by_lanes(usage: Floats, lanes: Floats) -> Floats:
    """With k lanes, a usage above j / (k + 1) counts as j / k: such j add up to at most k."""
    return np.floor(usage / _ROOM * (lanes + 1)) / lanes


def _by_least(usage: Floats, least: Floats | float) -> Floats:
    """A usage that leaves no room for `least` counts as all, and one below `least` as nothing."""
    is_large = usage / _ROOM + least / _ROOM > 1
    unless_small = np.where(usage >= least, usage, 0)
    return np.where(is_large, 1, unless_small)
