"""Splits an efficiency that is not concave into concave *runs*, at its convex corners.

Take the points (1, 1), (3, 2) and (4, 6). Their hull is one straight piece from the first to the
last, a *bridge*: it promises more at a usage of 3 than the task gets. A split at 3 leaves two runs
without a bridge. With more convex corners each half is split again, which makes a binary tree.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from cecsp.model.efficiency import Point, upper_hull
from cecsp.model.pacing import paced
from cecsp.model.tolerances import ROUNDING


class RunTree(NamedTuple):
    """The hull over some range of usages."""

    hull: list[Point]
    convex_corners: list[float]
    """The usages within the range at which the efficiency gets steeper."""
    halves: tuple["RunTree", ...]
    """The upper half and the lower one, or none if the range is one run."""


def run_tree(points: tuple[Point, ...]) -> RunTree:
    """Split at the middle one of the convex corners, so that the tree stays shallow.

    >>> [half.hull for half in run_tree(((1, 1), (3, 2), (4, 6))).halves]
    [[(3, 2), (4, 6)], [(1, 1), (3, 2)]]
    """
    places = _convex_places(points)
    halves: tuple[RunTree, ...] = ()
    if places:
        middle = places[len(places) // 2]
        halves = run_tree(points[middle:]), run_tree(points[: middle + 1])
    return RunTree(upper_hull(points), [points[place][0] for place in places], halves)


def _convex_places(points: Sequence[Point]) -> list[int]:
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in paced(pairwise(points))]
    return [
        place
        for place, (before, after) in enumerate(pairwise(slopes), 1)
        if after - before > ROUNDING * abs(after)
    ]
